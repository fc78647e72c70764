"""The settings of a run, with its progress reports, cancellation and time budget."""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from forkjoin_studio.errors import Cancelled, MethodError
from forkjoin_studio.model.values import is_whole
from forkjoin_studio.results.result import Result


@dataclass(frozen=True)
class Progress:
    """A report from a running solver or study, which the caller's `progress` function receives.

    Attributes:
        message: What is being done, for people to read.
        fraction: The share of the work that is done, from 0 to 1, or None if that is not known.
        partial: A simulation's Result so far, or None.
    """

    message: str
    fraction: float | None = None
    partial: Result | None = None


class TooSlow(MethodError):
    """A solver has used up its budget."""


class Budget:
    """The time that a solver may take, in the estimated seconds that its checkpoints report on any machine.

    The thread's processor time is also limited, in case the estimates are too low or the machine is far slower.
    """

    BACKSTOP = 4
    """The limit on real processor time, as a multiple of the budget."""

    def __init__(self, seconds: float) -> None:
        self._left = seconds
        self._deadline = time.thread_time() + self.BACKSTOP * seconds

    def spend(self, seconds: float) -> None:
        self._left -= seconds
        if self._left < 0 or time.thread_time() > self._deadline:
            raise TooSlow("The exact solution takes too long.")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `solve`, which documents them.

    With `hurried`, the method `exact` raises TooSlow where `auto` would give it up. The dispatch sets `budget`.
    A `live` simulation gives up on its precision within seconds, and its partial results include the nodes.
    """

    jobs: int | None = None
    precision: float | None = None
    seed: int | None = None
    threads: int | None = None
    progress: Callable[[Progress], None] | None = None
    cancel: threading.Event | None = None
    figures: tuple[str, ...] = ()
    hurried: bool = False
    live: bool = False
    budget: Budget | None = None

    def __post_init__(self) -> None:
        for name, low, high in (("jobs", 1, 10**13), ("seed", 0, 2**63 - 1), ("threads", 1, 1024)):
            value = getattr(self, name)
            if value is None:
                continue
            if not is_whole(value) or not low <= value <= high:
                raise MethodError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}.")
            object.__setattr__(self, name, int(value))
        if self.precision is not None and not 0 < self.precision < 1:
            raise MethodError(f"precision must lie between 0 and 1 (0.01 is 1%), not {self.precision!r}.")

    def seed_or_random(self) -> int:
        """The seed that was given, or else a new one at each call."""
        return secrets.randbits(32) if self.seed is None else self.seed

    def checkpoint(self, seconds: float = 0.0) -> None:
        """Raise Cancelled if the caller wants to stop, and TooSlow if `seconds` more would exceed the budget."""
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled
        if self.budget is not None:
            self.budget.spend(seconds)

    def report(self, progress: Progress) -> None:
        self.checkpoint()
        if self.progress is not None:
            self.progress(progress)
