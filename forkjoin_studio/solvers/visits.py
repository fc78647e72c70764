"""A station's metrics, put together from what a solver has found about the visits to each of its stops."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.probability.calculus.operations import ZERO
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.mixture import Mixture
from forkjoin_studio.probability.queues.waiting import NO_WAIT, Wait
from forkjoin_studio.results import PERCENTILES, NodeMetrics, ResponseTime, StationClassMetrics


class Visits(NamedTuple):
    """The visits to one stop, at all of the node's copies together.

    `throughput` is the rate of those that are completed and `lost` the rate of those turned away or out of patience.
    `present` is the mean number present. `time` is the distribution of a completed visit's sojourn time. Where visits
    can end unfinished, `completing` is the part of `present` that will be completed. `cancelled` is a further rate.
    """

    throughput: float
    present: float
    time: Analytic | None = None
    wait: Wait | None = None
    lost: float = 0.0
    cancelled: float = 0.0
    completing: float | None = None

    @property
    def arrivals(self) -> float:
        return self.throughput + self.lost + self.cancelled

    @property
    def present_to_complete(self) -> float:
        return self.present if self.completing is None else self.completing

    @property
    def mean_time(self) -> float | None:
        """The mean sojourn time of a completed visit, by Little's law."""
        return self.present_to_complete / self.throughput if self.throughput else None


class _OnDemand:
    """A field of `_LazyTime`. Reading one stores all of them in the instance, where they hide this descriptor."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, time: Any, owner: type) -> Any:
        if time is None:
            return self
        found = vars(ResponseTime.of(time.distribution))
        vars(time).update({name: found[name] for name in ("std", *PERCENTILES)})
        return found[self._name]


class _LazyTime(ResponseTime):
    """A time whose deviation and percentiles are found when first read, since most of a large network's never are."""

    std: Any = _OnDemand()
    p50: Any = _OnDemand()
    p90: Any = _OnDemand()
    p95: Any = _OnDemand()
    p99: Any = _OnDemand()
    p999: Any = _OnDemand()


_NO_TIME = ResponseTime.of(ZERO)


def summary(mean: float, time: Analytic | None) -> ResponseTime:
    if time is None:
        return ResponseTime(mean=mean)
    if time == ZERO:
        return _NO_TIME
    lazy = object.__new__(_LazyTime)
    vars(lazy).update(mean=mean, distribution=time)
    return lazy


def mixed(parts: Sequence[tuple[float, Analytic | None]]) -> Analytic | None:
    """The mixture of the times by their rates, or None if one is unknown. Nothing is computed until it is read."""
    rates: dict[Analytic, float] = defaultdict(float)
    for rate, time in parts:
        if time is None:
            return None
        rates[time] += rate
    total = sum(rates.values())
    return next(iter(rates)) if len(rates) == 1 else Mixture(tuple((r / total, time) for time, r in rates.items()))


def pooled(parts: Sequence[Visits]) -> Visits:
    if len(parts) == 1:
        return parts[0]
    throughput, served = sum(part.throughput for part in parts), [part for part in parts if part.throughput]
    total = Visits(
        throughput,
        sum(part.present for part in parts),
        lost=sum(part.lost for part in parts),
        cancelled=sum(part.cancelled for part in parts),
        completing=sum(part.present_to_complete for part in parts),
    )
    if not served:
        return total
    waits = [(part.throughput / throughput, part.wait) for part in served if part.wait]
    wait = served[0].wait
    if any(part.wait != wait for part in served):
        chances = [share * own.chance for share, own in waits if own.chance is not None]
        wait = Wait(
            sum(chances) if len(chances) == len(served) else None,
            sum(share * own.mean for share, own in waits),
            mixed([(share, own.time) for share, own in waits]),
        )
    time = mixed([(part.throughput, part.time) for part in served])
    return total._replace(time=time, wait=wait if len(waits) == len(served) else None)


def delay_visits(rate: float, time: Analytic, wait: Wait = NO_WAIT) -> Visits:
    """The visits to a stop that loses nothing, and whose sojourn time is known."""
    return Visits(rate, rate * time.mean, time, wait)


def station_metrics(
    network: CompiledNetwork, node: str, visits: Mapping[int, Visits], known: NodeMetrics | None = None
) -> NodeMetrics:
    """The metrics of one copy of a station. They complete `known`, whose utilization is divided among the classes."""
    copies, total = network.copies(node), pooled([visits[index] for index in network.stops_at[node]])
    mean = total.mean_time
    wait = total.wait if total.throughput else None
    found: dict[str, Any] = {
        "arrival_rate": total.arrivals / copies,
        "throughput": total.throughput / copies,
        "loss_probability": _loss(total),
        "mean_count": total.present / copies,
        "mean_response_time": mean,
        "response_time": None if mean is None else summary(mean, total.time),
        "waiting_time": wait and summary(wait.mean, wait.time),
        "wait_probability": wait and wait.chance,
        "classes": _by_class(network, node, visits, known.utilization if known else None),
    }
    return replace(known, **found) if known else NodeMetrics(**found)


def _loss(visits: Visits) -> float:
    return visits.lost / visits.arrivals if visits.lost else 0.0


def _by_class(
    network: CompiledNetwork, node: str, visits: Mapping[int, Visits], utilization: float | None
) -> dict[str, StationClassMetrics]:
    parts: dict[str, list[Visits]] = defaultdict(list)
    work: dict[str, float] = defaultdict(float)
    for index in sorted(network.stops_at[node], key=lambda index: network.stops[index].job_class):
        stop = network.stops[index]
        if stop.service and (name := network.classes[stop.job_class].id) is not None:
            parts[name].append(visits[index])
            work[name] += visits[index].throughput * stop.service.mean
    copies, all_work, classes = network.copies(node), sum(work.values()), {}
    for name in parts:
        own = pooled(parts[name])
        classes[name] = StationClassMetrics(
            throughput=own.throughput / copies,
            utilization=utilization and utilization * work[name] / (all_work or 1.0),
            mean_count=own.present / copies,
            mean_response_time=own.mean_time,
            mean_waiting_time=own.wait.mean if own.wait and own.throughput else None,
            loss_probability=_loss(own),
        )
    return classes
