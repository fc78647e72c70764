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
from forkjoin_studio.simulation.rare.influences import cluster_sizes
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

    @property
    def waits(self) -> "Delays":
        """Without the slow jobs' own service."""
        return Delays(Part(self.slow.events, np.zeros_like(self.slow.shares)), self.backlogs)

    def beyond(self, delay: float) -> Part:
        """The backlogs, each with the share of jobs that it delays by more than this.

        Single slow jobs are left out: a percentile's own interval allows for how few of them were seen.
        """
        return Part(self.backlogs.events, share_beyond(self.backlogs, max(delay, 0)))


def share_beyond(backlogs: Part, delay: float | Array) -> Array:
    """The share of jobs that each backlog delays by more than this."""
    return backlogs.shares * np.maximum(1 - delay / np.maximum(backlogs.events.peak, 1e-100), 0)


class AtStation(NamedTuple):
    """What is unseen at one copy of a station: the `delays` of a visit, the `work` that each of its stops brings in a
    unit of time, the part of the count's second moment, and that of the chance of loss."""

    delays: Delays
    work: dict[int, float]
    count_square: float
    lost: float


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
        self._clusters = cluster_sizes(self.traffic)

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

    def of_group(self, group: str, throughput: float, exposure: Exposure) -> Delays:
        """Of its calls, which come at `throughput` to each copy."""
        network = self.traffic.network
        inside = [node for node, boxes in network.boxes.items() if network.groups[group] in boxes]
        stops = [index for node in inside for index in network.stops_at[node]]
        rates = np.zeros(len(network.stops))
        rates[stops] = self.traffic.rates[stops]
        hides = any(subnet.required is not None and subnet.divider in inside for subnet in network.subnets)
        return self._delays(rates, throughput * network.groups[group].total, exposure, hides=hides)

    def _delays(
        self, rates: Array, throughput: float, exposure: Exposure, *, divider: str | None = None, hides: bool = True
    ) -> Delays:
        """For jobs that pass at `throughput` and visit the stops at `rates`. A quorum `hides` some events from them."""
        traffic, throughput = self.traffic, max(throughput, 1e-300)
        slow, backlogs = self._catalogue.to_jobs.slow, self._catalogue.to_jobs.backlogs
        own = rates / np.maximum(traffic.rates, 1e-300)
        mine = own[slow.origin]
        if divider is not None:
            splits = np.isin(slow.origin, traffic.network.stops_at[divider]) & (
                slow.cause == CAUSES.index(Cause.BRANCH)
            )
            mine = np.where(splits, 1.0, mine)
        slow, mine = slow.where(mine > 0), mine[mine > 0]
        # A run meets the long services of one job all at once, or not at all.
        together = self._clusters[slow.origin]
        occasions = mine * (slow.felt if hides else slow.rate) / together
        slow_shares = _unseen_rates(slow, occasions, slow.peak, exposure) * together / throughput

        reach = (np.minimum(traffic.by_node(rates) / throughput, 1) * traffic.knock_on)[backlogs.node]
        backlogs, reach = backlogs.where(reach > 0), reach[reach > 0]
        spans = reach * backlogs.span
        unseen = _unseen_rates(backlogs, backlogs.felt if hides else backlogs.rate, spans * backlogs.peak, exposure)
        slow_rows, rows = slow_shares > 0, unseen > 0
        return Delays(
            Part(slow.where(slow_rows), slow_shares[slow_rows]), Part(backlogs.where(rows), (unseen * spans)[rows])
        )

    def at_stations(self, exposure: Exposure) -> dict[str, AtStation]:
        traffic, catalogue = self.traffic, self._catalogue.at_stations
        services = catalogue.slow.where(catalogue.slow.cause == CAUSES.index(Cause.SERVICE))

        def by_node(events: Events, harm: Array) -> list[Part]:
            """Each node's events that are unseen, with their unseen rates at one copy."""
            rates = _unseen_rates(events, events.rate, harm, exposure, events.node) / traffic.copies[events.node]
            rows = np.flatnonzero(rates)[np.argsort(events.node[rates > 0], kind="stable")]
            events, rates = events.where(rows), rates[rows]
            bounds = np.searchsorted(events.node, np.arange(len(traffic.names) + 1)).tolist()
            spans = [slice(bounds[n], bounds[n + 1]) for n in map(traffic.numbers.__getitem__, traffic.network.queues)]
            return [Part(events.where(span), rates[span]) for span in spans]

        found = {}
        for name, slow, backlogs, overflows in zip(
            traffic.network.queues,
            by_node(services, services.peak),
            by_node(catalogue.backlogs, catalogue.backlogs.span * catalogue.backlogs.peak),
            by_node(catalogue.overflows, catalogue.overflows.span),
            strict=True,
        ):
            rate, shares = traffic.node_rates[traffic.numbers[name]], backlogs.shares * backlogs.events.span
            waiting = np.minimum(backlogs.events.peak * rate, traffic.buffers[traffic.numbers[name]])
            work = slow.shares * slow.events.peak
            found[name] = AtStation(
                Delays(Part(slow.events, slow.shares / max(rate, 1e-300)), Part(backlogs.events, shares)),
                {stop: float(work[slow.events.origin == stop].sum()) for stop in set(slow.events.origin.tolist())},
                float(shares @ waiting**2 / 3),
                float(overflows.shares @ overflows.events.span),
            )
        return found

    def lost(self, exposure: Exposure) -> Part:
        """The unseen part of the chance that a job is lost."""
        events = self._catalogue.to_jobs.overflows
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
