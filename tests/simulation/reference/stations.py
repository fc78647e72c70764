"""Who gets into one copy of a station: buffers, blocking, push-out and patience."""

from tests.simulation.reference.clock import Step
from tests.simulation.reference.draws import draw
from tests.simulation.reference.servers import Servers


class Visit:
    def __init__(self, station, item):
        self.station, self.item, self.world = station, item, station.world
        self.job_class, self.priority = item.job_class, self.world.priorities.get(item.job_class, 0)
        self.number = next(self.world.clock.numbers)
        self.came = self.began = self.work_left = self.patience = None
        self.server_time = 0.0
        item.place = self

    def begin(self):
        if self.began is None:
            self.began = self.world.clock.now
        if self.patience:
            self.patience.stop()

    def finish(self):
        item, station = self.item, self.station
        item.place, item.held = None, self
        if not self.world.routes.may_block(item, station.node):
            item.let_go()
        self.world.routes.leave(item, station.node, station)

    def remove(self, item):
        if self.patience:
            self.patience.stop()
        for line in (self.station.newcomers, self.station.blocked):
            if self in line:
                line.remove(self)
                return
        self.station.withdraw(self)

    def lose(self, cause):
        self.remove(self.item)
        self.item.lose(self.station.node.id, cause)


class Station(Servers):
    """`newcomers` have reached it at this instant, and the `blocked` wait outside it for room."""

    def __init__(self, world, node):
        super().__init__(world, node)
        self.newcomers, self.blocked = [], []
        if node.failures:
            self.start_failures()

    def expected(self):
        return self.present() + len(self.newcomers)

    def load(self):
        return self.expected() / self.servers

    def is_full(self):
        return self.node.buffer is not None and self.expected() >= self.servers + self.node.buffer

    def has_room(self):
        node = self.node
        if node.buffer is None:
            return True
        if node.discipline == "ps":
            return self.present() < self.servers + node.buffer
        if len(self.waiting) < node.buffer:
            return True
        starts_at_once = not node.batching or not node.batching.max_wait or len(self.waiting) + 1 >= node.batching.size
        return self.up and self.free_servers() > 0 and starts_at_once

    def reach(self, item):
        visit = Visit(self, item)
        blocks = self.node.when_full == "block"
        if item.held and item.held.station is self:
            # A loop to the station itself keeps its place, ahead of those that are blocked.
            item.let_go()
            self.let_in(visit)
            return
        if not blocks:
            item.let_go()
        self.newcomers.append(visit)
        self.clock.after(0, Step.UNBLOCK if blocks else Step.ADMIT, self.admit)

    def admit(self):
        """Of those that came together, the discipline's favourite is let in first."""
        if self.node.discipline == "random":
            self.world.rng.shuffle(self.newcomers)
        else:
            self.newcomers.sort(key=self.rank)
        while self.newcomers:
            visit = self.newcomers[0]
            if self.node.when_full == "block":
                self.blocked.append(self.newcomers.pop(0))
                self.refill()
            elif self.has_room() or self.push_out(visit):
                self.let_in(self.newcomers.pop(0))
                self.refill()
            else:
                visit.lose("full")

    def push_out(self, newcomer):
        if self.node.when_full != "push_out":
            return False
        exposed = self.waiting + (self.in_service() if self.node.discipline in ("preemptive", "ps") else [])
        victim = max(exposed, key=lambda visit: (visit.priority, visit.number), default=None)
        if victim is None or victim.priority <= newcomer.priority:
            return False
        victim.lose("pushed_out")
        return True

    def let_in(self, visit):
        self.advance()
        visit.came = self.clock.now
        self.waiting.append(visit)
        visit.item.let_go()
        self.world.tally.note_visit(visit)
        if self.node.patience:
            patience = draw(self.node.patience, self.world.rng)
            visit.patience = self.clock.after(patience, Step.PATIENCE, lambda: visit.lose("impatience"))

    def refill(self, *, timer_rang=False):
        super().refill(timer_rang=timer_rang)
        while self.blocked and self.has_room():
            visit = self.blocked.pop(0)
            visit.number = next(self.clock.numbers)
            self.let_in(visit)
            super().refill()

    def depart(self, visit):
        self.withdraw(visit)
        tally = self.world.tally
        tally.observe(f"{self.path}/mean_response_time", self.clock.now - visit.came)
        tally.observe(f"{self.path}/waiting_time/mean", visit.began - visit.came)
        tally.observe(f"{self.path}/wait_probability", visit.began > visit.came)
