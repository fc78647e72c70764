"""The calendar, and the order of what happens at one instant."""

import heapq
from enum import IntEnum, auto
from itertools import count


class Step(IntEnum):
    """At one instant, whatever is due of an earlier step always goes first."""

    SERVICE_ENDS = auto()
    REFILL = auto()
    MOVE_HOLDING = auto()
    ADMIT_HOLDING = auto()
    MOVE = auto()
    CANCEL = auto()
    OVERFLOW = auto()
    BREAKDOWN = auto()
    TIMEOUT = auto()
    RETRY = auto()
    SOURCE = auto()
    PICK = auto()
    BATCH = auto()
    PATIENCE = auto()


class Timer:
    def __init__(self, action):
        self.action = action

    def stop(self):
        self.action = None


class Clock:
    """Within a step the smaller rank goes first, then the smaller draw of `tie_break`, or else the first planned."""

    def __init__(self, tie_break=None):
        self.now = 0.0
        self.calendar = []
        self.numbers = count()
        self.tie_break = tie_break or self.numbers.__next__

    def after(self, delay, step, action, rank=0):
        timer = Timer(action)
        heapq.heappush(self.calendar, (self.now + delay, step, rank, self.tie_break(), timer))
        return timer

    def run_until(self, end):
        while self.calendar and self.calendar[0][0] <= end:
            time, *_, timer = heapq.heappop(self.calendar)
            if timer.action:
                self.now = time
                timer.action()
        self.now = end
