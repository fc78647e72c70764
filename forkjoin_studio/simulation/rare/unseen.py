"""The part of each figure that comes from events too rare, or too long, for a run.

That part is what the most harmful events contribute, taking as many as the run would meet `FEWEST` times in all,
together with any that the warm-up was too short to let finish.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.compiler.graph import downstream
from forkjoin_studio.probability.distributions.distribution import Array, Indices
from forkjoin_studio.results import Metrics
from forkjoin_studio.simulation.rare.catalogue import catalogue_of
from forkjoin_studio.simulation.rare.events import CAUSES, Cause, Events
from forkjoin_studio.simulation.rare.traffic import Traffic

FEWEST = 5
"""Events that a run expects to meet no more often than this count as unseen."""


class Exposure(NamedTuple):
    """How long a simulation ran, in the model's unit: in all its replications together, and in each one's warm-up."""

    time: float
    replications: int
    warm_up: float

    def times(self, factor: float) -> "Exposure":
        return self._replace(time=self.time * factor)


class Part(NamedTuple):
    """Some events, and the unseen share of the jobs, the time or the volume that each affects."""

    events: Events
    shares: Array

    @property
    def total(self) -> float:
        return float(self.shares.sum())


class Delays(NamedTuple):
    """Unseen delays of some response time: of single jobs by `peak`, and of a backlog by anything up to it."""

    slow: Part
    backlogs: Part

    @property
    def in_mean(self) -> Part:
        """The events, each with its part of the mean."""
        parts = [self.slow.shares * self.slow.events.peak, self.backlogs.shares * self.backlogs.events.peak / 2]
        return Part(Events.joined([self.slow.events, self.backlogs.events]), np.concatenate(parts))

    @property
    def mean(self) -> float:
        return float(self.slow.shares @ self.slow.events.peak + self.backlogs.shares @ self.backlogs.events.peak / 2)

    @property
    def square(self) -> float:
        """Their part of the second moment."""
        slow, backlogs = (float(part.shares @ part.events.peak**2) for part in self)
        return slow + backlogs / 3

    def beyond(self, delay: float) -> Part:
        """The backlogs, each with the share of jobs that it delays by more than this.

        Single slow jobs are left out: a percentile's own interval allows for how few of them were seen.
        """
        events = self.backlogs.events
        return Part(events, self.backlogs.shares * np.maximum(1 - max(delay, 0) / np.maximum(events.peak, 1e-300), 0))


class AtStations(NamedTuple):
    """By node: the unseen parts of a visit's mean and of the work, the share of time in an unseen backlog, the unseen
    parts of the count's second moment and of the chance of loss."""

    mean: Array
    work: Array
    backlogged: Array
    count_square: Array
    lost: Array


def _unseen_rates(
    events: Events, rates: Array, harm: Array, exposure: Exposure, groups: Indices | None = None
) -> Array:
    """The unseen part of each event's rate. Events in different `groups` are ranked apart."""
    keys = (-harm,) if groups is None else (-harm, groups)
    order = np.lexsort(keys)
    expected = np.minimum(rates[order] * exposure.time, FEWEST)
    before = np.cumsum(expected) - expected
    if groups is not None:
        before -= before[np.searchsorted(groups[order], groups[order])]
    rarest = np.empty(len(order))
    rarest[order] = np.clip(FEWEST - before, 0, expected) / exposure.time
    unfinished = np.clip((events.duration - exposure.warm_up) * exposure.replications / exposure.time, 0, 1)
    return np.maximum(rarest, rates * unfinished)


