"""Running the replications on several threads."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from types import TracebackType
from typing import Protocol

from forkjoin_studio.errors import Cancelled

SMALL = 20_000
"""Fewer steps than this in each replication are not worth handing to other threads."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Runner(Protocol):
    """A replication, or several that run as one."""

    def run(self, jobs: int, checkpoint: Callable[[], None]) -> None: ...


class ThreadPool:
    """Each replication's course depends only on its seed, so which thread runs it changes nothing."""

    def __init__(self, threads: int, checkpoint: Callable[[], None]) -> None:
        self._pool = ThreadPoolExecutor(threads, "simulate") if threads > 1 else None
        self._checkpoint = checkpoint
        self._stopping = threading.Event()

    def __enter__(self) -> "ThreadPool":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._stopping.set()
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def run(self, replications: Sequence[Runner], targets: Sequence[int], steps: float) -> None:
        """Run each replication to its number of ended jobs, which should take about `steps` steps."""
        if self._pool is None or steps < SMALL:
            for replication, target in zip(replications, targets, strict=True):
                replication.run(target, self._checkpoint)
            return
        runs = [
            self._pool.submit(replication.run, n, self._check)
            for replication, n in zip(replications, targets, strict=True)
        ]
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
