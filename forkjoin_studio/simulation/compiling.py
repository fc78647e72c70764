"""The kernel's one-time compilation, on a thread of its own so that it never blocks a cancel or an exit."""

import threading
from concurrent.futures import Future, TimeoutError
from typing import Any, NamedTuple

from forkjoin_studio.results import Progress, Request

ANNOUNCEMENT = "Compiling the simulator. This happens once, and takes up to half a minute."


class Kernels(NamedTuple):
    """Compiled functions of a state, a number of jobs and a number of steps."""

    events: Any
    recursion: Any


_lock = threading.Lock()
_kernels: list[Future[Kernels]] = []
_compiling = threading.Event()


def prepare() -> Future[Kernels]:
    """Start loading or compiling the kernel in the background, unless that has been done."""
    with _lock:
        if not _kernels:
            _kernels.append(Future())
            threading.Thread(target=_load, args=_kernels[:1], name="compile simulator", daemon=True).start()
        return _kernels[0]


def kernels(request: Request) -> Kernels:
    """Wait for the kernel, saying so if it has to be compiled."""
    future = prepare()
    while True:
        try:
            return future.result(timeout=0.1)
        except TimeoutError:
            request.checkpoint()
            if _compiling.is_set():
                request.report(Progress(ANNOUNCEMENT))


def _load(future: Future[Kernels]) -> None:
    try:
        from forkjoin_studio.simulation.kernel import events, jit, recursion

        future.set_result(Kernels(*(jit.compiled(module.advance, _compiling.set) for module in (events, recursion))))
    except BaseException as error:
        future.set_exception(error)
