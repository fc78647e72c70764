"""The calendar, and the order of what happens at one instant."""

import heapq
from enum import IntEnum, auto
from itertools import count


class Step(IntEnum):
    """At one instant, whatever is due of an earlier step always goes first."""

    SERVICE_ENDS = auto()
    REFILL = auto()
    MOVE = auto()
    UNBLOCK = auto()
    ADMIT = auto()
    CANCEL = auto()
    BREAKDOWN = auto()
    TIMEOUT = auto()
    RETRY = auto()
    SOURCE = auto()
    BATCH = auto()
    PATIENCE = auto()


class Timer:
    def __init__(self, action):
        self.action = action

    def stop(self):
        self.action = None


class Clock:
    def __init__(self):
        self.now = 0.0
        self.calendar = []
        self.numbers = count()

    def after(self, delay, step, action, rank=0):
        """Within a step the smaller rank goes first, and then what was planned first."""
        timer = Timer(action)
        # Rounding makes 0.1 + 0.2 tie with 0.3.
        heapq.heappush(self.calendar, (round(self.now + delay, 9), step, rank, next(self.numbers), timer))
        return timer

    def run_until(self, end):
        while self.calendar and self.calendar[0][0] <= end:
            time, *_, timer = heapq.heappop(self.calendar)
            if timer.action:
                self.now = time
                timer.action()
        self.now = end
