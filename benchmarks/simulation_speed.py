"""The event loop's speed on Osipov's four-station network alone: `python -m benchmarks.simulation_speed`."""

from functools import partial

from benchmarks.simulation import OSIPOV, ours, speed


def main() -> None:
    ours(OSIPOV, 1000)
    for threads in (1, 2):
        rate = speed(partial(ours, OSIPOV, 8_000_000, threads))
        print(f"threads={threads}: {rate:.3g} million service completions a second", flush=True)


if __name__ == "__main__":
    main()
