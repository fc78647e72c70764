"""Who gets into one copy of a station: buffers, blocking, push-out and patience."""

import math

from tests.simulation.reference.clock import Step
from tests.simulation.reference.draws import draw
from tests.simulation.reference.servers import BY_SIZE, PREEMPTING, SHARING, Servers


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
        self.item.place, self.item.held = None, self
        self.world.routes.leave(self.item, self.station.node)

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
        node = self.node
        if node.buffer is None:
            return False
        if not node.batching:
            return self.present() >= self.servers + node.buffer
        starts_at_once = not node.batching.max_wait or len(self.waiting) + 1 >= node.batching.size
        return len(self.waiting) >= node.buffer and not (self.up and self.free_servers() > 0 and starts_at_once)

    def reach(self, item):
        visit = Visit(self, item)
        if self.node.discipline in BY_SIZE:
            visit.work_left = self.draw_work(visit)
        picks = self.node.discipline not in ("fcfs", *SHARING) and self.servers < math.inf
        if self.node.when_full != "block":
            item.let_go()
        if item.held and item.held.station is self:
            # A loop to the station itself keeps its place, ahead of those that are blocked.
            item.let_go()
            self.refill(unblock=False)
            self.pick_later(picks)
            self.let_in(visit)
            return
        self.newcomers.append(visit)
        if item.held:
            self.clock.after(0, Step.ADMIT_HOLDING, lambda: (self.pick_later(picks), self.admit()))
        elif picks:
            self.clock.after(0, Step.PICK, self.admit)
        else:
            self.admit()

    def pick_later(self, picks):
        """Who is served first is settled only when all have come that come at this instant."""

        def pick():
            self.admit()
            self.picking = False
            self.refill()

        if picks and not self.node.batching:
            self.picking = True
            self.clock.after(0, Step.PICK, pick)

    def admit(self):
        """Of those that came together, the discipline's favourite is let in first."""
        if self.node.discipline == "random":
            self.world.rng.shuffle(self.newcomers)
        else:
            self.newcomers.sort(key=self.rank)
        while self.newcomers:
            visit = self.newcomers[0]
            if self.stale or self.blocked:
                self.refill()
            if self.node.when_full == "block" and self.is_full():
                self.blocked.append(self.newcomers.pop(0))
            elif not self.is_full():
                self.let_in(self.newcomers.pop(0))
            elif victim := self.victim_of(visit):
                victim.remove(victim.item)
                self.let_in(self.newcomers.pop(0))
                victim.item.lose(self.node.id, "pushed_out")
            else:
                visit.lose("full")

    def victim_of(self, newcomer):
        exposed = self.waiting + (self.in_service() if self.node.discipline in PREEMPTING + SHARING else [])
        victim = max(exposed, key=lambda visit: (visit.priority, visit.number), default=None)
        pushes = self.node.when_full == "push_out" and victim and victim.priority > newcomer.priority
        return victim if pushes else None

    def let_in(self, visit):
        self.advance()
        visit.came = self.clock.now
        self.waiting.append(visit)
        visit.item.let_go()
        self.world.tally.note_visit(visit)
        if self.node.patience:
            patience = draw(self.node.patience, self.world.rng)
            visit.patience = self.clock.after(patience, Step.PATIENCE, lambda: visit.lose("impatience"))
        self.refill(unblock=False)

    def refill(self, *, timer_rang=False, unblock=True):
        super().refill(timer_rang=timer_rang)
        while unblock and self.blocked and not self.is_full():
            visit = self.blocked.pop(0)
            visit.number = next(self.clock.numbers)
            self.let_in(visit)

    def depart(self, visit):
        self.withdraw(visit)
        tally = self.world.tally
        tally.observe(f"{self.path}/mean_response_time", self.clock.now - visit.came)
        tally.observe(f"{self.path}/waiting_time/mean", visit.began - visit.came)
        tally.observe(f"{self.path}/wait_probability", visit.began > visit.came)
