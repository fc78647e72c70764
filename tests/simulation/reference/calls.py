"""Groups: capacity, timeouts, retries and fallbacks."""

from tests.simulation.reference.clock import Step
from tests.simulation.reference.draws import draw
from tests.simulation.reference.items import Item


class Pool:
    """The capacity of one copy of a group, and the line for it."""

    def __init__(self, world, group):
        self.world, self.group = world, group
        self.inside, self.waiting = [], []
        self.since = world.clock.now

    def load(self):
        return len(self.inside) + len(self.waiting)

    def is_full(self):
        return False

    def fits(self, attempt):
        limit = (self.group.capacity_by_class or {}).get(attempt.entry_class)
        if limit and sum(other.entry_class == attempt.entry_class for other in self.inside) >= limit:
            return False
        return self.group.capacity is None or len(self.inside) < self.group.capacity

    def ask(self, attempt):
        self.refill()
        if self.fits(attempt):
            self.grant(attempt)
            self.world.routes.move(attempt, attempt.call.target, attempt.call.assigned)
            return
        self.waiting.append(attempt)
        attempt.let_go()
        if self.group.buffer is not None:
            self.world.clock.after(0, Step.OVERFLOW, self.overflow)

    def overflow(self):
        """Whoever leaves at this instant has made room first."""
        if len(self.waiting) > self.group.buffer:
            self.waiting[-1].lose(self.group.id, "full")

    def grant(self, attempt):
        self.advance()
        self.inside.append(attempt)
        if self.group.capacity or self.group.capacity_by_class:
            self.world.tally.observe(f"groups/{self.group.id}/waiting_time/mean", self.world.clock.now - attempt.began)

    def release(self, attempt):
        if attempt in self.waiting:
            self.waiting.remove(attempt)
        elif attempt in self.inside:
            self.advance()
            self.inside.remove(attempt)
            # One that is being cancelled with the rest of its family must not be given the capacity.
            self.world.clock.after(0, Step.REFILL, self.refill)

    def refill(self):
        while attempt := next(filter(self.fits, self.waiting), None):
            self.waiting.remove(attempt)
            self.grant(attempt)
            self.world.routes.send(attempt, attempt.call.target, attempt.call.assigned)

    def advance(self):
        elapsed, self.since = self.world.clock.now - self.since, self.world.clock.now
        share = elapsed / self.world.copies_in_all(self.group)
        self.world.tally.integrate(f"groups/{self.group.id}/mean_count", len(self.inside) * share)


class Attempt(Item):
    def __init__(self, call):
        super().__init__(call.world, call.caller)
        self.call, self.group, self.entry_class = call, call.group, self.job_class
        self.began, self.failed, self.timer = self.world.clock.now, False, None
        self.held, call.caller.held = call.caller.held, None
        self.pool, self.copies[self.group.id] = self.world.routes.copy_of(self.group, self, call.assigned)
        if self.group.timeout is not None:
            depth = len(self.world.groups_round[self.group.id])
            self.timer = self.world.clock.after(self.group.timeout, Step.TIMEOUT, self.time_out, rank=-depth)

    def end(self):
        super().end()
        self.pool.release(self)
        if self.timer:
            self.timer.stop()

    def succeed(self):
        """It has taken an edge out. Returns the caller, which goes on, or None if that has stopped waiting."""
        caller = None if self.failed else self.call.caller
        if caller:
            caller.job_class, caller.held, self.held = self.job_class, self.held, None
            self.call.count_attempt(timed_out=False)
            self.call.end(failed=False)
        self.end()
        return caller

    def time_out(self):
        self.failed = True
        if self.group.cancel:
            self.cancel()
        self.call.count_attempt(timed_out=True)
        self.call.attempt_failed(self.group.id, "timeout")

    def lose(self, where, cause):
        self.end()
        if not self.failed:
            self.failed = True
            self.call.count_attempt(timed_out=False)
            self.call.attempt_failed(where, cause)

    @property
    def wasted(self):
        return (self.failed and gives_up(self.group)) or super().wasted


def gives_up(group):
    """Whether the work of its failed attempts counts as wasted."""
    return bool(group.timeout or group.retries or group.fallback)


class Call:
    """From an edge into a group to an edge out of it, or to the failure of the last attempt."""

    def __init__(self, world, caller, group, target, assigned):
        self.world, self.caller, self.group, self.target, self.assigned = world, caller, group, target, assigned
        self.began, self.attempts, self.pause = world.clock.now, 0, None
        caller.place = self
        self.attempt()

    def attempt(self):
        self.attempts += 1
        attempt = Attempt(self)
        attempt.pool.ask(attempt)

    def count_attempt(self, *, timed_out):
        self.world.tally.observe(f"groups/{self.group.id}/timeout_probability", timed_out)

    def attempt_failed(self, where, cause):
        group, world = self.group, self.world
        if self.attempts <= group.retries:
            pause = draw(group.backoff, world.rng) * group.backoff_factor ** (self.attempts - 1) if group.backoff else 0
            self.pause = world.clock.after(pause, Step.RETRY, self.attempt)
            return
        self.end(failed=True)
        if group.fallback:
            world.routes.send(self.caller, group.fallback)
        else:
            self.caller.lose(where, cause)

    def end(self, *, failed):
        self.caller.place = None
        tally, path = self.world.tally, f"groups/{self.group.id}"
        tally.observe(f"{path}/failure_probability", failed)
        tally.observe(f"{path}/mean_attempts", self.attempts)
        if not failed:
            tally.observe(f"{path}/response_time/mean", self.world.clock.now - self.began)

    def remove(self, caller):
        if self.pause:
            self.pause.stop()
