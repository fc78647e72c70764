"""How often a simulation of an ordinary model is called unsettled: `python -m benchmarks.false_alarms [FILE …]`."""

import sys
from pathlib import Path

import forkjoin_studio as fj

SEEDS = 2


def models() -> dict[str, fj.Network]:
    """The examples, and those of the files given that can be solved."""
    found = {name: fj.load_example(name) for name in fj.example_names()}
    for path in map(Path, sys.argv[1:]):
        try:
            network = fj.load(path)
        except fj.ModelError:
            continue
        if all(problem.severity == "warning" for problem in fj.check(network)):
            found[f"{path.parent.name}/{path.stem}"] = network
    return found


def main() -> None:
    runs = alarms = 0
    for name, network in (tried := models()).items():
        for seed in range(SEEDS):
            try:
                result = fj.solve(network, "simulation", seed=seed)
            except fj.MethodError as error:
                print(f"{name}: refused: {error}")
                break
            assert result.run
            runs += 1
            alarms += not result.run.settled
            for warning in result.warnings:
                if warning.startswith("The run"):
                    print(f"{name}, seed {seed}, {result.run.jobs:,} jobs: {warning}", flush=True)
    print(f"{alarms} of {runs} runs of {len(tried)} models were unsettled.")


if __name__ == "__main__":
    main()
