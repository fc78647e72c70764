"""Running the lanes on several threads."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from types import TracebackType

from forkjoin_studio.errors import Cancelled
from forkjoin_studio.simulation.lane import Lane

SMALL = 20_000
"""Fewer steps than this in each lane are not worth handing to other threads."""


class Crew:
    """Each lane's course depends only on its seed, so which thread runs it changes nothing."""

    def __init__(self, threads: int, checkpoint: Callable[[], None]) -> None:
        self._pool = ThreadPoolExecutor(threads, "simulate") if threads > 1 else None
        self._checkpoint = checkpoint
        self._stopping = threading.Event()

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._stopping.set()
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def run(self, lanes: Sequence[Lane], targets: Sequence[int], steps: float) -> None:
        """Run each lane to its number of ended jobs, which should take about `steps` steps."""
        if self._pool is None or steps < SMALL:
            for lane, target in zip(lanes, targets, strict=True):
                lane.run(target, self._checkpoint)
            return
        runs = [self._pool.submit(lane.run, n, self._check) for lane, n in zip(lanes, targets, strict=True)]
        while True:
            done, busy = wait(runs, 0.1, FIRST_EXCEPTION)
            self._checkpoint()
            for run in done:
                run.result()
            if not busy:
                return

    def _check(self) -> None:
        if self._stopping.is_set():
            raise Cancelled
