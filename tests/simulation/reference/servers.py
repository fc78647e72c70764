"""Who is served at one copy of a station, and how fast."""

import math
from dataclasses import dataclass

from tests.simulation.reference.clock import Step
from tests.simulation.reference.draws import draw, mean_of

SHARING, PREEMPTING, BY_SIZE = ("ps", "dps", "gps"), ("preemptive", "lcfs_pr", "srpt"), ("sjf", "ljf", "srpt")


@dataclass(eq=False)
class Service:
    """One visit, or one batch, on a server."""

    visits: list
    work_left: float


class Servers:
    """Every visit is `waiting`, in one of the `services`, or `finished` but still holding its server.

    Call `advance` before changing any of these, and `refill` afterwards.
    """

    def __init__(self, world, node):
        self.world, self.node, self.clock = world, node, world.clock
        self.servers = math.inf if node.servers == "infinite" else node.servers
        self.waiting, self.services, self.finished = [], [], []
        self.up, self.picking, self.stale, self.since = True, False, False, self.clock.now
        self.next_end = self.batch_timer = None
        self.path, self.copies = f"nodes/{node.id}", world.copies_in_all(node)

    def in_service(self):
        return [visit for service in self.services for visit in service.visits]

    def present(self):
        return len(self.waiting) + sum([len(service.visits) for service in self.services]) + len(self.finished)

    def free_servers(self):
        return self.servers - len(self.services) - len(self.finished)

    def weight(self, service):
        job_class = service.visits[0].job_class
        weight = 1 if self.node.discipline == "ps" else (self.node.weight_by_class or {}).get(job_class, 1)
        if self.node.discipline == "gps":
            return weight / sum(other.visits[0].job_class == job_class for other in self.services)
        return weight

    def shares(self):
        """How much of a server each service has. The heaviest choose first, and take no more than one."""
        if not self.up or self.node.discipline not in SHARING:
            return dict.fromkeys(self.services, int(self.up))
        weights = {service: self.weight(service) for service in self.services}
        shares, left, total = {}, max(0, self.servers - len(self.finished)), sum(weights.values())
        for service in sorted(weights, key=weights.get, reverse=True):
            if left * weights[service] < total:
                return {other: left * weights[other] / total for other in weights} | shares
            shares[service], left, total = 1, left - 1, total - weights[service]
        return shares

    def speed_now(self):
        speeds = self.node.speed_by_count
        return speeds[min(self.present(), len(speeds)) - 1]

    def speeds(self):
        speed = 1 if self.node.speed_at_start else self.speed_now()
        return {service: share * speed for service, share in self.shares().items()}

    def times_left(self):
        return {service: service.work_left / speed for service, speed in self.speeds().items() if speed}

    def advance(self):
        elapsed, self.since = self.clock.now - self.since, self.clock.now
        if not elapsed or not (self.waiting or self.services or self.finished):
            return
        tally, shares, speeds = self.world.tally, self.shares(), self.speeds()
        tally.integrate(f"{self.path}/mean_count", self.present() * elapsed / self.copies)
        if self.servers < math.inf:
            tally.integrate(f"{self.path}/utilization", sum(shares.values()) * elapsed / self.servers / self.copies)
        for service in self.services:
            service.work_left -= speeds[service] * elapsed
            for visit in service.visits:
                visit.server_time += shares[service] * elapsed / len(service.visits)

    def rank(self, visit):
        """The discipline serves the smallest first."""
        if self.node.discipline in ("priority", "preemptive"):
            return visit.priority, visit.number
        sign = -1 if self.node.discipline in ("ljf", "lept", "lcfs", "lcfs_pr") else 1
        if self.node.discipline in BY_SIZE:
            return round(sign * visit.work_left, 9), visit.number
        if self.node.discipline in ("sept", "lept"):
            return round(sign * visit.item.size * mean_of(self.law_of(visit)), 9), visit.number
        return sign * visit.number, 0

    def law_of(self, visit):
        return (self.node.service_by_class or {}).get(visit.job_class, self.node.service)

    def draw_work(self, visit):
        return visit.item.size * draw(self.law_of(visit), self.world.rng)

    def take_next(self):
        at_random = self.node.discipline == "random"
        visit = self.world.rng.choice(self.waiting) if at_random else min(self.waiting, key=self.rank)
        self.waiting.remove(visit)
        return visit

    def refill(self, *, timer_rang=False):
        """Starts every service that can start, and plans the next end."""
        self.stale = False
        self.advance()
        while self.up and not self.picking and self.waiting and self.make_room() and self.batch_is_ready(timer_rang):
            size = self.node.batching.size if self.node.batching else 1
            self.start([self.take_next() for _ in range(min(size, len(self.waiting)))])
        for timer in (self.next_end, self.batch_timer):
            if timer:
                timer.stop()
        if times := self.times_left():
            self.next_end = self.clock.after(max(0, min(times.values())), Step.SERVICE_ENDS, self.end_services)
        if self.node.batching and self.up and self.waiting and self.free_servers() > 0:
            self.batch_timer = self.clock.after(
                max(0, self.batch_due()), Step.BATCH, lambda: self.refill(timer_rang=True)
            )

    def make_room(self):
        """Whether a server can be had for the next in line, by preemption if need be."""
        if self.node.discipline in SHARING or self.free_servers() > 0:
            return True
        if self.node.discipline not in PREEMPTING or not self.services:
            return False
        for service in self.services:
            service.visits[0].work_left = service.work_left
        service = max(self.services, key=lambda service: self.rank(service.visits[0]))
        visit = service.visits[0]
        if self.rank(visit)[0] <= min(self.rank(other)[0] for other in self.waiting):
            return False
        self.services.remove(service)
        self.waiting.append(visit)
        return True

    def batch_due(self):
        """The time until the oldest has waited long enough."""
        return min(visit.came for visit in self.waiting) + self.node.batching.max_wait - self.clock.now

    def batch_is_ready(self, timer_rang):
        batching = self.node.batching
        return not batching or len(self.waiting) >= batching.size or self.batch_due() < (1e-9 if timer_rang else -1e-9)

    def start(self, visits):
        first, node = visits[0], self.node
        work = first.work_left
        if work is None:
            work = self.draw_work(first) + (node.batching.per_item * len(visits) if node.batching else 0)
        self.services.append(service := Service(visits, work))
        if node.speed_at_start and first.began is None:
            service.work_left /= self.speed_now()
        for visit in visits:
            visit.begin()

    def end_services(self):
        self.advance()
        times = self.times_left()
        least = min(times.values())
        ended = [service for service in self.services if times.get(service, math.inf) <= least + 1e-9]
        self.services = [service for service in self.services if service not in ended]
        self.finished += [visit for service in ended for visit in service.visits]
        for visit in sorted((v for service in ended for v in service.visits), key=lambda _: self.clock.tie_break()):
            visit.finish()
        self.changed()

    def withdraw(self, visit):
        self.advance()
        for visits in (self.waiting, self.finished, *(service.visits for service in self.services)):
            if visit in visits:
                visits.remove(visit)
        self.services = [service for service in self.services if service.visits]
        self.changed()

    def changed(self):
        """Refills once everything that leaves in this step has left."""
        if self.next_end:
            self.next_end.stop()
        if not self.stale:
            self.stale = True
            self.clock.after(0, Step.REFILL, self.refill)

    def start_failures(self):
        failures, rng = self.node.failures, self.world.rng
        up = draw(failures.up, rng)
        if self.copies > 1:
            up -= rng.random() * (up + (down := draw(failures.down, rng)))
            if up < 0:
                self.up, up = False, up + down
        self.clock.after(up, Step.BREAKDOWN, self.fail_or_mend)

    def fail_or_mend(self):
        self.advance()
        self.up = not self.up
        law = self.node.failures.up if self.up else self.node.failures.down
        self.clock.after(draw(law, self.world.rng), Step.BREAKDOWN, self.fail_or_mend)
        self.changed()
