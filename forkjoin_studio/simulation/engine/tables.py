"""Laws and arrival processes as the kernel reads them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.compiler.network import Stream
from forkjoin_studio.probability.distributions import arrivals, laws
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.phase_type import PhaseType
from forkjoin_studio.probability.distributions.scores import score_table
from forkjoin_studio.probability.timetable import Timetable
from forkjoin_studio.simulation.kernel import records as r

Fields = dict[str, float]


def records(dtype: np.dtype[Any], rows: Sequence[Mapping[str, float]]) -> r.Records:
    """Fields that a row does not give are 0."""
    table = np.zeros(len(rows), dtype)
    for name in {name for row in rows for name in row}:
        table[name] = [row.get(name, 0) for row in rows]
    return table


def rule_laws(network: CompiledNetwork) -> list[laws.Law]:
    """The times that the rules of stations and groups state."""
    drawn: list[laws.Law | None] = []
    fixed: list[float | None] = []
    for queue in network.queues.values():
        drawn += [queue.patience, *(queue.failures or ())]
        fixed += [queue.batching.max_wait, queue.batching.per_item] if queue.batching else []
    for group in network.groups.values():
        drawn.append(group.rules.backoff)
        fixed.append(group.rules.timeout)
    return [law for law in drawn if law] + [laws.Discrete.of(time) for time in fixed if time]


def typical_times(network: CompiledNetwork) -> list[float]:
    """Of the services and the rules, without those of 0."""
    found = [*(stop.service for stop in network.stops if stop.service), *rule_laws(network)]
    return [typical_time(law) for law in found if law.mean]


def timed_laws(network: CompiledNetwork) -> list[laws.Law]:
    """Every law of a time. A replay counts as its measured intervals, and a fixed setting as a law of one value."""
    found = {stop.service: None for stop in network.stops if stop.service} | dict.fromkeys(rule_laws(network))
    for table in (table for queue in network.queues.values() for table in (queue.shifts, queue.outages) if table):
        found[laws.Discrete.of(*table.times, table.period or 0.0)] = None
    for stream in network.streams:
        if isinstance(stream.arrivals, arrivals.Renewal):
            found[stream.arrivals.interval] = None
        elif isinstance(stream.arrivals, arrivals.Replay):
            found[laws.Discrete.of(*stream.arrivals.intervals)] = None
    return list(found)


def ticks_per_unit(timed: Iterable[laws.Law]) -> float:
    """The least multiple that makes all fixed times whole, so that 0.1 + 0.2 ties with 0.3; 1 if there is none."""
    times = np.concatenate([[0.0], *(law.atoms.times for law in timed)])
    for digits in range(10):
        for factor in (1, 3, 7, 9):
            ticks = times * factor * 10**digits
            if ticks.max() < 1e9 and np.all(np.abs(ticks - np.round(ticks)) <= 1e-13 * ticks):
                return float(factor * 10**digits)
    return 1.0


def _cumulative(chances: Array) -> Array:
    """Along the last axis, and exactly 1 from the last entry that has a chance."""
    sums = np.cumsum(chances, axis=-1)
    return sums / sums[..., -1:]


def _whole_if_near(times: Array) -> Array:
    return np.where(np.abs(times - np.round(times)) <= 1e-13 * times, np.round(times), times)


class Tables:
    """Collects the `numbers` that laws, sources and branches point into."""

    def __init__(self, ticks: float) -> None:
        self._ticks = ticks
        self._parts: list[Array] = []
        self._size = 0
        self._laws: dict[tuple[laws.Law, float], Fields] = {}
        self._scores: dict[laws.Law, Fields] = {}

    def numbers(self) -> Array:
        return np.concatenate([*self._parts, [0.0]])

    def add(self, values: ArrayLike) -> int:
        """Returns where they start."""
        self._parts.append(np.asarray(values, dtype=float).ravel())
        self._size += len(self._parts[-1])
        return self._size - len(self._parts[-1])

    def time(self, time: float) -> float:
        """In ticks."""
        return float(_whole_if_near(np.array(time * self._ticks)))

    def timetable(self, table: Timetable, scale: float = 1.0) -> tuple[int, int]:
        """Its start and size. The values are multiplied by `scale`."""
        ends = _whole_if_near(np.array([*table.times, table.period or 0.0]) * self._ticks)
        durations = np.append(np.diff(ends[:-1]), ends[-1] - ends[-2] if table.period else r.NEVER)
        return self.add(np.append(durations, np.multiply(table.values, scale))), len(durations)

    def choice(self, values: ArrayLike, chances: ArrayLike) -> Fields:
        """Cumulative chances, and after them the values."""
        cumulative = _cumulative(np.asarray(chances, dtype=float))
        return {"start": self.add(np.append(cumulative, values)), "size": len(cumulative)}

    def law(self, law: laws.Law, *, timed: bool = True) -> Fields:
        key = (law, self._ticks if timed else 1.0)
        if key not in self._laws:
            self._laws[key] = self._fields(law.scaled(key[1]))
        return self._laws[key]

    def scores(self, law: laws.Law) -> Fields:
        """The start and the size of its quantiles by normal score."""
        if law not in self._scores:
            ends, times, slopes = score_table(law)
            self._scores[law] = {
                "start": self.add([ends, _whole_if_near(times * self._ticks), slopes]),
                "size": len(ends),
            }
        return self._scores[law]

    def _fields(self, law: laws.Law) -> Fields:
        match law:
            case laws.Exponential():
                return {"family": r.EXPONENTIAL, "a": law.mean}
            case laws.Discrete(points=(times, _)) if len(times) == 1:
                return {"family": r.FIXED, "a": _whole_if_near(times)[0]}
            case laws.Discrete(points=(times, masses)):
                return {"family": r.DISCRETE} | self.choice(_whole_if_near(times), masses)
            case laws.Uniform():
                return {"family": r.UNIFORM, "a": law.low, "b": law.high}
            case laws.Gamma():
                return {"family": r.GAMMA, "a": law.shape, "b": law.scale}
            case laws.Lognormal():
                return {"family": r.LOGNORMAL, "a": law.mu, "b": law.sigma}
            case laws.Weibull():
                return {"family": r.WEIBULL, "a": law.shape, "b": law.scale}
            case laws.Normal():
                return {"family": r.NORMAL, "a": law.mu, "b": law.sigma}
            case laws.Pareto():
                return {"family": r.PARETO, "a": law.shape, "b": law.minimum}
            case PhaseType():
                onward = np.vstack(
                    [np.append(law.alpha, law.instant), np.column_stack([law.moves.toarray(), law.exits])]
                )
                rows = np.column_stack([np.append(0.0, 1 / law.rates), _cumulative(onward)])
                return {"family": r.PHASES, "start": self.add(rows), "size": law.order}
        raise TypeError(f"The simulator cannot draw from {type(law).__name__}.")

    def source(self, stream: Stream) -> Fields:
        """A source's fields, but for the laws of its intervals and volumes."""
        stops = [r.NONE if stop is None else stop for stop in stream.stops]
        fields: Fields = {"marks": len(stops), "stops": self.add(stops), "mark": r.NONE}
        fields |= {"batch": self.add(_cumulative(np.array(stream.batch))), "batches": len(stream.batch)}
        match stream.arrivals:
            case arrivals.Markovian(hidden=hidden, marked=marked) as process:
                rates = np.hstack([hidden - np.diag(np.diag(hidden)), *marked])
                rows = np.column_stack([self._ticks / rates.sum(axis=1), _cumulative(rates)])
                fields |= {"process": r.MARKOVIAN, "start": self.add(rows), "size": len(hidden)}
                return fields | {
                    "phase": int(process.phases.argmax()),
                    "first_phases": self.add(_cumulative(process.phases)),
                }
            case arrivals.Scheduled(timetable=table):
                start, size = self.timetable(table, 1 / self._ticks)
                fields |= {"period": self.time(table.period or 0.0), "round_mass": table.typical * (table.period or 0)}
                return fields | {"process": r.SCHEDULED, "start": start, "size": size}
            case arrivals.Replay(intervals=intervals):
                start = self.add(_whole_if_near(intervals * self._ticks))
                return fields | {"process": r.REPLAY, "start": start, "size": len(intervals)}
        return fields | {"process": r.RENEWAL}


def typical_time(law: laws.Law) -> float:
    return law.mean if math.isfinite(law.mean) else law.extent
