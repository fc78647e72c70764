"""The number of jobs and their total volume at a station with infinite servers (Lisovskaya and Moiseeva 2016).

All second moments follow from each source's mean number present and its second factorial cumulant, E[N(N − 1)] − E[N]²,
called `pairs` here. It is 0 for Poisson arrivals. The exact method and the Gaussian approximation differ only in how
they compute it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np
from numpy.polynomial import legendre

from forkjoin_studio.compiler import Feature, Stream
from forkjoin_studio.compiler.lone import LoneStation
from forkjoin_studio.errors import MethodError
from forkjoin_studio.probability.calculus.operations import Calculus
from forkjoin_studio.probability.calculus.panels import GAUSS_NODES, GAUSS_WEIGHTS, gauss_points
from forkjoin_studio.probability.distributions.arrivals import Markovian, as_markovian
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.queues.waiting import NO_WAIT
from forkjoin_studio.results import NodeMetrics, Request, Result
from forkjoin_studio.solvers.stations.common import CLASSES, Outcome, calculus_of, station_result, station_solver

MOST_ORDER = 60
OVERFLOWS = ("0.01", "0.001", "1e-06")

Pairs = Callable[[Markovian, Array, Array], float]
"""Computes the factorial cumulant from the arrivals, the widths of time intervals, and each mark's survival function of
service at each interval's Gauss points.
"""


def _drift(process: Markovian) -> tuple[Array, Array, Array]:
    """A nonsingular A, and a and b for each mark, such that the arrival rate's autocovariance is Σ aⱼ·exp(At)·bₖ."""
    generator, phases = process.hidden + process.marked.sum(axis=0), process.phases
    after = phases @ process.marked - np.outer(process.rates, phases)
    return generator - (np.abs(generator).max() or 1.0) * phases, after, process.marked.sum(axis=2)


def exact_pairs(process: Markovian, widths: Array, survival: Array) -> float:
    """2∬ S(s)·c(t − s)·S(t) over s < t, as 2∫ S·y·b with y' = yA + S·a.

    Galerkin's method with polynomials on each piece solves that equation however stiff it is.
    """
    drift, after, before = _drift(process)
    degrees = np.arange(16 if len(widths) < 2000 else 4)
    norms = np.sqrt(2 * degrees + 1.0)
    basis = legendre.legvander(GAUSS_NODES, len(degrees) - 1) * norms * GAUSS_WEIGHTS[:, None] / 2
    gaps = np.subtract.outer(degrees, degrees)
    derivative = np.kron(np.outer(norms, norms) * np.where(gaps > 0, (-1.0) ** gaps, 1.0), np.eye(len(drift)))
    coupling = np.kron(np.eye(len(degrees)), drift.T)
    state, total = np.zeros(len(drift)), 0.0
    for width, terms in zip(widths, np.einsum("kpn,nd->pdk", survival, basis), strict=True):
        source = np.outer(norms * (-1.0) ** degrees, state) + width * terms @ after
        path = np.linalg.solve(derivative - width * coupling, source.ravel()).reshape(source.shape)
        total += 2 * width * float((path * (terms @ before)).sum())
        state = norms @ path
    return total


def asymptotic_pairs(process: Markovian, widths: Array, survival: Array) -> float:
    """κ·∫S², the limit when the arrival phase changes much faster than services end: formulas (7) and (8)."""
    drift, after, before = _drift(process)
    return float((2 * after @ np.linalg.solve(-drift, before.T) * _overlaps(widths, survival)).sum())


def _overlaps(widths: Array, survival: Array) -> Array:
    """∫ Sⱼ·Sₖ for each pair of marks."""
    return np.einsum("jpn,kpn,p,n->jk", survival, survival, widths, GAUSS_WEIGHTS / 2, optimize=True)


def _sources(station: LoneStation, pairs: Pairs, calculus: Calculus) -> Iterator[tuple[Stream, float, float]]:
    """Each source, with the mean and the second factorial cumulant of its number at all copies."""
    for stream in station.network.streams:
        process = as_markovian(stream.arrivals, MOST_ORDER)
        assert process is not None
        laws = [station.services[position or 0] for position in station.marks(stream)]
        mean = float(stream.job_rates @ [law.mean for law in laws])
        if len(process.hidden) == 1 and len(stream.batch) == 1:
            yield stream, mean, 0.0
            continue
        tables = [calculus.table(law) for law in laws]
        breaks = [t.atoms.times for t in tables] + [t.panels.edges for t in tables if t.panels is not None]
        edges = np.union1d([0.0], np.concatenate(breaks))
        if len(edges) < 200:
            # Refine the start of each interval, where the transient after a jump in S decays.
            edges = np.append(
                (edges[:-1, None] + np.outer(np.diff(edges), [0, 1e-3, 0.01, 0.06, 0.25, 0.6])), edges[-1]
            )
        points, widths = gauss_points(edges[:-1], edges[1:])[0], np.diff(edges)
        survival = np.array([law.sf(points) for law in laws])
        sizes, chances = np.arange(1, len(stream.batch) + 1), np.array(stream.batch)
        together = float(chances @ (sizes * (sizes - 1)) * process.rates @ np.diag(_overlaps(widths, survival)))
        yield stream, mean, together + float(chances @ sizes) ** 2 * pairs(process, widths, survival)


def with_moments(metrics: NodeMetrics, station: LoneStation, pairs: Pairs, calculus: Calculus) -> NodeMetrics:
    count = variance = volume = volume_variance = covariance = 0.0
    for stream, everywhere, all_pairs in _sources(station, pairs, calculus):
        # Each job is at a given copy with probability 1/copies, and each pair with the square of that.
        mean, excess = everywhere / station.copies, all_pairs / station.copies**2
        count, variance = count + mean, variance + mean + excess
        if (law := stream.volume) and mean:
            volume += mean * law.mean
            volume_variance += mean * law.variance + (mean + excess) * law.mean**2
            covariance += (mean + excess) * law.mean
    metrics = replace(metrics, mean_count=count, count_std=math.sqrt(max(variance, 0)))
    if Feature.VOLUME not in station.network.uses:
        return metrics
    spread = math.sqrt(max(volume_variance, 0))
    return replace(metrics, mean_volume=volume, volume_std=spread, count_volume_covariance=covariance)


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
    metrics, exact = (
        with_moments(NodeMetrics(), station, pairs, calculus) for pairs in (asymptotic_pairs, exact_pairs)
    )
    metrics = replace(metrics, memory_for_overflow={key: memory_for(metrics, float(key)) for key in OVERFLOWS})
    outcomes = [
        Outcome(1.0, {}, rate * law.mean, wait=NO_WAIT)
        for rate, law in zip(station.rates, station.services, strict=True)
    ]
    warning = (
        f"The Gaussian gives the volume a standard deviation of {metrics.volume_std:.5g}; the exact one is "
        f"{exact.volume_std:.5g}. The real volume is skewed, so rare overflows can need more memory than it says."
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
