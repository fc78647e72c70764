"""What a timeline must say about its own figures."""

from collections.abc import Iterator, Sequence

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.errors import listing
from forkjoin_studio.results.timeline import Window
from forkjoin_studio.simulation.engine.limits import visits_per_job
from forkjoin_studio.simulation.rare.ladder import Ladder

FEWEST_RUNS = 8
FEWEST_EVENTS = 5
"""What all runs together meet less often than this in a window is taken to be unseen."""


def cautions(network: CompiledNetwork, windows: Sequence[Window], runs: int, backlog: str | None) -> Iterator[str]:
    yield from (problem.message for problem in network.warnings if problem.severity == "warning")
    arrived = _arrivals(windows, runs)
    if left := sum(n * (window.unfinished_probability or 0.0) for n, window in zip(arrived, windows, strict=True)):
        first = next(window for window in windows if window.unfinished_probability)
        yield (
            f"{100 * left / sum(arrived):.2g}% of the jobs had not ended when their runs were given up, and may never "
            f"end. They arrived from time {first.start:.4g} on, and '{backlog}' held the most. Response times are "
            "left out where those jobs could change them."
        )
    if heavy := [stream.node for stream in network.streams if stream.volume and stream.volume.tail_index <= 4]:
        yield (
            f"The volumes of {listing(heavy)} have a heavy tail, so the simulated figures of a station's volume and "
            "their bands may be far off."
        )
    if not any(arrived):
        yield "No job arrived before the end of the timeline."


def too_few_runs(network: CompiledNetwork, windows: Sequence[Window], runs: int) -> Iterator[str]:
    """The warnings that the bands cannot be trusted, any of which leaves the timeline unsettled."""
    arrived = _arrivals(windows, runs)
    if any(arrived) and (rare := _too_rare(network, sum(arrived) / len(windows), runs, windows[0].end)):
        yield (
            f"The long services or the failures at {listing(rare)} are too rare for {runs:,} runs: most windows have "
            "met few or none, and their figures and bands may be far too low. Use more runs or fewer windows."
        )
    if runs < FEWEST_RUNS and not network.is_deterministic:
        yield f"So few runs ({runs}) give only rough bands, or none."


def _arrivals(windows: Sequence[Window], runs: int) -> list[float]:
    """The jobs that arrived in each window, in all runs together."""
    return [runs * (window.arrival_rate or 0.0) * (window.end - window.start) for window in windows]


def _too_rare(network: CompiledNetwork, jobs: float, runs: int, width: float) -> list[str]:
    """The stations where most of the harm comes from events that a window, with `jobs` in all runs, seldom holds.

    At a queue the harm goes with the second moment.
    """
    visits = visits_per_job(network).tolist()
    served = [(stop.node, stop.service, n) for stop, n in zip(network.stops, visits, strict=True) if stop.service]
    ladder = Ladder(law for _, law, _ in served)
    found: dict[str, bool] = {}
    for node, law, count in served:
        row = ladder.index[law]
        harm = ladder.masses[row] * ladder.sizes ** (2 if network.queues[node].servers else 1)
        unseen = ladder.tails[row] < min(FEWEST_EVENTS / (jobs * count), 0.01)
        found[node] = found.get(node) or harm[unseen].sum() > harm.sum() / 2
    for node, queue in network.queues.items():
        if queue.failures and not network.is_deterministic:
            up, down = (law.mean for law in queue.failures)
            met = network.copies(node) * runs * (width + down) / (up + down)
            found[node] = found.get(node) or met < FEWEST_EVENTS
    return [node for node, is_rare in found.items() if is_rare]
