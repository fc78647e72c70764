"""How far the load-dependent approximation is from a simulation: `python -m benchmarks.approximation`."""

from dataclasses import replace

import forkjoin_studio as fj
from benchmarks.models import fan_out, line
from forkjoin_studio.results.text import figure

JOBS = 4_000_000


def models() -> dict[str, fj.Network]:
    osipov, steady = fj.load_example("osipov-queues"), fj.Lognormal(mean=1, cv=0.3)
    one_queue = fan_out([fj.Exponential(mean=0.05)], 0.5)
    return {
        "Osipov's network (`osipov-queues`)": osipov,
        "2 exponential branches at load 0.9": fan_out([fj.Exponential(mean=1)] * 2, 0.9),
        "64 exponential branches at load 0.9": fan_out([fj.Exponential(mean=1)] * 64, 0.9),
        "64 lognormal branches with cv 0.3, at load 0.9": fan_out([steady] * 64, 0.9),
        "64 fixed branches at load 0.9": fan_out([fj.Deterministic(1)] * 64, 0.9),
        "10 fixed stations in series at load 0.9": line([fj.Deterministic(1)] * 10, 0.9),
        "20 fragments to one queue at load 0.5": replace(
            one_queue, edges=[replace(edge, count=20) if edge.from_ == "F" else edge for edge in one_queue.edges]
        ),
    }


def main() -> None:
    print("| Model | Mean | Simulated | Error | p99 | Simulated | Error |\n|---|--:|--:|--:|--:|--:|--:|")
    for name, network in models().items():
        approximate, simulated = fj.solve(network, "load-dependent"), fj.solve(network, "simulation", jobs=JOBS, seed=1)
        assert simulated.half_width
        assert simulated.settled
        cells = [name]
        for key in ("mean", "p99"):
            ours, true, width = (getattr(r.response_time, key) for r in (approximate, simulated, simulated.half_width))
            cells += [f"{ours:.3g}", figure(true, width), f"{ours / true - 1:+.0%}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
