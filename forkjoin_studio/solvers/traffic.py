"""The flows through an infinite-server network whose groups time out, retry and fall back.

An attempt that times out and carries on still makes all of its visits, so the flows follow from the passages' mean
numbers of steps. What cancellation can cut short is marked as unknown, unless the attempt is one visit to a station.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.probability.calculus.endings import mean_time
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.queues.waiting import NO_WAIT
from forkjoin_studio.solvers.passages import Call, Passage, Passages, failures, successes
from forkjoin_studio.solvers.visits import Visits, delay_visits, mixed


@dataclass
class _Flow:
    """A passage's rate, and whether it may be cancelled, belong to an attempt that fails, or outlast its caller."""

    rate: float = 0.0
    cancelled: bool = False
    wasted: bool = False
    lingers: bool = False

    def add(self, other: "_Flow") -> None:
        self.rate += other.rate
        self.cancelled |= other.cancelled
        self.wasted |= other.wasted
        self.lingers |= other.lingers


class Traffic:
    """The flows of all copies together, given the rate at which jobs begin at each of the `starts`.

    Attributes:
        arrivals: The rate into each stop of a divider, integrator or sink.
        visits: The visits to each stop of a station, in parts.
        calls: For each group, the rate of the calls that begin at each stop.
        wasted: For each station, the mean number in service whose attempt will fail or has failed.
        unknown: The nodes and groups whose figures cancellation changes.
        unknown_waste: The stations for which `wasted` is incomplete.
        lingering: The stations at which a job may still have work after it has moved on.
    """

    def __init__(self, network: CompiledNetwork, passages: Passages, starts: Mapping[int, float]) -> None:
        self._network, self._passages = network, passages
        self.arrivals: dict[int, float] = defaultdict(float)
        self.visits: dict[int, list[Visits]] = defaultdict(list)
        self.calls: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        self.wasted: dict[str, float] = defaultdict(float)
        self.unknown: set[str] = set()
        self.unknown_waste: set[str] = set()
        self.lingering: set[str] = set()
        self._flows: dict[Passage, _Flow] = defaultdict(_Flow)
        for start, rate in starts.items():
            self._flows[passages.passage(None, start)].rate += rate
        for passage in reversed(passages.solved.values()):
            if passage in self._flows:
                self._follow(passage, self._flows[passage])

    def _follow(self, passage: Passage, outer: _Flow) -> None:
        flow, stops = _Flow(), self._network.stops
        flow.add(outer)
        call = None if passage.group is None else self._passages.call(passage.group, passage.start)
        if call:
            carries_on = call.timeout_chance > 0 and not call.cancels
            flow.add(_Flow(cancelled=call.cancels, wasted=bool(failures(call.attempt)), lingers=carries_on))
        else:
            for end, ending in passage.endings.items():
                if isinstance(end, int):
                    self._arrive(end, flow.rate * ending.chance, flow)
        self._enter_plain_groups(passage, flow)
        for step, visits in zip(passage.steps, passage.visits.tolist(), strict=True):
            stop, rate = stops[step.stop], flow.rate * visits
            if step.group is not None:
                inner = self._passages.call(step.group, step.stop)
                self._begin_calls(step.group, step.stop, rate, flow)
                self._flows[inner.inside].add(
                    _Flow(rate * inner.mean_attempts, flow.cancelled, flow.wasted, flow.lingers)
                )
            elif stop.subnet is not None:
                self._arrive(step.stop, rate, flow)
                self._split(stop.subnet, rate, flow)
            elif stop.service is not None:
                if call and len(passage.steps) == 1 and not passage.links:
                    own, unaccounted = self._only_visit(stop.node, stop.service, call, rate), outer
                else:
                    own, unaccounted = delay_visits(rate, stop.service), flow
                self.visits[step.stop].append(own)
                if unaccounted.cancelled:
                    self.unknown.add(stop.node)
                if unaccounted.wasted:
                    self.unknown_waste.add(stop.node)
                if flow.lingers:
                    self.lingering.add(stop.node)

    def _arrive(self, index: int, rate: float, flow: _Flow) -> None:
        self.arrivals[index] += rate
        if flow.cancelled:
            self.unknown.add(self._network.stops[index].node)

    def _begin_calls(self, group: str, start: int, rate: float, flow: _Flow) -> None:
        self.calls[group][start] += rate
        if flow.cancelled:
            self.unknown.add(group)

    def _enter_plain_groups(self, passage: Passage, flow: _Flow) -> None:
        steps = passage.steps
        moves = [(steps[i].boxes, steps[j], float(passage.visits[i]) * chance) for i, j, chance in passage.links]
        for before, step, share in [((), steps[0], 1.0), *moves] if steps else ():
            for group in (group for group in step.boxes if group not in before):
                self._begin_calls(group, step.stop, flow.rate * share, flow)

    def _split(self, number: int, rate: float, flow: _Flow) -> None:
        subnet = self._network.subnets[number]
        leaves_some = subnet.required is not None or bool(self._passages.merges[number].failures)
        cancelled, lingers = flow.cancelled or (leaves_some and subnet.cancel), flow.lingers or leaves_some
        for branch in subnet.branches:
            inner = _Flow(rate * branch.mean_count, cancelled, flow.wasted, lingers)
            self._flows[self._passages.passage(None, branch.target)].add(inner)

    def _only_visit(self, node: str, service: Analytic, call: Call, rate: float) -> Visits:
        """The visits to a station that are whole attempts."""
        in_time = successes(call.attempt)
        useful, present = rate * mean_time(in_time), rate * call.mean_stay
        self.wasted[node] += max(present - useful, 0.0) if call.timeout_chance else 0.0
        if not call.cancels:
            return delay_visits(rate, service)
        served, time = rate * sum(ending.chance for ending in in_time), mixed(in_time) if in_time else None
        return Visits(served, present, time, NO_WAIT, cancelled=rate * call.timeout_chance, completing=useful)
