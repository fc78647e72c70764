"""What the canvas shows beyond the drawing: loads, flows, failures, which branch is last, and highlighted routes."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.compiler.stops import Fallback
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.model import EdgeId, Network
from forkjoin_studio.model.formulas import evaluated_or_default
from forkjoin_studio.results import Result
from forkjoin_studio.results.failures import failures_of, percentage
from forkjoin_studio.results.text import has_quorum
from forkjoin_studio.results.timeline import Timeline

Traffic = tuple[str, str | None]
"""The jobs or fragments whose routes are highlighted: ("class", id), or ("divider", id or None for whole jobs)."""

SMALLEST_FAILURE = 1e-6
"""A smaller share that fails gets no mark."""

LEAST_BOTTLENECK = 0.5
"""The busiest station is called the bottleneck only from this utilisation on."""


class Percentage(NamedTuple):
    """A fraction of 1 and its text."""

    text: str
    value: float
    emphasised: bool = False


@dataclass
class Marks:
    """What is written on the drawing.

    `loads` are by station, router or channel. `flows` are throughputs as fractions of the largest. `last_to_arrive` has
    the probability that a branch finishes last, by its divider and first node. `times` are the groups' response times.
    `failures` say how many fail at a station or group, and `failures_within` count those inside a group too.
    While the canvas is coloured by the slow jobs' time, `loads` has its shares, also for groups with all inside them,
    and `group_shares` has those of the groups' own pools and retries.
    """

    loads: dict[str, Percentage] = field(default_factory=dict)
    flows: dict[EdgeId, float] = field(default_factory=dict)
    last_to_arrive: dict[tuple[str, str], Percentage] = field(default_factory=dict)
    bottleneck: str | None = None
    times: dict[str, str] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    failures_within: dict[str, str] = field(default_factory=dict)
    group_shares: dict[str, Percentage] = field(default_factory=dict)


def _transitions(compiled: CompiledNetwork) -> Iterator[tuple[int, int, EdgeId | None, float]]:
    """Each transition between stops: origin, target, drawn edge, and the mean number that take it per visit."""
    for index, stop in enumerate(compiled.stops):
        yield from ((index, r.target, r.drawn_edge, r.probability) for r in stop.routes)
        for branch in () if stop.subnet is None else compiled.subnets[stop.subnet].branches:
            yield index, branch.target, branch.drawn_edge, branch.mean_count


def _percentage(value: float, mark: str = "") -> Percentage:
    """A value below 1 is never rounded up to 100%."""
    return Percentage(
        f"{mark}{value:.1%}"
        if 0.995 <= value < 0.9995
        else f"{mark}>99.9%"
        if 0.9995 <= value < 1
        else f"{mark}{value:.0%}",
        value,
    )


def _time(value: float) -> str:
    return "∞" if math.isinf(value) else f"{value:.0f}" if 100 <= value < 1e6 else f"{value:.3g}"


def _failures(network: Network, result: Result, mark: str, *, within: bool) -> dict[str, str]:
    """The share of all jobs that fail at each place, or else that of a group's calls that fall back."""

    def text(share: float) -> str:
        return mark + percentage(float(f"{share:.2g}") if share < 0.99 else share)

    shares: dict[str, float] = defaultdict(float)
    for failure in failures_of(result):
        for place in (failure.place, *(group.id for group in network.groups_round(failure.place) if within)):
            shares[place] += failure.share
    calls = {
        g.id: result.groups[g.id].failure_probability for g in network.groups if g.fallback and g.id in result.groups
    }
    words = {name: f"{text(share)} fall back" for name, share in calls.items() if share and share >= SMALLEST_FAILURE}
    return words | {
        place: f"{text(share)} of jobs fail" for place, share in shares.items() if share >= SMALLEST_FAILURE
    }


def _peaks(compiled: CompiledNetwork, known: Iterable[str], timeline: Timeline | None) -> dict[str, Percentage]:
    """The loads of a model with no long run: the `known` ones at the peak rate, and others in their busiest window.

    The flow of a schedule that repeats is its mean and not its peak.
    """
    peaks: dict[str, float] = {}
    mark = theme.ACCURACY_MARKS["simulated"]
    for window in timeline.windows if timeline else ():
        for node, figures in window.nodes.items():
            if figures.utilization is not None:
                peaks[node] = max(peaks.get(node, 0.0), figures.utilization)
    loads = {node: _percentage(peak, f"peak {mark}") for node, peak in peaks.items()}
    if any(table.period for _, table in compiled.timetables):
        return loads
    return loads | {node: _percentage(compiled.flows.loads[node], "peak ") for node in known}


