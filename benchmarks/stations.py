"""The solvers for one station at their largest sizes: `python -m benchmarks.stations`."""

import resource
from dataclasses import replace
from functools import partial

import numpy as np

import forkjoin_studio as fj
from benchmarks.models import best_of


def priority_queue(servers: int) -> fj.Network:
    """The size of Vishnevsky and others' table 1: arrival order 5, two services of order 5, one waiting place."""
    turn = np.roll(np.eye(5), 1, axis=1)
    marked = {"a": np.diag([0.4, 0.8, 1.2, 1.6, 2.0]) + 0.1 * turn, "b": np.diag([2.0, 1.5, 1.0, 0.5, 1.0])}
    hidden = 0.3 * turn - np.diag((0.3 * turn + marked["a"] + marked["b"]).sum(axis=1))
    load = servers / 5
    arrivals = fj.MMAP(D0=(load * hidden).tolist(), D={name: (load * d).tolist() for name, d in marked.items()})
    services = {
        name: fj.PhaseType(alpha=[0.2] * 5, S=(rate * (np.eye(5, k=1) - np.eye(5))).tolist())
        for name, rate in (("a", 2.0), ("b", 1.25))
    }
    station = fj.Station("S", servers=servers, buffer=1, discipline="priority", service_by_class=services)
    return _alone(fj.Source("in", arrivals), station, fj.JobClass("a", priority=1), fj.JobClass("b", priority=2))


def _alone(source: fj.Source, station: fj.Station, *classes: fj.JobClass) -> fj.Network:
    edges = (fj.Edge("in", "S"), fj.Edge("S", "out"))
    return fj.Network(nodes=(source, station, fj.Sink("out")), edges=edges, classes=classes)


def main() -> None:
    plain, control = fj.Station("S", fj.Exponential(rate=1)), fj.Control(accept_until=500_000, reject_from=804_000)
    models = {
        "M/M/1000, load 0.98": (fj.Poisson(980), replace(plain, servers=1000)),
        "M/D/500, load 0.98": (fj.Poisson(490), replace(plain, service=fj.Deterministic(1), servers=500)),
        "GI/M/1, lognormal intervals, load 0.98": (fj.Renewal(fj.Lognormal(mean=1 / 0.98, cv=2)), plain),
        "controlled queue, a million places": (fj.Poisson(1.4), replace(plain, buffer=10**6, control=control)),
    }
    print("| System | Time |\n|---|--:|")
    for name, (arrivals, station) in models.items():
        network = _alone(fj.Source("in", arrivals), station)  # type: ignore[arg-type]
        print(f"| {name} | {best_of(3, partial(fj.solve, network, 'exact'))[0] * 1e3:,.0f} ms |", flush=True)
    print("\n| Servers | States | Time | Residual | Peak memory |\n|--:|--:|--:|--:|--:|")
    for servers in (4, 5, 8, 10):
        seconds, result = best_of(1, partial(fj.solve, priority_queue(servers), "exact"))
        assert result.chain
        assert result.response_time.distribution
        gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(
            f"| {servers} | {result.chain.states:,} | {seconds:.2f} s | {result.chain.residual:.0e} "
            f"| {gigabytes:.1f} GB |",
            flush=True,
        )


if __name__ == "__main__":
    main()
