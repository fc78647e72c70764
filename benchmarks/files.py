"""Reading and fitting a million rows, and refusing what is past a limit: `python -m benchmarks.files`."""

import json
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

import forkjoin_studio as fj
from benchmarks.models import best_of, fan_out, line

ROWS = 1_000_000


def fitted(path: Path, arrivals: bool) -> None:
    fj.fit(fj.read_measurements(path, arrivals=arrivals).values, arrivals=arrivals)


def refused(action: Callable[[], object]) -> None:
    with suppress(fj.ForkJoinError):
        action()
        raise AssertionError("It was not refused.")


def main(folder: Path) -> None:
    draw = np.random.default_rng(1)
    moments = np.datetime64("2026-01-01") + np.cumsum(draw.exponential(50_000, ROWS)).astype("timedelta64[us]")
    rows = zip(moments.astype(str).tolist(), draw.lognormal(2, 0.8, ROWS).tolist(), strict=True)
    (log := folder / "log.csv").write_text(
        "time,host,latency_ms\n" + "".join(f"{at}Z,web-1,{took:.3f}\n" for at, took in rows)
    )
    fj.save(line([fj.Exponential(rate=1)] * 10_000, servers="infinite"), folder / "large.fjs")
    nodes = [{"id": f"S{n}", "kind": "sink"} for n in range(100_000)]
    (folder / "vast.fjs").write_text(json.dumps({"format": "forkjoin-studio", "version": 1, "nodes": nodes}))
    wide = fj.with_parameter(fan_out([fj.Exponential(rate=1)] * 2, servers=1), "F->S0/count", 10**6)
    tasks: dict[str, Callable[[], object]] = {
        "a million durations in a CSV file of three columns: read and fit": partial(fitted, log, False),
        "its million ISO timestamps: read and fit": partial(fitted, log, True),
        "10,000 nodes: read and check": lambda: fj.check(fj.load(folder / "large.fjs")),
        "100,000 nodes: refuse": partial(refused, partial(fj.load, folder / "vast.fjs")),
        "over a million fragments a job: refuse": partial(
            refused, lambda: fj.solve(fj.with_parameter(wide, "in/arrivals/rate", 1e-9))
        ),
    }
    print("| Task | Time |\n|---|--:|")
    for name, task in tasks.items():
        print(f"| {name} | {best_of(1, task)[0]:.2f} s |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
