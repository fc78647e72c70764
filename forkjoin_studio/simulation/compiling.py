"""The kernel's one-time compilation, on a thread of its own so that it never blocks a cancel or an exit."""

import threading
from concurrent.futures import Future, TimeoutError
from typing import Any

from forkjoin_studio.results import Progress, Request

ANNOUNCEMENT = "Compiling the simulator. This happens once, and takes up to half a minute."

_lock = threading.Lock()
_kernels: list[Future[Any]] = []
_compiling = threading.Event()


def prepare() -> Future[Any]:
    """Start loading or compiling the kernel in the background, unless that has been done."""
    with _lock:
        if not _kernels:
            _kernels.append(Future())
            threading.Thread(target=_load, args=_kernels[:1], name="compile simulator", daemon=True).start()
        return _kernels[0]


def kernel(request: Request) -> Any:
    """Wait for the kernel, saying so if it has to be compiled."""
    future = prepare()
    while True:
        try:
            return future.result(timeout=0.1)
        except TimeoutError:
            request.checkpoint()
            if _compiling.is_set():
                request.report(Progress(ANNOUNCEMENT))


def _load(future: Future[Any]) -> None:
    try:
        from forkjoin_studio.simulation.kernel import events, jit

        future.set_result(jit.compiled(events.advance, _compiling.set))
    except BaseException as error:
        future.set_exception(error)
