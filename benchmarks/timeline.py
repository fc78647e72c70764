"""A timeline's speed, memory and coverage, and the cost of an explanation: `python -m benchmarks.timeline`."""

import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np

import forkjoin_studio as fj
from benchmarks.models import best_of, fan_out, line
from benchmarks.simulation import OSIPOV, SERVER, ours, speed

SEEDS = 200


def completions(network: fj.Network, until: float, runs: int) -> int:
    return fj.timeline(network, until, runs=runs, seed=1, threads=1).completions


def rates() -> None:
    """A buffer that never fills keeps the long run on the event loop."""
    one = line([SERVER], 0.8, buffer=999)
    print("| Model | Until | Runs | Timeline | Event loop |\n|---|--:|--:|--:|--:|")
    for name, network, until, runs in (
        ("M/M/1", one, 200, 100_000),
        ("M/M/1", one, 20_000, 1000),
        ("four M/M/1 branches", fan_out([SERVER] * 4, 0.8, buffer=999), 1000, 5000),
        ("Osipov's network", OSIPOV, 1000, 3000),
    ):
        pair = speed(partial(completions, network, until, runs)), speed(partial(ours, network, 4_000_000))
        print(f"| {name} | {until:,} | {runs:,} | {pair[0]:.3g} | {pair[1]:.3g} |", flush=True)


def memory() -> None:
    for runs in (100, 100_000):
        tracemalloc.start()
        completions(line([SERVER], 0.8), 200, runs)
        print(f"{runs:,} runs allocate up to {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()


def coverage() -> None:
    """Of a delay under a spike, whose mean count and response time are known in every window."""
    delay = line([SERVER], servers="infinite")
    spike = replace(delay, nodes=[fj.Source("in", fj.Schedule([0, 2], [5, 20])), *delay.nodes[1:]])
    rising = np.diff(np.arange(5) + np.exp(-np.arange(5)))
    truths = {"nodes/S0/mean_count": 5 * rising + 15 * np.append([0, 0], rising[:2]), "mean": 1, "p99": np.log(100)}
    timelines = [fj.timeline(spike, 4, windows=4, runs=1000, seed=seed) for seed in range(SEEDS)]
    for name, truth in truths.items():
        values, widths = np.moveaxis(np.array([timeline.series(name) for timeline in timelines]), 1, 0)
        print(f"{name}: the band holds the truth in {(np.abs(values - truth) <= widths).mean():.1%} of the windows")


def main() -> None:
    rates()
    memory()
    coverage()
    seconds, _ = best_of(2, partial(fj.explain, fj.load_example("microservices"), seed=1))
    print(f"Explaining the microservices example: {seconds:.1f} s")


if __name__ == "__main__":
    main()
