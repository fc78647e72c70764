"""How Osipov's table 1 scatters over single runs of 50,000 jobs: `python -m benchmarks.osipov_table`.

The product warms up and pools independent replications. The plain simulator here makes one run from an empty network.
"""

import numba
import numpy as np

import forkjoin_studio as fj
from forkjoin_studio.probability.distributions.distribution import Array

PRINTED = {0.5: 0.0246, 0.7: 0.1049, 0.9: 0.1248, 1.1: 0.0899, 1.3: 0.0780}
JOBS, RUNS, PLACES = 50_000, 400, 4096


@numba.njit  # type: ignore[untyped-decorator]
def response_times(rate: float, seed: int) -> Array:
    """The example `osipov-queues` as a uniformised chain. Its service rates are 2, 2, 2 and 3."""
    np.random.seed(seed)  # noqa: NPY002
    detours, chances = (3, 0, 3, 2), (1.0, 0.1, 0.7, 0.2)
    queues, served, joined = np.zeros((4, PLACES), np.int64), np.zeros(4, np.int64), np.zeros(4, np.int64)
    born, fragments, times = np.zeros(2 * JOBS), np.full(2 * JOBS, 3), np.zeros(JOBS)
    arrived, done, now = 0, 0, 0.0
    while done < JOBS:
        now += np.random.exponential(1 / (rate + 9))  # noqa: NPY002
        event = np.random.random() * (rate + 9)  # noqa: NPY002
        station = min(int(event / 2), 3)
        if event >= 9:
            born[arrived] = now
            for first in range(3):
                queues[first, joined[first] % PLACES] = arrived
                joined[first] += 1
            arrived += 1
        elif served[station] < joined[station]:
            job, onward = queues[station, served[station] % PLACES], detours[station]
            served[station] += 1
            if np.random.random() < chances[station]:  # noqa: NPY002
                queues[onward, joined[onward] % PLACES] = job
                joined[onward] += 1
            else:
                fragments[job] -= 1
                if fragments[job] == 0:
                    times[done] = now - born[job]
                    done += 1
    return times


def row(rate: float) -> str:
    network = fj.with_parameter(fj.load_example("osipov-queues"), "in/arrivals/rate", rate)
    approximate = fj.solve(network, "load-dependent").response_time.distribution
    assert approximate is not None
    grid = np.linspace(0, 12 * approximate.mean, 1500)
    runs = (np.sort(response_times(rate, seed)) for seed in range(RUNS))
    gaps = np.array([np.searchsorted(times, grid) / JOBS for times in runs]) - approximate.cdf(grid)
    distances = np.abs(gaps).max(axis=1)
    low, high = np.quantile(distances, [0.025, 0.975])
    pooled, reached = np.abs(gaps.mean(axis=0)).max(), (distances >= PRINTED[rate]).sum()
    return f"| {rate} | {PRINTED[rate]:.4f} | {pooled:.3f} | {low:.3f} to {high:.3f} | {reached} |"


if __name__ == "__main__":
    print("| Λ | Printed | All runs pooled | 95% of single runs | Runs that reach the printed value |")
    print("|---|---|---|---|---|")
    for arrival_rate in PRINTED:
        print(row(arrival_rate), flush=True)
