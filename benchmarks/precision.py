"""The time to reach 1% on the mean and p99, beside an earlier commit: `python -m benchmarks.precision [SEEDS]`."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import replace
from pathlib import Path

import forkjoin_studio as fj
from benchmarks.models import fan_out, quorum

EARLIER = "30d70e3"

TIMER = """
import sys, time
import forkjoin_studio as fj
network = fj.load(sys.argv[1])
fj.solve(network, "simulation", precision=0.5, seed=0, threads=1)
start = time.perf_counter()
fj.solve(network, "simulation", precision=0.01, seed=int(sys.argv[2]), threads=1)
print(time.perf_counter() - start)
"""
"""It runs on both commits. The first solve loads the simulator."""


def models() -> dict[str, fj.Network]:
    unequal = [fj.Gamma(mean=0.6 + 0.4 * n / 15, cv=0.5 + n / 15) for n in range(16)]
    return {
        "four M/M/1 branches at load 0.8": fan_out([fj.Exponential(rate=1)] * 4, 0.8),
        "100 lognormal branches, cv 1, at 0.7": fan_out([fj.Lognormal(mean=1, cv=1)] * 100, 0.7),
        "64 lognormal branches, cv 0.3, at 0.9": fan_out([fj.Lognormal(mean=1, cv=0.3)] * 64, 0.9),
        "16 unequal gamma branches at 0.48 to 0.8": fan_out(unequal, 0.8),
        "38 of 40 M/M/1 branches at 0.8": quorum([fj.Exponential(rate=1)] * 40, 38, 0.8),
        "`microservices`": replace(fj.load_example("microservices"), studies=()),
    }


def seconds(checkout: Path, project: Path, seed: int) -> float:
    command = [sys.executable, "-c", TIMER, str(project), str(seed)]
    variables = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.run(command, check=True, cwd=checkout, env=variables, stdout=subprocess.PIPE).stdout)


def main() -> None:
    seeds, here = range(1, 1 + (int(sys.argv[1]) if len(sys.argv) > 1 else 3)), Path(__file__).parents[1]
    archive = subprocess.run(["git", "archive", EARLIER], check=True, cwd=here, stdout=subprocess.PIPE).stdout
    print(f"| Model | At {EARLIER} | Now | Times shorter |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        earlier, project = Path(folder), Path(folder) / "model.fjs"
        files.extractall(earlier, filter="data")
        for name, network in models().items():
            fj.save(network, project)
            pairs = [(seconds(earlier, project, seed), seconds(here, project, seed)) for seed in seeds]
            before, now = map(statistics.mean, zip(*pairs, strict=True))
            print(f"| {name} | {before:.3g} s | {now:.2g} s | {before / now:.3g} |", flush=True)


if __name__ == "__main__":
    main()
