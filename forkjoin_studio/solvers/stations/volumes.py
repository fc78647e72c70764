"""The number of jobs and their total volume at a station with infinite servers (Lisovskaya and Moiseeva 2016).

All second moments follow from each source's mean number present and its second factorial cumulant. The exact method and
the Gaussian approximation differ only in the formula for those. Both hold from an empty start, and the long run is
their limit.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from forkjoin_studio.compiler import Feature, Stream
from forkjoin_studio.compiler.lone import LoneStation
from forkjoin_studio.errors import MethodError
from forkjoin_studio.probability.calculus.operations import Calculus
from forkjoin_studio.probability.calculus.panels import gauss_points
from forkjoin_studio.probability.distributions.arrivals import Markovian, Renewal, as_markovian
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.laws import Law
from forkjoin_studio.probability.queues.infinite_servers import Feed, Formula, asymptotic, exact
from forkjoin_studio.probability.queues.waiting import NO_WAIT
from forkjoin_studio.results import NodeMetrics, Request, Result
from forkjoin_studio.results.contents import Contents, contents_of, figures_from
from forkjoin_studio.solvers.stations.common import CLASSES, Outcome, calculus_of, station_result, station_solver

MOST_ORDER = 60
OVERFLOWS = ("0.01", "0.001", "1e-06")

_MOST_JUMPS = 20
"""Where the service has more point masses, each is too small to need intervals of its own after it."""


def _source(station: LoneStation, stream: Stream) -> tuple[Markovian, list[Law]]:
    """Its process, and the service of each mark."""
    process = as_markovian(stream.arrivals, MOST_ORDER)
    assert process is not None
    return process, [station.services[position or 0] for position in station.marks(stream)]


def _edges(process: Markovian, laws: Sequence[Law], calculus: Calculus) -> Array:
    """From 0 to where all services have ended. Between two of them the moments are nearly polynomials in time."""
    tables = [calculus.table(law) for law in laws]
    jumps = np.unique(np.concatenate([[0.0], *(table.atoms.times for table in tables)]))
    edges = np.unique(np.concatenate([jumps, *(table.panels.edges for table in tables if table.panels is not None)]))
    if len(edges) < 200:
        # Refine the start of each interval, where the transient after a corner in S decays.
        edges = np.append(edges[:-1, None] + np.outer(np.diff(edges), [0, 1e-3, 0.01, 0.06, 0.25, 0.6]), edges[-1])
    if len(jumps) <= _MOST_JUMPS and len(process.hidden) > 1:
        # After a jump the phases settle at their own pace. Nearly regular arrivals oscillate while they do.
        edges = np.union1d(edges, np.add.outer(jumps, 1.15 ** np.arange(80) / np.abs(process.hidden).max()))
    return edges


def _feed(stream: Stream, process: Markovian, laws: Sequence[Law], edges: Array) -> Feed:
    points = gauss_points(edges[:-1], edges[1:])[0]
    return Feed(process, stream.batch, np.diff(edges), np.array([law.sf(points) for law in laws]))


def _moments(station: LoneStation, cumulants: Iterable[Sequence[Array | float]]) -> list[Array]:
    """From each source's cumulants at all copies: one copy's two means, two variances and covariance."""
    terms = []
    for stream, (everywhere, pairs) in zip(station.network.streams, cumulants, strict=True):
        # Each job is at a given copy with probability 1/copies, and each pair with the square of that.
        mean = everywhere / station.copies
        variance = mean + pairs / station.copies**2
        size, spread = (law.mean, law.variance) if (law := stream.volume) and np.any(mean) else (0.0, 0.0)
        terms.append(np.array([mean, mean * size, variance, mean * spread + variance * size**2, variance * size]))
    return list(np.sum(terms, axis=0))


def with_moments(
    metrics: NodeMetrics, station: LoneStation, calculus: Calculus, formula: Formula = exact
) -> NodeMetrics:
    """Those of the long run."""

    def limit(stream: Stream) -> tuple[float, float]:
        process, laws = _source(station, stream)
        mean = float(stream.job_rates @ [law.mean for law in laws])
        if len(process.hidden) == 1 and len(stream.batch) == 1:
            return mean, 0.0
        feed = _feed(stream, process, laws, _edges(process, laws, calculus))
        return mean, float(formula(feed, calculus.checkpoint).pairs[-1:].sum())

    count, volume, variance, volume_variance, covariance = map(
        float, _moments(station, map(limit, station.network.streams))
    )
    metrics = replace(metrics, mean_count=count, count_std=math.sqrt(max(variance, 0)))
    if Feature.VOLUME not in station.network.uses:
        return metrics
    spread = math.sqrt(max(volume_variance, 0))
    return replace(metrics, mean_volume=volume, volume_std=spread, count_volume_covariance=covariance)


def from_empty(station: LoneStation, times: Array, request: Request) -> dict[str, list[Contents]]:
    """By each method, what the station holds at these rising times above 0. `SOLVER` must accept the model.

    As in a simulation, a Markovian source starts in its stationary phase, and a renewal one with a whole interval.
    """
    calculus, formulas = calculus_of(request), {"exact": exact, "gaussian": asymptotic}
    cumulants: dict[str, list[list[Array]]] = {method: [] for method in formulas}
    for stream in station.network.streams:
        process, laws = _source(station, stream)
        edges = _edges(process, laws, calculus)
        edges = np.union1d(edges[edges < times[-1]], times)
        feed, ends = _feed(stream, process, laws, edges), np.searchsorted(edges, times) - 1
        if isinstance(stream.arrivals, Renewal):
            feed = replace(feed, start=process.phases @ process.marked[0] / process.rates[0])
        for method, formula in formulas.items():
            cumulants[method].append([values[ends] for values in formula(feed, calculus.checkpoint)])
    return {method: contents_of(figures_from(*_moments(station, own))) for method, own in cumulants.items()}


def moment_objections(station: LoneStation) -> list[str]:
    if station.queue.servers is not None:
        return [f"It needs infinite servers ('{station.node}')."]
    if any(as_markovian(stream.arrivals, MOST_ORDER) is None for stream in station.network.streams):
        return [f"It needs Markovian arrivals or phase-type intervals, of at most {MOST_ORDER} phases."]
    return ["It needs a finite mean service time."] if any(law.tail_index <= 1 for law in station.services) else []


def memory_for(metrics: NodeMetrics, overflow: float) -> float:
    """The volume that a normal law with these moments exceeds with that probability."""
    if not 0 < overflow <= 0.5:
        raise MethodError(f"The chance of overflow must be above 0 and at most 0.5, not {overflow!r}.")
    return (metrics.mean_volume or 0.0) - NormalDist().inv_cdf(overflow) * (metrics.volume_std or 0.0)


def _objections(station: LoneStation) -> list[str]:
    volumes = [stream.volume for stream in station.network.streams if stream.volume]
    if not volumes or any(law.tail_index <= 2 for law in volumes):
        return ["It needs a source whose jobs have a volume, of finite variance."]
    return moment_objections(station)


def _run(station: LoneStation, request: Request) -> Result:
    calculus = calculus_of(request)
    metrics, true = (with_moments(NodeMetrics(), station, calculus, formula) for formula in (asymptotic, exact))
    metrics = replace(metrics, memory_for_overflow={key: memory_for(metrics, float(key)) for key in OVERFLOWS})
    outcomes = [
        Outcome(1.0, {}, rate * law.mean, wait=NO_WAIT)
        for rate, law in zip(station.rates, station.services, strict=True)
    ]
    warning = (
        f"The Gaussian gives the volume a standard deviation of {metrics.volume_std:.5g}; the exact one is "
        f"{true.volume_std:.5g}. The real volume is skewed, so rare overflows can need more memory than it says."
    )
    result = station_result(station, "count and volume as a Gaussian", metrics, outcomes, calculus)
    return replace(result, method="gaussian", accuracy="approximate", warnings=(warning,))


SOLVER = station_solver(
    "the Gaussian approximation",
    "gaussian",
    _run,
    CLASSES | {Feature.NON_POISSON, Feature.BATCH, Feature.VOLUME, Feature.COPIES},
    _objections,
)
