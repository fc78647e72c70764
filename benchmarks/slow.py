"""What `auto` does with models that are slow one way or both: `python -m benchmarks.slow [FILE …]` adds projects."""

import sys
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

import forkjoin_studio as fj
from benchmarks.models import line, looping
from benchmarks.stations import priority_queue


def priority_classes(count: int) -> fj.Network:
    sources = [fj.Source(f"in{n}", fj.Poisson(0.7 / count), class_=f"c{n}") for n in range(count)]
    return fj.Network(
        nodes=[*sources, fj.Station("S", fj.Exponential(mean=1), buffer=1, discipline="priority"), fj.Sink("out")],
        edges=[*(fj.Edge(source.id, "S") for source in sources), fj.Edge("S", "out")],
        classes=[fj.JobClass(f"c{n}", priority=n) for n in range(count)],
    )


def closed_pools(pools: int, jobs: int) -> fj.Network:
    stations = [fj.Station("Z", fj.Exponential(mean=10), servers="infinite")]
    stations += [fj.Station(f"S{n}", fj.Exponential(mean=1 + n / 10), servers=4 + n) for n in range(pools)]
    edges = [fj.Edge(a.id, b.id) for a, b in pairwise([*stations, stations[0]])]
    return fj.Network(nodes=stations, edges=edges, classes=[fj.JobClass("u", population=jobs, reference="Z")])


def models() -> Iterator[tuple[str, fj.Network]]:
    yield "300 priority classes", priority_classes(300)
    yield "a priority chain of 1.8 million states", priority_queue(10)
    yield "delays of 1, √2, √3 and √5 that loop to one another", looping([n**0.5 for n in (1, 2, 3, 5)])
    yield "500 jobs in 15 pools", closed_pools(15, 500)
    yield "a million jobs in 2 pools", closed_pools(2, 10**6)
    yield "M/D/n, a million servers", line([fj.Deterministic(1)], 990_000, servers=10**6)
    samples = np.random.default_rng(1).lognormal(0, 0.5, 10**6).tolist()
    yield "M/G/1, a million samples", line([fj.Empirical(samples)], 0.6)
    yield "5,000 equal lognormal delays", line([fj.Lognormal(mean=1, cv=2)] * 5000, servers="infinite")
    for cv in (0.5, 2):
        laws = [fj.Lognormal(mean=mean, cv=cv) for mean in np.linspace(1, 2, 5000)]
        yield f"5,000 different lognormal delays, cv {cv}", line(laws, servers="infinite")
    for file in sys.argv[1:]:
        yield Path(file).stem, fj.load(file)


def main() -> None:
    fj.solve(closed_pools(1, 2), "simulation", jobs=1000)
    print("| Model | `auto` | Time |\n|---|---|--:|")
    for name, network in models():
        start = time.process_time()
        try:
            result = fj.solve(network, seed=1, threads=1)
            outcome = result.accuracy + ("" if result.response_time.distribution else ", means only")
        except fj.MethodError:
            outcome = "refused"
        print(f"| {name} | {outcome} | {time.process_time() - start:.1f} s |", flush=True)


if __name__ == "__main__":
    main()
