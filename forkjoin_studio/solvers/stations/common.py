"""What the solvers for one station share: how they are declared, and how their metrics become a result.

Each solves one copy of the station, under the share of the arrivals that a random choice sends to it.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.lone import LoneStation, lone_station
from forkjoin_studio.probability.calculus.operations import Calculus
from forkjoin_studio.probability.distributions import counts
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.queues.waiting import Wait
from forkjoin_studio.results import ClassMetrics, NodeMetrics, Request, ResponseTime, Result
from forkjoin_studio.results.metrics import FailureCause
from forkjoin_studio.solvers.groups import group_metrics
from forkjoin_studio.solvers.solver import SUMMARY_SECONDS, Solver, error_bound
from forkjoin_studio.solvers.visits import Visits, station_metrics

NOT_ALONE = "It needs one station, which every job visits once, straight from its source."

BASICS = frozenset({Feature.FINITE_SERVERS, Feature.VOLUME, Feature.COPIES})
CLASSES = frozenset({Feature.SEVERAL_SOURCES, Feature.SEVERAL_CLASSES})
ORDERS = frozenset({Feature.LCFS, Feature.RANDOM, Feature.PS, Feature.PRIORITY, Feature.PREEMPTIVE})


def station_solver(
    name: str,
    method: str,
    run: Callable[[LoneStation, Request], Result],
    supports: Collection[Feature],
    objections: Callable[[LoneStation], list[str]],
    gives_distribution: Callable[[LoneStation], bool] = lambda station: True,
    seconds: Callable[[LoneStation], float] = lambda station: 0.0,
) -> Solver:
    def found(network: CompiledNetwork) -> LoneStation:
        station = lone_station(network)
        assert station is not None
        return station

    return Solver(
        name,
        method,
        lambda network, request: run(found(network), request),
        supports,
        lambda network: objections(found(network)),
        lambda network: gives_distribution(found(network)),
        scope=lambda network: [] if lone_station(network) else [NOT_ALONE],
        seconds=lambda network: seconds(found(network)),
    )


def calculus_of(request: Request) -> Calculus:
    return Calculus(1e-17, request.checkpoint)


@dataclass(frozen=True)
class Outcome:
    """One class at one copy: the shares served and lost, its mean number present, and its times if they are known.

    All shares are given, since any may be too small to find by subtraction. `more` has further means and rates of
    ClassMetrics, which add up over the copies. If some give up, `completing` is the mean number of the others present.
    """

    served: float
    losses: Mapping[FailureCause, float]
    mean_count: float
    time: Analytic | None = None
    wait: Wait | None = None
    more: dict[str, float] = field(default_factory=dict)
    completing: float | None = None

    @property
    def lost(self) -> float:
        return sum(self.losses.values(), 0.0)


def turned_away(losses: Array, is_full: NDArray[np.bool_]) -> dict[FailureCause, float]:
    """The causes of the losses that arrivals meet in each state. Where there is no room, nothing else is asked."""
    return {"full": float(losses[is_full].sum()), "rejected": float(losses[~is_full].sum())}


def count_metrics(pmf: Array, servers: int) -> NodeMetrics:
    """The metrics that follow from the distribution of the number present."""
    mean, std = counts.moments(pmf)
    present = np.arange(len(pmf))
    return NodeMetrics(
        utilization=min(float(pmf @ np.minimum(present, servers)) / servers, 1.0),
        mean_count=mean,
        count_std=std,
        count_pmf=counts.listed(pmf),
        mean_waiting=float(pmf @ np.maximum(present - servers, 0)),
    )


def station_result(
    station: LoneStation, how: str, metrics: NodeMetrics, outcomes: Sequence[Outcome], calculus: Calculus
) -> Result:
    """The exact result, from one copy's own metrics and the outcome of each of its classes."""
    network, copies, offered = station.network, station.copies, station.rates * station.copies
    served = offered * [outcome.served for outcome in outcomes]
    throughput, loss = float(served.sum()), float(offered @ [outcome.lost for outcome in outcomes] / offered.sum())
    visits = {
        index: Visits(
            rate * own.served,
            copies * own.mean_count,
            own.time,
            own.wait,
            rate * own.lost,
            completing=own.completing and copies * own.completing,
        )
        for index, rate, own in zip(station.stops, offered.tolist(), outcomes, strict=True)
    }
    mean = sum(own.present_to_complete for own in visits.values()) / throughput if throughput else None
    causes: dict[str, float] = {}
    for share, outcome in zip((offered / offered.sum()).tolist(), outcomes, strict=True):
        causes |= {cause: causes.get(cause, 0.0) + share * lost for cause, lost in outcome.losses.items() if lost}
    times = [(rate, outcome.time) for rate, outcome in zip(served.tolist(), outcomes, strict=True) if rate]
    known = [(rate, time) for rate, time in times if time is not None]
    overall = calculus.mix(known) if known and len(known) == len(times) else None
    summaries = {}
    for time in {overall, *(time for _, time in known)}:
        if time is not None:
            calculus.checkpoint(SUMMARY_SECONDS)
            summaries[time] = ResponseTime.of(time)
    classes = {
        name: ClassMetrics(
            response_time=(
                summaries[outcome.time] if outcome.time in summaries else ResponseTime(mean=visits[stop].mean_time)
            ),
            throughput=rate,
            loss_probability=outcome.lost,
            mean_count=copies * outcome.mean_count,
            **{key: copies * value for key, value in outcome.more.items()},
        )
        for index, stop, rate, outcome in zip(station.classes, station.stops, served.tolist(), outcomes, strict=True)
        if (name := network.classes[index].id) is not None
    }
    nodes = _source_and_sink_metrics(station, served)
    nodes[station.node] = station_metrics(network, station.node, visits, metrics)
    return Result(
        method="exact",
        solver=f"{station.kendall}, {how}",
        accuracy="exact",
        response_time=ResponseTime(mean=mean) if overall is None else summaries[overall],
        throughput=throughput,
        loss_probability=loss,
        classes=classes,
        nodes={node: nodes[node] for node in network.roles if node in nodes},
        groups=group_metrics(network, network.flows.rates, visits),
        failures={station.node: causes} if causes else {},
        error_bound=error_bound(summaries, calculus.checkpoint) if summaries else None,
    )


def _source_and_sink_metrics(station: LoneStation, served: Array) -> dict[str, NodeMetrics]:
    network = station.network
    rates = {stream.node: float(stream.job_rates.sum()) for stream in network.streams}
    for index, rate in zip(station.stops, served.tolist(), strict=True):
        for route in network.stops[index].routes:
            sink = network.stops[route.target].node
            rates[sink] = rates.get(sink, 0.0) + rate * route.probability
    return {node: NodeMetrics(arrival_rate=rate, throughput=rate) for node, rate in rates.items()}
