"""Rules in a few words, as the canvas shows them: "10 threads · 200 ms · 2 retries"."""

from collections.abc import Sequence
from typing import Any

from forkjoin_studio.model.arrivals import marked_classes
from forkjoin_studio.model.disciplines import DISCIPLINE_WORDS
from forkjoin_studio.model.formulas import evaluated_or_default
from forkjoin_studio.model.groups import Group
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.model.mptcp import Connection
from forkjoin_studio.model.network import Network
from forkjoin_studio.model.nodes import Source, Station
from forkjoin_studio.model.rules import rule_fields, rules_of
from forkjoin_studio.model.timetables import Schedule

MOST_CLASSES_NAMED = 3
MOST_INFLUENCES_NAMED = 2
MOST_PATHS_NAMED = 4


def rule_phrases(network: Network) -> dict[str, list[str]]:
    """The rules of stations and groups; sources' schedules, batches and priorities; and MPTCP senders' path weights.

    Formulas show their values.
    """
    if not (network.connections or any(job_class.priority for job_class in network.classes)) and not any(
        rules_of(part) or _schedule_of(part) or _discipline_of(part) or getattr(part, "batch", ())[1:]
        for part in (*network.nodes, *network.groups)
    ):
        return {}
    plain = evaluated_or_default(network)
    found = {part.id: _phrases(part, plain.time_unit) for part in (*plain.nodes, *plain.groups)}
    for source in (node for node in plain.nodes if isinstance(node, Source)):
        found[source.id] += [*_batches(source), *_priorities(source, plain)]
    for connection in plain.connections:
        if connection.from_ in found and len(connection.paths) > 1:
            found[connection.from_].append(_path_weights(connection))
    return {name: phrases for name, phrases in found.items() if phrases}


def _batches(source: Source) -> list[str]:
    sizes = [size for size, chance in enumerate(source.batch, 1) if chance]
    return [f"batches of {_range(sizes)}"] if max(sizes, default=1) > 1 else []


def _priorities(source: Source, network: Network) -> list[str]:
    """Those of its classes, where the project's classes differ in priority."""
    priorities = {job_class.id: job_class.priority for job_class in network.classes}
    own = [name for name in marked_classes(source.arrivals) or [source.class_ or ""] if name in priorities]
    if len(set(priorities.values())) < 2 or not own:
        return []
    if len(own) == 1 or len(own) > MOST_CLASSES_NAMED:
        return [f"priority {_range([priorities[name] for name in own])}"]
    return [f"{name}: priority {priorities[name]}" for name in own]


def _path_weights(connection: Connection) -> str:
    weights = [f"{weight:.2g}" for weight in connection.weights]
    shown = " + ".join(weights) if len(weights) <= MOST_PATHS_NAMED else f"{len(weights)} paths"
    return f"{connection.id}: {shown}"


def wrapped(phrases: Sequence[str], letters: float) -> list[str]:
    """Lines of at most that many letters, broken only between phrases."""
    lines: list[str] = []
    for phrase in phrases:
        if lines and len(joined := f"{lines[-1]} · {phrase}") <= letters:
            lines[-1] = joined
        else:
            lines.append(phrase)
    return lines


def _schedule_of(part: object) -> Schedule | None:
    arrivals = getattr(part, "arrivals", None)
    return arrivals if isinstance(arrivals, Schedule) else None


def _discipline_of(part: object) -> list[str]:
    if not isinstance(part, Station) or part.discipline == "fcfs" or part.servers == "infinite":
        return []
    return [DISCIPLINE_WORDS[part.discipline]]


def _phrases(part: Any, unit: str) -> list[str]:
    """A rule that has no words of its own is shown by its title."""
    if schedule := _schedule_of(part):
        return [f"rate {_range(schedule.rates)}{_every(schedule.period, unit)}"]
    phrases = _discipline_of(part)
    for rule in rules_of(part):
        key = rule_fields(type(part))[rule][0].name
        own = _of_group(part, key, unit) if isinstance(part, Group) else _of_station(part, key, unit)
        phrases += [rule.title.lower()] if own is None else filter(None, own)
    return phrases


def _of_group(group: Group, key: str, unit: str) -> list[str] | None:
    """`key` is the rule's first field."""
    match key:
        case "capacity":
            by_class = [f"{limit:,} for {name}" for name, limit in (group.capacity_by_class or {}).items()]
            return [
                "one at a time" if group.capacity == 1 else f"{group.capacity:,} threads" if group.capacity else "",
                *(by_class if len(by_class) <= MOST_CLASSES_NAMED else ["limits by class"]),
                "" if group.buffer is None else f"queue of {group.buffer:,}" if group.buffer else "no queue",
            ]
        case "timeout" if group.timeout is not None:
            # A time needs no word where it has a unit and stands among other rules.
            is_clear = unit and (group.capacity or group.retries)
            time = ("" if is_clear else "timeout ") + _time(group.timeout, unit)
            return [f"{time}, cancels" if group.cancel else time]
        case "retries" if group.retries:
            growth = f" ×{group.backoff_factor:.4g}" if group.backoff_factor != 1 else ""
            return [
                "1 retry" if group.retries == 1 else f"{group.retries:,} retries",
                f"backoff {_time(law_of(group.backoff).mean, unit)}{growth}" if group.backoff else "",
            ]
        case "timeout" | "retries" | "fallback":
            # The first two can do nothing here, and a fallback is drawn as an edge.
            return []
    return None


def _of_station(station: Station, key: str, unit: str) -> list[str] | None:
    match key:
        case "when_full":
            return ["blocks when full" if station.when_full == "block" else "pushes out when full"]
        case "patience" if station.patience:
            return [f"patience {_time(law_of(station.patience).mean, unit)}"]
        case "failures" if station.failures:
            up, down = (_time(law_of(time).mean, unit) for time in (station.failures.up, station.failures.down))
            return [f"up {up}, down {down}"]
        case "speed_by_count":
            speeds = station.speed_by_count
            shown = [f"{speed:.3g}" for speed in (speeds if len(speeds) <= 3 else (speeds[0], speeds[-1]))]
            return [
                "speed " + (", " if len(speeds) <= 3 else " … ").join(shown),
                "fixed at the start" if station.speed_at_start else "",
            ]
        case "batching" if station.batching:
            wait = station.batching.max_wait
            return [f"batches of up to {station.batching.size:,}", f"waits {_time(wait, unit)}" if wait else ""]
        case "influences" if station.influences:
            if len(station.influences) > MOST_INFLUENCES_NAMED:
                return [f"{len(station.influences)} influences"]
            return [f"{name} {loading:+.2g}".replace(" -", " −") for name, loading in station.influences.items()]
        case "measured_at":
            # It changes no number, and a model made from traces has it everywhere.
            return []
        case "shifts" if station.shifts:
            servers = _range(station.shifts.servers)
            return [f"{servers} server{'' if servers == '1' else 's'}{_every(station.shifts.period, unit)}"]
        case "outages" if len(station.outages) == 1:
            [(start, end)] = station.outages
            return [f"down from {_time(start, '')} to {_time(end, unit)}"]
        case "outages":
            return [f"{len(station.outages):,} outages"]
    return None


def _range(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(_time(end, "") for end in (min(values), max(values))))


def _every(period: float | None, unit: str) -> str:
    return f", every {_time(period, unit)}" if period else ""


def _time(value: float, unit: str) -> str:
    number = f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.4g}"
    return f"{number} {unit}".strip()
