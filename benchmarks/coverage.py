"""How often the simulator's 95% intervals hold the true value: `python -m benchmarks.coverage [SEEDS]`."""

import math
import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

import forkjoin_studio as fj
from benchmarks.models import fan_out, line, quorum

LENGTHS = (100_000, 1_000_000)

WIDE_JOBS = 300_000

SERVER = fj.Exponential(rate=1)


def trial(network: fj.Network, truths: dict[str, float], jobs: int, seed: int) -> list[bool]:
    """Whether the run settled, and whether each interval holds its true value."""
    result = fj.solve(network, "simulation", jobs=jobs, seed=seed, threads=1)
    assert result.half_width
    assert result.run
    times, widths = result.response_time, result.half_width.response_time
    covered = [abs(getattr(times, name) - truth) <= getattr(widths, name) for name, truth in truths.items()]
    return [result.run.settled, *covered]


def trials(pool: Executor, network: fj.Network, truths: dict[str, float], jobs: int, seeds: int) -> NDArray[np.bool_]:
    return np.array(list(pool.map(partial(trial, network, truths, jobs), range(seeds), chunksize=20)))


def ordinary(pool: Executor, seeds: int) -> None:
    print("| Model | Load | Figure | " + " | ".join(f"{jobs:,} jobs" for jobs in LENGTHS) + " |\n|---|--:|---|--:|--:|")
    for load in (0.5, 0.9):
        alone = 1 / (1 - load)
        cases = {
            "M/M/1": (line([SERVER], load), {"mean": alone, "p99": alone * math.log(100)}),
            "M/M/1 on the event loop": (
                line([SERVER], load, buffer=999),
                {"mean": alone, "p99": alone * math.log(100)},
            ),
            "two-way fork-join": (fan_out([SERVER] * 2, load), {"mean": (12 - load) / 8 * alone}),
        }
        for name, (network, truths) in cases.items():
            runs = np.array([trials(pool, network, truths, jobs, seeds)[:, 1:].mean(axis=0) for jobs in LENGTHS])
            for figure, shares in zip(truths, runs.T, strict=True):
                print(f"| {name} | {load} | {figure} | " + " | ".join(f"{s:.1%}" for s in shares) + " |", flush=True)


def wide(pool: Executor, seeds: int) -> None:
    """Models with control variates and no closed form. The reference is one run that is 200 times as long."""
    models = {
        "four M/M/1 branches at load 0.8": fan_out([SERVER] * 4, 0.8),
        "100 lognormal branches, cv 1, at 0.7": _copied(fj.Lognormal(mean=1, cv=1), 100, 0.7),
        "64 lognormal branches, cv 0.3, at 0.9": _copied(fj.Lognormal(mean=1, cv=0.3), 64, 0.9),
        "8 of 10 M/M/1 branches at 0.8": quorum([SERVER] * 10, 8, 0.8),
        "8 Pareto branches, shape 2.5, at 0.5": _copied(fj.Pareto(shape=2.5, minimum=0.6), 8, 0.5),
    }
    print("\n| Model | Settled | Mean | p99 |\n|---|--:|--:|--:|")
    for name, network in models.items():
        times = fj.solve(network, "simulation", jobs=200 * WIDE_JOBS, seed=seeds).response_time
        assert times.mean
        assert times.p99
        shares = trials(pool, network, {"mean": times.mean, "p99": times.p99}, WIDE_JOBS, seeds).mean(axis=0)
        print(f"| {name} | " + " | ".join(f"{share:.1%}" for share in shares) + " |", flush=True)


def _copied(service: fj.Lognormal | fj.Pareto, copies: int, rate: float) -> fj.Network:
    network = fan_out([service], rate, copies=copies)
    return replace(network, edges=[replace(edge, count="all") if edge.to == "S0" else edge for edge in network.edges])


def stalling(chance: float, mean: float) -> fj.Hyperexponential:
    return fj.Hyperexponential(probabilities=[1 - chance, chance], rates=[1, 1 / mean])


def rare_models() -> dict[str, fj.Network]:
    """Queues at a load of about 0.5, whose exact solution is known."""

    def fed_by(source: fj.Source, **settings: int) -> fj.Network:
        queue = line([SERVER], **settings)
        return replace(queue, nodes=[source, *queue.nodes[1:]])

    bursts = fj.MMPP(Q=[[-1e-5, 1e-5], [0.02, -0.02]], rates=[0.5, 2])
    return {
        "1 service in 100,000 stalls for 3,000": line([stalling(1e-5, 3000)], 0.5),
        "1 in 100,000 for 100": line([stalling(1e-5, 100)], 0.5),
        "1 in 10,000 for 100": line([stalling(1e-4, 100)], 0.5),
        "1 in 1,000 for 100": line([stalling(1e-3, 100)], 0.5),
        "1 in 10,000 for 300, two servers": line([stalling(1e-4, 300)], 1.0, servers=2, buffer=1000),
        "1 in 100,000 for 10,000, no queue": line([stalling(1e-5, 10_000)], 0.5, servers="infinite"),
        "1 measured time in 20,000 is 100": line([fj.Empirical([0.5, 1.5] * 10_000 + [100])], 0.5),
        "lognormal service, cv 3": line([fj.Lognormal(mean=1, cv=3)], 0.5),
        "Pareto service, shape 2.5": line([fj.Pareto(shape=2.5, minimum=0.6)], 0.5),
        "1 batch in 50,000 has 100 jobs": fed_by(fj.Source("in", fj.Poisson(0.5), batch=[0.99998, *[0] * 98, 2e-5])),
        "rare bursts at load 2": fed_by(fj.Source("in", bursts), buffer=1000),
    }


def rare(pool: Executor, seeds: int) -> None:
    print("\n| Model | Jobs | Settled | Mean | p99 |\n|---|--:|--:|--:|--:|")
    for name, network in rare_models().items():
        exact = fj.solve(network, "exact").response_time
        truths = {figure: value for figure in ("mean", "p99") if (value := getattr(exact, figure)) is not None}
        for jobs in LENGTHS:
            outcomes = trials(pool, network, truths, jobs, seeds)
            settled = outcomes[outcomes[:, 0], 1:]
            shares = [f"{share:.1%}" for share in settled.mean(axis=0)] if len(settled) else []
            cells = [name, f"{jobs:,}", f"{outcomes[:, 0].mean():.1%}", *shares, "", ""]
            print("| " + " | ".join(cells[:5]) + " |", flush=True)


def main() -> None:
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    with ProcessPoolExecutor() as pool:
        ordinary(pool, seeds)
        wide(pool, seeds)
        rare(pool, seeds)


if __name__ == "__main__":
    main()
