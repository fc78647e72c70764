"""The exact method's time and memory, beside what the simulator needs for p99.9 to within 1%.

`python -m benchmarks.exact [FILE …]` adds these projects to its own.
"""

import sys
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import forkjoin_studio as fj
from benchmarks.models import best_of, fan_out, line, looping

LONGEST = 8.0
"""Seconds. A simulation that would need longer is extrapolated, by the square of its interval."""


def simulated(network: fj.Network) -> str:
    jobs = 20_000
    while True:
        seconds, result = best_of(1, partial(fj.solve, network, "simulation", jobs=jobs, seed=1, threads=1))
        assert result.half_width
        miss = (result.half_width.response_time.p999 or 0) / (result.response_time.p999 or 1) / 0.01
        if miss <= 1:
            return f"{seconds:.2f} s"
        if seconds > LONGEST / 2:
            return f"about {seconds * miss**2:.0f} s"
        jobs *= 2


def main() -> None:
    models = {"osipov-infinite": fj.load_example("osipov-infinite")} | {Path(f).stem: fj.load(f) for f in sys.argv[1:]}
    fj.solve(models["osipov-infinite"], "simulation", jobs=1000)
    print("| Model | Exact | Peak memory | Error bound | Simulating p99.9 to 1% |\n|---|--:|--:|--:|--:|")
    for name, network in models.items():
        seconds, result = best_of(3, partial(fj.solve, network, "exact"))
        tracemalloc.start()
        fj.solve(network, "exact")
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(
            f"| {name} | {seconds * 1e3:.0f} ms | {megabytes:.1f} MB | {result.error_bound:.0e} "
            f"| {simulated(network)} |",
            flush=True,
        )

    print("\n| Different stations | 10 | 100 | 1,000 |\n|---|--:|--:|--:|")
    laws: dict[str, Callable[[float], object]] = {
        "exponential": lambda mean: fj.Exponential(mean=mean),
        "lognormal": lambda mean: fj.Lognormal(mean=mean, cv=0.5),
    }
    for shape, build in (("side by side", fan_out), ("in a row", line)):
        for family, law in laws.items():
            sized = [build([law(mean) for mean in np.linspace(1, 2, n)], servers="infinite") for n in (10, 100, 1000)]
            times = [
                best_of(1 if len(model.nodes) > 500 else 3, partial(fj.solve, model, "exact"))[0] for model in sized
            ]
            print(f"| {family}, {shape} | " + " | ".join(f"{t * 1e3:,.0f} ms" for t in times) + " |", flush=True)

    print("\n| Fixed delays that all loop to one another | Exact | Error bound |\n|---|--:|--:|")
    for name, delays in {
        "1, 1.37, 2.11, 3.3": [1, 1.37, 2.11, 3.3],
        "1, √2, √3, √5": [n**0.5 for n in (1, 2, 3, 5)],
    }.items():
        seconds, result = best_of(1, partial(fj.solve, looping(delays), "exact"))
        print(f"| {name} | {seconds:.1f} s | {result.error_bound:.0e} |", flush=True)


if __name__ == "__main__":
    main()
