"""How often the simulator's 95% intervals hold the true value: `python -m benchmarks.coverage`."""

import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import forkjoin_studio as fj
from benchmarks.models import fan_out, line

SEEDS = 400
LENGTHS = (100_000, 1_000_000)
"""The shorter runs use the event loop, and the longer ones the max-plus recursion."""


def covers(network: fj.Network, truths: dict[str, float], jobs: int, seed: int) -> list[bool]:
    result = fj.solve(network, "simulation", jobs=jobs, seed=seed, threads=1)
    assert result.half_width
    times, widths = result.response_time, result.half_width.response_time
    return [abs(getattr(times, name) - truth) <= getattr(widths, name) for name, truth in truths.items()]


def main() -> None:
    print("| Model | Load | Figure | " + " | ".join(f"{jobs:,} jobs" for jobs in LENGTHS) + " |\n|---|--:|---|--:|--:|")
    server = fj.Exponential(rate=1)
    with ProcessPoolExecutor() as pool:
        for load in (0.5, 0.9):
            alone = 1 / (1 - load)
            cases = {
                "M/M/1": (line([server], load), {"mean": alone, "p99": alone * math.log(100)}),
                "two-way fork-join": (fan_out([server] * 2, load), {"mean": (12 - load) / 8 * alone}),
            }
            for name, (network, truths) in cases.items():
                runs = [
                    list(pool.map(partial(covers, network, truths, jobs), range(SEEDS), chunksize=20))
                    for jobs in LENGTHS
                ]
                for figure, shares in zip(truths, np.mean(runs, axis=1).T, strict=True):
                    print(
                        f"| {name} | {load} | {figure} | " + " | ".join(f"{s:.1%}" for s in shares) + " |", flush=True
                    )


if __name__ == "__main__":
    main()