class RareEvents:
    """A model's rare events. `measure` gives a run's figures, and is called only if the flows depend on them."""

    def __init__(self, network: CompiledNetwork, measure: Callable[[], Metrics]) -> None:
        self.traffic = Traffic(network, measure)
        self._catalogue = catalogue_of(self.traffic)

    def blame(self, part: Part) -> str:
        """The cause and the node that contribute most, in words."""
        keys = self.traffic.node_of[part.events.origin] * len(CAUSES) + part.events.cause
        node, cause = divmod(int(np.bincount(keys, part.shares).argmax()), len(CAUSES))
        return CAUSES[cause].at(self.traffic.names[node])

    def of_jobs(self, exposure: Exposure) -> Delays:
        return self._delays(self.traffic.rates, self.traffic.throughput, exposure)

    def of_classes(self, exposure: Exposure) -> dict[int, Delays]:
        """By the class in which the jobs begin."""
        traffic, stops = self.traffic, self.traffic.network.stops
        entries: dict[int, dict[int, float]] = {}
        for stop, rate in traffic.entries.items():
            entries.setdefault(stops[stop].job_class, {})[stop] = rate
        if len(entries) < 2:
            return dict.fromkeys(entries, self.of_jobs(exposure))
        flows = traffic.flows_from(list(entries.values())).T * traffic.rates / np.maximum(traffic.offered, 1e-300)
        return {
            job_class: self._delays(np.maximum(rates, 0), sum(own.values()), exposure)
            for (job_class, own), rates in zip(entries.items(), flows, strict=True)
        }

    def of_divider(self, divider: str, exposure: Exposure) -> Delays:
        """From split to merge."""
        network = self.traffic.network
        stops = network.stops_at[divider]
        subnets = [network.subnets[subnet] for index in stops if (subnet := network.stops[index].subnet) is not None]
        inside = downstream(network.stops, network.subnets, (b.target for subnet in subnets for b in subnet.branches))
        rates = np.zeros(len(network.stops))
        rates[inside] = self.traffic.rates[inside]
        hides = any(subnet.required is not None for subnet in subnets)
        return self._delays(rates, float(self.traffic.rates[stops].sum()), exposure, divider=divider, hides=hides)

    def _delays(
        self, rates: Array, throughput: float, exposure: Exposure, *, divider: str | None = None, hides: bool = True
    ) -> Delays:
        """For jobs that pass at `throughput` and visit the stops at `rates`. A quorum `hides` some events from them."""
        traffic, throughput = self.traffic, max(throughput, 1e-300)
        slow, backlogs = self._catalogue.slow, self._catalogue.backlogs
        own = rates / np.maximum(traffic.rates, 1e-300)
        mine = own[slow.origin]
        if divider is not None:
            splits = np.isin(slow.origin, traffic.network.stops_at[divider]) & (
                slow.cause == CAUSES.index(Cause.BRANCH)
            )
            mine = np.where(splits, 1.0, mine)
        slow, mine = slow.where(mine > 0), mine[mine > 0]
        slow_shares = _unseen_rates(slow, mine * (slow.felt if hides else slow.rate), slow.peak, exposure) / throughput

        reach = (np.minimum(traffic.by_node(rates) / throughput, 1) * traffic.knock_on)[backlogs.node]
        backlogs, reach = backlogs.where(reach > 0), reach[reach > 0]
        spans = reach * backlogs.span
        unseen = _unseen_rates(backlogs, backlogs.felt if hides else backlogs.rate, spans * backlogs.peak, exposure)
        return Delays(Part(slow, slow_shares), Part(backlogs, unseen * spans))

    def at_stations(self, exposure: Exposure) -> AtStations:
        traffic, size = self.traffic, len(self.traffic.names)
        services = self._catalogue.slow.where(self._catalogue.slow.cause == CAUSES.index(Cause.SERVICE))
        backlogs, overflows = self._catalogue.backlogs, self._catalogue.overflows

        def unseen(events: Events, harm: Array) -> Array:
            return _unseen_rates(events, events.rate, harm, exposure, events.node)

        def summed(events: Events, values: Array) -> Array:
            return np.bincount(events.node, values, size).astype(float)

        work = summed(services, unseen(services, services.peak) * services.peak)
        shares = unseen(backlogs, backlogs.span * backlogs.peak) * backlogs.span
        waiting = np.minimum(backlogs.peak * traffic.node_rates[backlogs.node], traffic.buffers[backlogs.node])
        return AtStations(
            mean=work / np.maximum(traffic.node_rates, 1e-300) + summed(backlogs, shares * backlogs.peak / 2),
            work=work,
            backlogged=summed(backlogs, shares),
            count_square=summed(backlogs, shares * waiting**2 / 3),
            lost=summed(overflows, unseen(overflows, overflows.span) * overflows.span),
        )

    def lost(self, exposure: Exposure) -> Part:
        """The unseen part of the chance that a job is lost."""
        events = self._catalogue.overflows
        reach = np.minimum(self.traffic.node_rates / (self.traffic.throughput or math.inf), 1)[events.node]
        return _shares(events, events.span * reach, exposure)

    def pace(self, exposure: Exposure) -> Part:
        """The unseen share of the time or of the arrivals, by which every rate and mean count may be off."""
        return _shares(self._catalogue.lulls, self._catalogue.lulls.span, exposure)

    def volume(self, exposure: Exposure) -> Part:
        """The unseen share of the jobs' volume."""
        return _shares(self._catalogue.volumes, self._catalogue.volumes.span, exposure)


def _shares(events: Events, spans: Array, exposure: Exposure) -> Part:
    return Part(events, _unseen_rates(events, events.rate, spans, exposure) * spans)
