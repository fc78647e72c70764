"""Loading or compiling the kernel's mechanisms, on a thread of its own so that it never blocks a cancel or an exit."""

import atexit
import threading
from collections.abc import Callable, Collection
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from forkjoin_studio.errors import Cancelled
from forkjoin_studio.results import Progress, Request
from forkjoin_studio.simulation.kernel.mechanisms import MOST_ENTRY_POINTS, Mechanism

ANNOUNCEMENT = "Compiling the parts of the simulator that this model uses. That happens once, and takes some seconds."


class Kernel(NamedTuple):
    """`advance` takes the address of a replication's directory, a number of jobs and a number of steps."""

    advance: Callable[[int, int, int], int]
    entry_points: NDArray[np.int64]


_lock = threading.Lock()
_busy = threading.Lock()
_loaded: dict[Mechanism, Future[dict[int, Any]]] = {}
_compiling = threading.Event()
_exiting = threading.Event()


def prepare_commonest() -> None:
    """Start loading what a fan-out of queues needs."""
    prepare(Mechanism.SAMPLERS)
    prepare(Mechanism.LANES)


def prepare(mechanism: Mechanism) -> Future[dict[int, Any]]:
    """Start loading the mechanism in the background, unless that has been done. Gives its entry points by number."""
    with _lock:
        if mechanism not in _loaded:
            _loaded[mechanism] = Future()
            threading.Thread(target=_load, args=[mechanism], name="compile simulator", daemon=True).start()
        return _loaded[mechanism]


def kernel(engine: Mechanism, others: Collection[Mechanism], request: Request) -> Kernel:
    """Wait for these mechanisms, saying so if any has to be compiled."""
    futures = [prepare(mechanism) for mechanism in (engine, *others)]
    while wait(futures, 0.1).not_done:
        request.checkpoint()
        if _compiling.is_set():
            request.report(Progress(ANNOUNCEMENT))
    table = np.zeros(MOST_ENTRY_POINTS, np.int64)
    for future in futures:
        for number, compiled in future.result().items():
            table[number] = compiled.address
    [advance] = (compiled.call for compiled in futures[0].result().values() if compiled.call)
    return Kernel(advance, table)


def _load(mechanism: Mechanism) -> None:
    with _busy:
        try:
            # Importing these declares every entry point, always in the same order.
            from forkjoin_studio.simulation.kernel import jit, runs, samplers  # noqa: F401
            from forkjoin_studio.simulation.kernel.lanes import blocks  # noqa: F401
            from forkjoin_studio.simulation.kernel.stages import turns  # noqa: F401

            entries = {n: entry for n, entry in enumerate(jit.ENTRY_POINTS) if entry.mechanism is mechanism}
            _loaded[mechanism].set_result({n: jit.compiled(entry, _before_compiling) for n, entry in entries.items()})
        except BaseException as error:
            _loaded[mechanism].set_exception(error)
        _compiling.clear()


def _before_compiling() -> None:
    if _exiting.is_set():
        raise Cancelled
    _compiling.set()


@atexit.register
def _stop_compiling() -> None:
    """LLVM crashes if the process ends under it, so wait until it has finished the function that it is on."""
    _exiting.set()
    _busy.acquire(timeout=3)
