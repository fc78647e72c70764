"""The metrics of independent simulations as those of one, with intervals from the variance between them."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import GroupMetrics, Metrics, Occupancy, ResponseTime, Result
from forkjoin_studio.simulation.statistics.histogram import Histogram
from forkjoin_studio.simulation.statistics.intervals import Pair, both, deviation, ratio, share
from forkjoin_studio.simulation.statistics.lone import pooled_occupancy
from forkjoin_studio.simulation.statistics.times import pooled_times

_OVER_VISITS = {"response_time", "waiting_time", "mean_response_time", "mean_waiting_time", "wait_probability"}
_OVER_ARRIVALS = {"loss_probability", "failure_probability"}
"""These are averages over completed visits, or over all that came. Any other metric is an average over time."""

_OVER_ATTEMPTS = {"timeout_probability", "waiting_time"}
"""A group's averages over attempts."""


def pooled(results: Sequence[Result]) -> tuple[Metrics, Metrics]:
    """The metrics and their half-widths."""
    ended = np.array([_arrival_rate(result) for result in results])
    jobs = np.array([result.run.jobs if result.run else 0 for result in results])
    durations = jobs / ended if ended.all() else np.ones(len(results))
    whole = [replace(result, failures={}) for result in results]
    values, widths = _of_parts(Metrics, whole, [result.half_width for result in results], durations)
    shares, spreads = _failures(results, jobs)
    return replace(values, failures=shares), replace(widths, failures=spreads)


def _failures(results: Sequence[Result], jobs: Array) -> Pair:
    """A run that lists no failure at some place, or from some cause, has seen none."""
    found: dict[str, dict[str, Pair]] = defaultdict(dict)
    for place, cause in dict.fromkeys(
        (p, c) for result in results for p in result.failures for c in result.failures[p]
    ):
        shares = [result.failures.get(place, {}).get(cause, 0.0) for result in results]
        found[place][cause] = share(jobs * shares, jobs).at()
    return both(dict, {place: both(dict, pairs) for place, pairs in found.items()})


def _arrival_rate(part: Any) -> float:
    """Of a node, class or group, counting those that are then lost."""
    if (known := getattr(part, "arrival_rate", None)) is not None:
        return float(known)
    lost = max(getattr(part, name, None) or 0 for name in _OVER_ARRIVALS)
    return (part.throughput or 0) / (1 - lost) if lost < 1 else 0.0


def _of_parts(kind: Any, parts: Sequence[Any], widths: Sequence[Any], durations: Array) -> Pair:
    """Each run counts by the number of its observations, so that one which saw no visit does not hide the others."""
    visits = durations * [part.throughput or 0 for part in parts]
    arrivals = durations * [_arrival_rate(part) for part in parts]
    pairs = {}
    for name in (field.name for field in dataclasses.fields(kind)):
        values, spreads = [getattr(part, name) for part in parts], [getattr(part, name) for part in widths]
        weights = np.ones(len(parts))
        if kind is GroupMetrics and name in (*_OVER_ATTEMPTS, "mean_attempts"):
            # Where every call fails, their number is not known and the runs count alike.
            calls = arrivals if arrivals.all() else weights
            weights = calls * [(part.mean_attempts or 0) if name in _OVER_ATTEMPTS else 1 for part in parts]
        elif name == "wasted_work" and any(values):
            values, spreads = [value or 0.0 for value in values], [spread or 0.0 for spread in spreads]
            weights = durations * [part.mean_count if part.utilization is None else part.utilization for part in parts]
        elif name in _OVER_VISITS or name == "last_to_arrive":
            weights = visits
        elif name in _OVER_ARRIVALS and 1 not in values:
            weights = arrivals
        seen = [index for index, value in enumerate(values) if weights[index] and value not in (None, ResponseTime())]
        if not seen:
            pairs[name] = values[0], spreads[0]
        elif weights is visits or weights is arrivals or name in _OVER_ATTEMPTS or None not in values:
            pairs[name] = _of_values(
                [values[i] for i in seen], [spreads[i] for i in seen], weights[seen], durations[seen]
            )
        else:
            pairs[name] = None, None
        if name.endswith("_probability") and seen and pairs[name][1] == 0 and all(spreads[i] for i in seen):
            # The runs agree because none has seen the event. Each one's bound falls as 1 / its number of trials.
            pairs[name] = pairs[name][0], 1 / sum(1 / spreads[i] for i in seen) if math.inf not in spreads else math.inf
    return both(kind, pairs)


def _of_values(values: Sequence[Any], widths: Sequence[Any], weights: Array, durations: Array) -> Pair:
    first = values[0]
    if isinstance(first, ResponseTime):
        return _of_times(values, widths, weights)
    if dataclasses.is_dataclass(first):
        return _of_parts(type(first), values, widths, durations)
    if isinstance(first, Mapping):
        keys = (key for key in first if all(key in value for value in values))
        return both(
            dict,
            {key: _of_values([v[key] for v in values], [w[key] for w in widths], weights, durations) for key in keys},
        )
    if isinstance(first, tuple) and isinstance(first[0], Occupancy):
        return pooled_occupancy(values)
    if isinstance(first, tuple):
        rows = np.array([np.pad(value, (0, max(map(len, values)) - len(value))) for value in values])
        estimate = ratio(rows, np.ones((len(rows), 1)))
        return tuple(estimate.value.tolist()), tuple(estimate.half_width.tolist())
    return _mean(values, weights)


def _mean(values: Sequence[float], weights: Array) -> Pair:
    if not all(map(math.isfinite, values)):
        return math.inf, math.inf
    if len(values) > 1 and len(set(values)) == 1:
        return values[0], 0.0
    return ratio(weights * values, weights).at()


def _of_times(times: Sequence[ResponseTime], widths: Sequence[ResponseTime], visits: Array) -> Pair:
    """The moments are pooled by themselves, since a run may have measured them for longer than the distribution."""
    if all(time.mean == 0 == width.p999 for time, width in zip(times, widths, strict=True)):
        return times[0], widths[0]
    histograms = [time.distribution for time in times if isinstance(time.distribution, Histogram)]
    whole, spreads = pooled_times(histograms) if len(histograms) > 1 else (ResponseTime(), ResponseTime())
    means, stds = (np.array([getattr(time, name) for time in times], dtype=float) for name in ("mean", "std"))
    mean, squares = _mean(means.tolist(), visits), visits * (stds**2 + means**2)
    std = deviation(visits * means, squares, visits).at() if np.isfinite(stds).all() else (math.inf, math.inf)
    return replace(whole, mean=mean[0], std=std[0]), replace(spreads, mean=mean[1], std=std[1])
