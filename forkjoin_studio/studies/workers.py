"""Where a batch of tasks runs: on this machine's cores, or on a Dask scheduler."""

import hashlib
import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar

from forkjoin_studio.errors import Cancelled, ForkJoinError
from forkjoin_studio.results import Request
from forkjoin_studio.simulation import cores

T = TypeVar("T")

Task = Callable[[threading.Event | None], T]
"""A task takes an optional event that asks it to stop. For Dask it must be picklable."""

CONNECT_SECONDS = 4
WORKER_SECONDS = 20


def _source_digest() -> str:
    """A digest of the names and the text of the package's modules, whatever their line endings."""
    root, digest = Path(str(resources.files("forkjoin_studio"))), hashlib.sha256()
    # Editors leave files such as .#run.py, which are not modules.
    modules = {path.relative_to(root).as_posix(): path for path in root.rglob("*.py") if path.stem.isidentifier()}
    for name, path in sorted(modules.items()):
        digest.update(b"\n".join([name.encode(), *path.read_bytes().splitlines(), b"\0"]))
    return digest.hexdigest()[:16]


SOURCE_DIGEST = _source_digest()
"""Taken on import, because a process keeps running the code that it loaded when the files are upgraded under it."""


def completed(tasks: Sequence[Task[T]], request: Request, scheduler: str | None) -> Iterator[tuple[int, T]]:
    """Yield each task's index and answer as it finishes. Raises Cancelled if the request is cancelled."""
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
        checked = _checked_runner()
        waiting = {client.submit(checked, pickle.dumps(task), pure=False): index for index, task in enumerate(tasks)}
        last_saw_worker = time.monotonic()
        while waiting:
            for future in [future for future in waiting if future.done()]:
                answer = _answer(future, address)
                if answer is not None:
                    yield waiting.pop(future), answer
            request.checkpoint()
            if time.monotonic() - last_saw_worker > 1 and _has_workers(client, address):
                last_saw_worker = time.monotonic()
            elif time.monotonic() - last_saw_worker > WORKER_SECONDS:
                raise ForkJoinError(f"The scheduler at '{address}' has had no worker for {WORKER_SECONDS} s.")
            time.sleep(0.05 if waiting else 0)
    finally:
        client.close()


def _checked_runner() -> Callable[[bytes], tuple[str | None, Any]]:
    """A function that runs a pickled task only on a worker with our sources. It returns a refusal or the answer.

    Every task makes the check, so it covers workers that join later. Dask sends a nested function by value, so it
    also runs on a worker that has another release or none; for that it must use no global name of this module.
    """
    module, ours = __name__, SOURCE_DIGEST

    def run_task(task: bytes) -> tuple[str | None, Any]:
        import importlib
        import pickle

        from distributed import get_worker

        try:
            theirs = getattr(importlib.import_module(module), "SOURCE_DIGEST", "unknown")
        except ImportError as error:
            fault = f"cannot import this release of ForkJoin Studio ({error})"
        else:
            if theirs == ours:
                return None, pickle.loads(task)(None)
            fault = f"runs other code than this ForkJoin Studio (its source digest is {theirs}, and ours is {ours})"
        worker = get_worker()
        name = "" if worker.name == worker.address else f"'{worker.name}' "
        return f"The Dask worker {name}at {worker.address} {fault}.", None

    return run_task


def _has_workers(client: Any, address: str) -> bool:
    try:
        if client.status == "running":
            return bool(client.nthreads())
    except OSError:
        pass
    raise ForkJoinError(f"The scheduler at '{address}' no longer answers.")


def _answer(future: Any, address: str) -> Any:
    """The task's answer, or None if its worker has just been lost and it is being computed again."""
    try:
        refusal, answer = future.result(timeout=1)
    except TimeoutError:
        return None
    except (ForkJoinError, Cancelled):
        raise
    except Exception as error:
        raise ForkJoinError(f"A task failed on the cluster at '{address}': {error!r}.") from error
    if refusal:
        raise ForkJoinError(f"{refusal} Install the same release on every worker, and restart them.")
    return answer
