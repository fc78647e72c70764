"""Reading a million rows or spans, and refusing what is past a limit: `python -m benchmarks.files`."""

import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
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


def write_traces(path: Path) -> None:
    """A million spans in Jaeger's format: a page calls 'auth', then seven shards at once, and then 'db'."""
    draw = np.random.default_rng(1)
    services = ["web", "auth", *["shard"] * 7, "db"]
    processes = {name: {"serviceName": name, "tags": []} for name in services}
    tags = [{"key": f"label.{n}", "type": "string", "value": "something of no use here"} for n in range(3)]
    with gzip.open(path, "wt", compresslevel=1) as file:
        for number, began in enumerate(np.cumsum(draw.exponential(20_000, ROWS // 10)).astype(int).tolist()):
            auth, *shards, db = draw.lognormal(7.5, 0.5, 9).astype(int).tolist()
            merged, trace = 100 + auth + max(shards), draw.bytes(16).hex()
            times = [(0, merged + db + 100), (50, auth), *[(80 + auth, each) for each in shards], (merged, db)]
            ids = [draw.bytes(8).hex() for _ in services]
            spans = [
                {
                    "traceID": trace,
                    "spanID": id_,
                    "operationName": "get",
                    "references": [{"refType": "CHILD_OF", "traceID": trace, "spanID": ids[0]}] if start else [],
                    "startTime": 1_760_000_000_000_000 + began + start,
                    "duration": duration,
                    "tags": tags,
                    "processID": service,
                }
                for id_, service, (start, duration) in zip(ids, services, times, strict=True)
            ]
            file.write("," if number else '{"data":[')
            file.write(json.dumps({"traceID": trace, "spans": spans, "processes": processes}))
        file.write("]}")


def in_a_process(*arguments: str | Path) -> str:
    """The time and the peak memory of a new Python."""
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{time.perf_counter() - began:.1f} s, {megabytes:,.0f} MB"


def main(folder: Path) -> None:
    # These come first, since a child's peak memory starts from its parent's.
    write_traces(traces := folder / "traces.json.gz")
    reading = in_a_process("-c", "import sys, forkjoin_studio as fj; fj.read_traces(sys.argv[1])", traces)
    importing = in_a_process("-m", "forkjoin_studio", "from-traces", traces, "-o", folder / "traced.fjs")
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
    print(f"| a million spans in one gzipped Jaeger file: start Python and read | {reading} |")
    print(f"| the same: `from-traces`, with the check by simulation | {importing} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
