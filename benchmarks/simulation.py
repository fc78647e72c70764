"""The simulator's speed beside its peers, and how it scales: `python -m benchmarks.simulation`."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise

import forkjoin_studio as fj
from benchmarks import peers
from benchmarks.models import best_of, fan_out, line

OSIPOV = fj.load_example("osipov-queues")
SERVER = fj.Exponential(rate=1)


def ours(network: fj.Network, jobs: int, threads: int = 1) -> int:
    run = fj.solve(network, "simulation", jobs=jobs, seed=1, threads=threads).run
    assert run
    return run.completions


def speed(work: Callable[[], int], repeats: int = 3) -> float:
    """Millions of service completions a second, set-up and statistics included."""
    seconds, completions = best_of(repeats, work)
    return completions / seconds / 1e6


def side_by_side() -> None:
    four, alone = fan_out([SERVER] * 4, peers.LOAD), line([SERVER], peers.LOAD)
    runs: list[tuple[str, str, Callable[[], int]]] = [
        ("Osipov's network", "event loop, one thread", partial(ours, OSIPOV, 8_000_000)),
        ("Osipov's network", "event loop, two threads", partial(ours, OSIPOV, 8_000_000, 2)),
        ("Osipov's network", "LINE's LDES", partial(peers.ldes, OSIPOV, 5_000_000)),
        ("four M/M/1 branches", "vector lanes, one thread", partial(ours, four, 100_000_000)),
        ("four M/M/1 branches", "LINE's LDES", partial(peers.ldes, four, 5_000_000)),
        ("M/M/1", "vector lanes, one thread", partial(ours, alone, 200_000_000)),
        ("M/M/1", "event loop, one thread", partial(ours, line([SERVER], peers.LOAD, buffer=999), 10_000_000)),
        ("M/M/1", "cimba", partial(peers.cimba_queue, 10_000_000)),
        ("M/M/1", "SimPy", partial(peers.simpy_queue, 100_000)),
        ("M/M/1", "Ciw", partial(peers.ciw_queue, 50_000)),
    ]
    print("| Model | Simulator | Million completions a second |\n|---|---|--:|")
    for model, simulator, work in runs:
        try:
            # A process each, since cimba cannot compile once another Numba kernel has been loaded.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                figure = f"{pool.submit(speed, work).result():.3g}"
        except ImportError:
            figure = "not installed"
        print(f"| {model} | {simulator} | {figure} |", flush=True)


def rules() -> None:
    """What a pool, a timeout and retries cost. A buffer that never fills keeps the plain models on the event loop.

    The load is so low that the retries could not sustain an overload.
    """
    pool = partial(fj.Group, "pool", capacity=10, timeout=25, retries=2, backoff=fj.Exponential(mean=1))
    print("| Model | Plain | With the rules | With the rules, cancelling |\n|---|--:|--:|--:|")
    for name, plain, members in (
        ("one station", line([SERVER], 0.3, buffer=999), ["S0"]),
        ("three in a row", line([SERVER] * 3, 0.3, buffer=999), ["S0", "S1", "S2"]),
        ("four branches", fan_out([SERVER] * 4, 0.3, buffer=999), ["F", "S0", "S1", "S2", "S3", "J"]),
    ):
        models = [plain, *(replace(plain, groups=[pool(members, cancel=cancel)]) for cancel in (False, True))]
        rates = [speed(partial(ours, model, 5_000_000 // len(members))) for model in models]
        print(f"| {name} | {' | '.join(f'{rate:.3g}' for rate in rates)} |", flush=True)


def scaling() -> None:
    """A buffer that never fills keeps these lines on the event loop."""
    for stations in (10, 100, 1000):
        rate = speed(partial(ours, line([SERVER] * stations, servers=2, buffer=999), 20_000_000 // stations), 1)
        print(f"{stations} stations: {1e3 / rate:.0f} ns a completion", flush=True)


def cancelling() -> None:
    stop = threading.Event()
    threading.Timer(1.5, stop.set).start()
    start = time.perf_counter()
    with suppress(fj.Cancelled):
        fj.solve(OSIPOV, jobs=10**12, cancel=stop)
    print(f"Cancel answered in {time.perf_counter() - start - 1.5:.2f} s")


class Watched(threading.Event):
    """A cancel that never comes. It notes when it is looked at, and when it is given a partial result."""

    def __init__(self) -> None:
        super().__init__()
        self.looks = [time.perf_counter()]
        self.answers: list[float] = []

    def take(self, progress: fj.Progress) -> None:
        if progress.partial:
            self.answers.append(time.perf_counter())

    def is_set(self) -> bool:
        self.looks.append(time.perf_counter())
        return False


def largest() -> None:
    for name, network in (
        ("1,000 stations in a row", line([SERVER] * 1000, 0.5)),
        ("the same with two servers each", line([SERVER] * 1000, servers=2)),
        ("10,000 side by side", fan_out([SERVER] * 10_000, 0.5)),
    ):
        watch = Watched()
        seconds, _ = best_of(
            1, partial(fj.solve, network, "simulation", seed=1, threads=1, cancel=watch, progress=watch.take)
        )
        watch.is_set()
        deaf = max(later - earlier for earlier, later in pairwise(watch.looks))
        first = min(watch.answers, default=watch.looks[-1]) - watch.looks[0]
        print(
            f"{name}: first answer {first:.1f} s, whole {seconds:.1f} s, up to {deaf:.2f} s between looks at a cancel"
        )


def separately(code: str, **variables: str) -> float:
    command = [sys.executable, "-c", f"import forkjoin_studio as fj; {code}"]
    return best_of(1, partial(subprocess.run, command, check=True, env=os.environ | variables))[0]


def compiling() -> None:
    """No model needs more than all of the mechanisms."""
    everything = (
        "from forkjoin_studio.simulation.engine import loading as k; [k.prepare(m).result() for m in k.Mechanism]"
    )
    for name, code in (
        ("First run, with compilation", "fj.solve(fj.load_example('osipov-queues'), jobs=1000)"),
        ("Compiling all mechanisms", everything),
    ):
        with tempfile.TemporaryDirectory() as empty:
            print(f"{name}: {separately(code, NUMBA_CACHE_DIR=empty):.0f} s", flush=True)


def main() -> None:
    ours(OSIPOV, 1000)
    # First, since the operating system reports only the largest of all child processes so far.
    seconds = separately("assert fj.solve(fj.load_example('osipov-queues'), jobs=200_000_000).run.completions > 1e9")
    print(f"10⁹ completions: {seconds:.0f} s, {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3:.0f} MB")
    compiling()
    cancelling()
    rules()
    scaling()
    largest()
    side_by_side()


if __name__ == "__main__":
    main()
