"""How well models inferred from traces match them: `python -m benchmarks.traces FILE… [--predict LOW HIGH]`."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import forkjoin_studio as fj
from forkjoin_studio.results.text import parse_counts

LEVELS = {"p50": 0.5, "p90": 0.9, "p99": 0.99}
HALVINGS = 5


def some_of(traces: fj.Traces, kept: NDArray[np.bool_]) -> fj.Traces:
    rows = kept[traces.trace]
    renumbered = np.append(np.cumsum(rows) - 1, -1)
    columns = ("depth", "service", "operation", "start", "end", "awaited", "failed")
    return replace(
        traces,
        trace=(np.cumsum(kept) - 1)[traces.trace[rows]],
        parent=renumbered[traces.parent[rows]],
        root=renumbered[traces.root[kept]],
        began=traces.began[kept],
        sampling=traces.sampling[kept],
        **{name: getattr(traces, name)[rows] for name in columns},
    )


def errors(result: fj.Result, measured: NDArray[np.float64]) -> NDArray[np.float64]:
    truth = np.quantile(measured, list(LEVELS.values()), method="inverted_cdf")
    return np.asarray([result.figure(name).value for name in LEVELS] / truth - 1)


def text(values: NDArray[np.float64], sign: str = "+") -> str:
    return " / ".join(f"{round(100 * value):{sign}d}".replace("-", "−") for value in values)


def held_out(traces: fj.Traces, whole: fj.TracedModel, fitted: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The errors of a model of the `fitted` traces, judged on the others."""
    others = some_of(traces, ~fitted)
    rows = others.root[np.array(others.operations)[others.operation[others.root]] == whole.root]
    return errors(fj.from_traces(some_of(traces, fitted), whole.root).result, others.end[rows])


def accuracy(paths: list[Path]) -> None:
    print("| Traces | Nodes | All | Random halves, mean | Random halves, worst | First half on second |")
    print("|---|--:|--:|--:|--:|--:|")
    for path in paths:
        traces = fj.read_traces(path)
        whole, numbers = fj.from_traces(traces), np.arange(len(traces))
        halves = [np.random.default_rng(seed).permutation(numbers) % 2 == 0 for seed in range(HALVINGS)]
        random = np.array([held_out(traces, whole, half) for half in halves])
        cells = [
            text(errors(whole.result, whole.measured)),
            text(random.mean(axis=0)),
            text(np.abs(random).max(axis=0), ""),
            text(held_out(traces, whole, numbers < len(traces) / 2)),
        ]
        print(f"| {path.name.split('.')[0]} | {len(whole.network.nodes)} | {' | '.join(cells)} |", flush=True)


def prediction(low: Path, high: Path, servers: dict[str, int]) -> None:
    """A model of the traces at the low load, solved at the rate of those at the high load."""
    traces, later = fj.read_traces(low), fj.from_traces(high)
    delays = fj.from_traces(traces)
    print("\n| Real queues | Error at the high load |\n|---|--:|")
    for queues in dict.fromkeys(tuple(choice.items()) for choice in ({}, delays.suggested, servers)):
        model = fj.from_traces(traces, servers=dict(queues)) if queues else delays
        network = fj.with_parameter(model.network, "rate", later.network.variables["rate"])
        found = errors(fj.solve(network, "simulation", jobs=100_000, seed=1), later.measured)
        print(f"| {', '.join(f'{name}={count}' for name, count in queues) or 'none'} | {text(found)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--predict", nargs=2, type=Path, metavar=("LOW", "HIGH"), help="one system at two loads")
    parser.add_argument("--servers", nargs="+", default=[], metavar="SERVICE=N", help="real queues for the prediction")
    arguments = parser.parse_args()
    accuracy(arguments.files)
    if arguments.predict:
        prediction(arguments.predict[0], arguments.predict[1], parse_counts(arguments.servers))
