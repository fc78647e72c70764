"""What a caller asks of a solver, and how the two talk while it runs."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from forkjoin_studio.errors import Cancelled, MethodError
from forkjoin_studio.model.values import is_whole
from forkjoin_studio.results.result import Result


@dataclass(frozen=True)
class Progress:
    """News from a running solver: the share done if it is known, and the result so far if there is one."""

    message: str
    fraction: float | None = None
    partial: Result | None = None


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `solve`, which documents them."""

    jobs: int | None = None
    precision: float | None = None
    seed: int | None = None
    threads: int | None = None
    progress: Callable[[Progress], None] | None = None
    cancel: threading.Event | None = None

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

    def checkpoint(self) -> None:
        """Raise Cancelled if the caller wants to stop."""
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled

    def report(self, progress: Progress) -> None:
        self.checkpoint()
        if self.progress is not None:
            self.progress(progress)
