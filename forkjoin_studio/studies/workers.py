"""Where a batch of tasks runs: on this machine's cores, or on a Dask scheduler."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from forkjoin_studio.errors import Cancelled, ForkJoinError
from forkjoin_studio.results import Request
from forkjoin_studio.simulation import cores

T = TypeVar("T")

Task = Callable[[threading.Event | None], T]
"""Takes an event that asks it to stop, if there is one. For Dask it must be picklable."""

CONNECT_SECONDS = 4
WORKER_SECONDS = 20


def completed(tasks: Sequence[Task[T]], request: Request, scheduler: str | None) -> Iterator[tuple[int, T]]:
    """Each task's index and answer, as they come. Raises Cancelled once the request is, after what has finished."""
    return _on_cluster(tasks, request, scheduler) if scheduler else _on_threads(tasks, request)


def _on_threads(tasks: Sequence[Task[T]], request: Request) -> Iterator[tuple[int, T]]:
    """The simulator's kernel and most linear algebra run outside Python's lock, so threads do use the cores."""
    stop, pool = threading.Event(), ThreadPoolExecutor(request.threads or cores(), "study")
    try:
        waiting = {pool.submit(task, stop): index for index, task in enumerate(tasks)}
        while waiting:
            for future in wait(waiting, 0.05, FIRST_COMPLETED).done:
                yield waiting.pop(future), future.result()
            if waiting:
                request.checkpoint()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ForkJoinError("A scheduler needs Dask. Install ForkJoin Studio with its extra 'cluster'.") from None
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise ForkJoinError(f"Cannot reach a Dask scheduler at '{address}': {error}") from None


def _on_cluster(tasks: Sequence[Task[T]], request: Request, address: str) -> Iterator[tuple[int, T]]:
    """The scheduler hands a lost worker's tasks to another, and each task holds its own seed."""
    client = _connect(address)
    try:
        waiting = {client.submit(task, None, pure=False): index for index, task in enumerate(tasks)}
        staffed = time.monotonic()
        while waiting:
            for future in [future for future in waiting if future.done()]:
                answer = _answer(future, address)
                if answer is not None:
                    yield waiting.pop(future), answer
            request.checkpoint()
            if time.monotonic() - staffed > 1 and _has_workers(client, address):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > WORKER_SECONDS:
                raise ForkJoinError(f"The scheduler at '{address}' has had no worker for {WORKER_SECONDS} s.")
            time.sleep(0.05 * bool(waiting))
    finally:
        client.close()


def _has_workers(client: Any, address: str) -> bool:
    try:
        if client.status == "running":
            return bool(client.nthreads())
    except OSError:
        pass
    raise ForkJoinError(f"The scheduler at '{address}' no longer answers.")


def _answer(future: Any, address: str) -> Any:
    """None if the worker that held it has just been lost, so that it is being computed again."""
    try:
        return future.result(timeout=1)
    except TimeoutError:
        return None
    except (ForkJoinError, Cancelled):
        raise
    except Exception as error:
        raise ForkJoinError(
            f"A task failed on the cluster at '{address}': {error!r}. Its workers need this release of ForkJoin Studio."
        ) from error