def marks_of(
    network: Network, compiled: CompiledNetwork | None, results: Sequence[Result], timeline: Timeline | None = None
) -> Marks:
    """Loads come from the flows where those are known beforehand, and otherwise from the best result."""
    marks, network = Marks(), evaluated_or_default(network)
    if compiled is None:
        return marks
    throughputs: dict[str, float] = {}
    for result in sorted(results, key=lambda result: ["approximate", "simulated", "exact"].index(result.accuracy)):
        mark = theme.ACCURACY_MARKS[result.accuracy] if result.settled else "?"
        marks.failures = _failures(network, result, mark, within=False) or marks.failures
        marks.failures_within = _failures(network, result, mark, within=True) or marks.failures_within
        for group, metrics in result.groups.items():
            times = {"mean": metrics.response_time.mean, "p99": metrics.response_time.p99}
            if words := [f"{name} {mark}{_time(time)}" for name, time in times.items() if time is not None]:
                marks.times[group] = ", ".join(words)
        for node, figures in result.nodes.items():
            throughputs[node] = figures.throughput or 0.0
            if figures.utilization is not None:
                marks.loads[node] = _percentage(figures.utilization, mark)
            if len(chances := figures.last_to_arrive or {}) > 1:
                word = "decides" if has_quorum(network, node) else "last"
                runner_up = sorted(chances.values())[-2]
                marks.last_to_arrive |= {
                    (node, to): Percentage(f"{word} {mark}{chance:.0%}", chance, chance > 1.2 * runner_up)
                    for to, chance in chances.items()
                    if chance >= 0.01 or len(chances) <= 30
                }
    for node, load in compiled.flows.loads.items():
        if (
            compiled.queues[node].is_steady
            and not compiled.queues[node].can_lose
            and compiled.arrival_rate(node) is not None
        ):
            marks.loads[node] = _percentage(load)
    if compiled.transient:
        marks.loads = _peaks(compiled, marks.loads, timeline)
    ranked = sorted(marks.loads, key=lambda node: -marks.loads[node].value)
    highest = [marks.loads[node].value for node in ranked[:2]]
    if len(highest) > 1 and highest[0] > highest[1] * (1 + 1e-9) and round(highest[0], 2) >= LEAST_BOTTLENECK:
        marks.bottleneck = ranked[0]
    flows = _flows(network, compiled, throughputs)
    largest = max(flows.values(), default=0.0) or 1.0
    marks.flows = {edge: rate / largest for edge, rate in flows.items()}
    return marks


def _flows(network: Network, compiled: CompiledNetwork, throughputs: dict[str, float]) -> dict[EdgeId, float]:
    """Where a flow is not known beforehand, a node's measured throughput is shared evenly among its stops."""
    flows: dict[EdgeId, float] = defaultdict(float)
    for index, target, edge, factor in _transitions(compiled):
        node, rate = compiled.stops[index].node, float(compiled.flows.rates[index])
        if not compiled.flows.known[target] and node in throughputs:
            rate = throughputs[node] / len(compiled.stops_at[node])
        if edge is not None:
            flows[edge] += rate * factor
    for node, load in compiled.flows.loads.items():
        if isinstance(channel := compiled.origins.node(node), EdgeId):
            flows[channel] = load * (network.edges_by_id[channel].rate or 0.0)
    return flows


def returning_edges(compiled: CompiledNetwork) -> set[EdgeId | None]:
    """The edges by which fragments come back to their parent's copy of a group, so that they choose no copy."""
    moves = ((stop, move) for stop in compiled.stops if compiled.groups for move in compiled.moves(stop))
    drawn = ((stop, move) for stop, move in moves if not isinstance(move, Fallback))
    return {
        move.drawn_edge for stop, move in drawn if any(box.copies > 1 for box in compiled.crossing(stop, move).returns)
    }


def traffic_choices(network: Network) -> dict[str, Traffic]:
    dividers = [node.id for node in network.nodes if node.kind == "divider"]
    choices: dict[str, Traffic] = {"whole jobs": ("divider", None)} if dividers else {}
    choices |= {f"fragments of {name}": ("divider", name) for name in dividers}
    return choices | {f"class {c.id}": ("class", c.id) for c in network.classes if len(network.classes) > 1}


def edges_taken(compiled: CompiledNetwork, traffic: Traffic) -> set[EdgeId]:
    def belongs(index: int) -> bool:
        stop = compiled.stops[index]
        return traffic[1] == (stop.divider if traffic[0] == "divider" else compiled.classes[stop.job_class].id)

    return {edge for _, target, edge, _ in _transitions(compiled) if edge is not None and belongs(target)}
