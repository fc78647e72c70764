"""Whether a run can be trusted, and if not, why not and how many jobs it needs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.errors import listing
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import NOT_SETTLED, Metrics
from forkjoin_studio.simulation.long_run import theory
from forkjoin_studio.simulation.long_run.time_scales import shortest_run
from forkjoin_studio.simulation.long_run.warm_up import WarmUp, drifted
from forkjoin_studio.simulation.rare import Exposure, RareEvents
from forkjoin_studio.simulation.rare.unseen import Part

MOST_UNSEEN = 0.1
"""A run has not settled while more than this share of its mean comes from events too rare for it."""

MOST_UNSEEN_OF_TAIL = 0.3
"""The same, for the jobs beyond p99, and for the losses where they are over 1% of all jobs."""

MOST_JOBS = 10**13


class Shortage(NamedTuple):
    """The jobs that a run needs, which may be infinite, and in words what it is too short to see."""

    jobs: float
    cause: str

    def warning(self, jobs: int) -> str:
        """For a run of that many."""
        advice = f"That takes about {self.jobs:,.0f} jobs" if self.jobs < math.inf else "No run is long enough for that"
        return (
            f"{NOT_SETTLED}: it is too short to see {self.cause}. {advice}, and this one had {jobs:,}. "
            "Its figures may be far off."
        )


class Evidence(NamedTuple):
    """A run so far. `halves` is its `Runs.progress` halfway and now, unless it has only just begun."""

    values: Metrics
    widths: Metrics
    exposure: Exposure
    jobs: int
    warm_up: WarmUp
    halves: tuple[Array, Array] | None


class _Unseen(NamedTuple):
    """Events whose part of something may be no more than `allowed`. `effect` says in words what a part is."""

    part: Part
    allowed: float
    effect: str

    @property
    def excess(self) -> float:
        return self.part.total / self.allowed if self.allowed else 0.0


def shortage(rare: RareEvents, values: Metrics, exposure: Exposure, jobs: int) -> Shortage | None:
    """What the model shows a run of this length to be too short for, if anything."""
    found = []
    slowest = shortest_run(rare.traffic.network)
    if exposure.time < slowest.time:
        found.append(Shortage(1.1 * jobs * slowest.time / max(exposure.time, 1e-300), slowest.cause))
    if values.response_time.mean is not None:
        # The mean of a run that has met none of the events lacks all of their part.
        mean = max(values.response_time.mean, rare.of_jobs(exposure).mean)

        def worst(factor: float) -> _Unseen:
            return max(_unseen(rare, values, mean, exposure.times(factor)), key=lambda unseen: unseen.excess)

        if (now := worst(1)).excess > 1:
            low, high = 1.0, 2.0 * MOST_JOBS / jobs
            while high > 1.1 * low:
                middle = math.sqrt(low * high)
                # The margin keeps a run of the length advised from failing by chance.
                low, high = (middle, high) if worst(middle).excess > 0.8 else (low, middle)
            found.append(
                Shortage(
                    jobs * high, f"{rare.blame(now.part)}, which {now.effect.format(float(f'{now.part.total:.2g}'))}"
                )
            )
    if not found:
        return None
    needed, cause = max(found)
    return Shortage(_rounded_up(needed), cause)


def _unseen(rare: RareEvents, values: Metrics, mean: float, exposure: Exposure) -> Iterator[_Unseen]:
    delays, times = rare.of_jobs(exposure), values.response_time
    yield _Unseen(delays.in_mean, MOST_UNSEEN * mean, "add about {:,g} to the mean response time")
    if times.p99 is not None and times.p50 is not None:
        late = delays.beyond(times.p99 - times.p50)
        yield _Unseen(late, MOST_UNSEEN_OF_TAIL * 0.01, "delay about {:.1%} of the jobs past this run's p99")
    lost = max(MOST_UNSEEN_OF_TAIL * (values.loss_probability or 0.0), 0.01)
    yield _Unseen(rare.lost(exposure), lost, "lose about {:.0%} of the jobs")
    yield _Unseen(rare.pace(exposure), MOST_UNSEEN, "make up about {:.0%} of the time or of the arrivals")
    yield _Unseen(rare.volume(exposure), MOST_UNSEEN, "make up about {:.0%} of the volume")


def _rounded_up(jobs: float) -> float:
    """To two digits; infinite past what a run can be asked for."""
    if jobs > MOST_JOBS:
        return math.inf
    step = 10 ** max(math.floor(math.log10(jobs)) - 1, 0)
    return float(math.ceil(jobs / step) * step)


def doubt(network: CompiledNetwork, run: Evidence, short: Shortage | None) -> str | None:
    """The warning of a run that has not settled."""
    shortages = [short] if short else []
    if slowest := run.warm_up.too_slow:
        # A warm-up may take four times as long as the run that it precedes.
        jobs = run.jobs * slowest.time * run.exposure.replications / max(run.exposure.time, 1e-300) / 2
        shortages.append(Shortage(_rounded_up(max(jobs, 2 * run.jobs)), slowest.cause))
    if shortages:
        return max(shortages).warning(run.jobs)
    means = theory.known_means(network)
    for node, simulated, known in theory.disagreements(means, run.values, run.widths, *run.exposure[:2]):
        return (
            f"{NOT_SETTLED}: a visit to '{node}' took {simulated:.4g} on average, where theory gives "
            f"{known:.4g}. Its figures and their intervals may be far off. Run more jobs."
        )
    # Where nothing is random, any steady drift is a transient that has not ended.
    least = 1e-6 if network.is_deterministic else 0.02
    if run.warm_up.settled and not (run.halves and drifted(*run.halves, least=least)):
        return None
    fullest = sorted(network.queues, key=lambda node: -(run.values.nodes[node].mean_count or 0))[:1]
    return (
        f"{NOT_SETTLED}: its figures were still drifting, and {listing(fullest)} holds the most. They "
        "and their intervals may be far off. Run more jobs, or lower the load."
    )
