"""Reneging as a station's patience, and balking as its joining probabilities; and back."""

from collections.abc import Iterator, Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement

from forkjoin_studio import model
from forkjoin_studio.formats.jmt.capacities import UNINTERRUPTED
from forkjoin_studio.formats.jmt.draft import Draft
from forkjoin_studio.formats.jmt.elements import STRATEGIES, Entry, Unreadable, add, add_value, each_class
from forkjoin_studio.formats.jmt.exits import Node
from forkjoin_studio.formats.jmt.laws import read_distribution, write_distribution
from forkjoin_studio.formats.jmt.traffic import Traffic

LONGEST_LINE = 1000
"""Balking that has no end is listed for this many waiting."""

_JAVA = STRATEGIES + "ImpatienceStrategies."
_RANGE = STRATEGIES + "ServiceStrategies.LDParameter"


def read_impatience(draft: Draft, nodes: Mapping[str, Node]) -> None:
    impatient = [name for name, node in nodes.items() if node.entry["Impatience"].kinds & {"Reneging", "Balking"}]
    traffic = draft.traffic() if impatient else None
    for name in (name for name in impatient if nodes[name].role):
        with draft.about(name):
            assert traffic
            _read(draft, traffic, name, nodes[name])


def _read(draft: Draft, traffic: Traffic, name: str, node: Node) -> None:
    classes = traffic.classes_at([name])
    entries = {job_class: node.entry["Impatience"].for_class(job_class) for job_class in classes}
    entries = {job_class: entry for job_class, entry in entries.items() if entry.parts}
    if not entries:
        return
    station = draft.parts[name]
    if node.service.kind != "Server" or station.when_full == "block":
        raise Unreadable("uses impatience, and blocks or is not a queue that serves each job to its end.")
    if any(traffic.is_closed([name], job_class) for job_class in entries):
        raise Unreadable("uses impatience in a closed class, whose population JMT then lets dwindle.")
    if odd := {entry.kind for entry in entries.values()} - {"Reneging", "Balking"}:
        raise Unreadable(f"uses the impatience {min(odd)}.")
    if times := [read_distribution(entry) for entry in entries.values() if entry.kind == "Reneging"]:
        if len(times) < len(classes) or len(set(times)) > 1:
            raise Unreadable("uses impatience (reneging) that differs by class.")
        draft.change(name, patience=times[0])
        return
    ranked = any(entry["priorityActivated"].text == "true" for entry in entries.values())
    if ranked and len({own.priority for own in draft.classes if own.id in classes}) > 1:
        raise Unreadable("uses impatience (balking) that counts only the jobs of no lower priority.")
    ranges = {job_class: _ranges(entry) for job_class, entry in entries.items()}
    length = station.buffer
    if len(ranges) == len(classes) and all(1 in own.values() for own in ranges.values()):
        # The line stops growing at the first length at which all balk.
        full = (n for n in range(1, LONGEST_LINE) if not any(_joining(own, n) for own in ranges.values()))
        length = next((n + 1 for n in full if length is None or n < length), length)
    if length is None:
        length = LONGEST_LINE
        draft.warnings[name].append(
            f"balks as in JMT for as long as fewer than {LONGEST_LINE:,} wait, and then no more."
        )
    if length:
        chances = {c: [_joining(own, waiting) for waiting in range(length)] for c, own in ranges.items()}
        draft.change(name, join_probability=chances)


def _ranges(balking: Entry) -> dict[float, float]:
    """The chance to balk, from each number waiting on."""
    found = (entry for array in balking.of_kind("LoadDependentStrategy").parts for entry in array.parts)
    return dict(sorted((entry["from"].number(), min(max(entry["function"].number(), 0), 1)) for entry in found))


def _joining(ranges: Mapping[float, float], waiting: int) -> float:
    """In JMT nobody balks at an empty line."""
    return 1 - next((chance for first, chance in reversed(list(ranges.items())) if first <= waiting and waiting), 0)


def impatience_faults(traffic: Traffic) -> Iterator[str]:
    for station in (node for node in traffic.network.nodes if isinstance(node, model.Station)):
        if station.servers == "infinite" or not (station.patience or station.join_probability):
            continue
        lacking = {
            "with both patience and joining probabilities": station.patience and station.join_probability,
            "in front of an empty line": any(
                own[:1] != (1,) for own in (station.join_probability or {}).values() if own
            ),
            "in a closed class": traffic.is_closed([station.id]),
            "at a station that blocks": station.when_full == "block",
            f"under the discipline {station.discipline}": station.discipline not in UNINTERRUPTED,
        }
        yield from (f"It has no impatience {what} ('{station.id}')." for what, found in lacking.items() if found)


def write_impatience(queue: Element, station: model.Station, classes: Sequence[str]) -> None:
    if station.servers == "infinite" or not (station.patience or station.join_probability):
        return
    for job_class, array in each_class(queue, _JAVA + "Impatience", "Impatience", classes):
        chances = (station.join_probability or {}).get(job_class)
        if station.patience:
            write_distribution(add(array, _JAVA + "Reneging", "Reneging"), station.patience)
        elif chances:
            balking = add(array, _JAVA + "Balking", "Balking")
            strategy = add(balking, STRATEGIES + "ServiceStrategies.LoadDependentStrategy", "LoadDependentStrategy")
            ranges, before = add(strategy, _RANGE, "LDParameter", array=True), None
            for waiting, chance in enumerate([*chances[1:], 1.0], 1):
                if chance != before:
                    entry = add(ranges, _RANGE, "LDParameter")
                    add_value(entry, "from", waiting)
                    # JMT asks for a distribution here, and reads only the function.
                    write_distribution(entry, model.Exponential(rate=1))
                    add_value(entry, "function", str(1.0 - chance))
                before = chance
            add_value(balking, "priorityActivated", False)
        else:
            SubElement(add(array, _JAVA + "Impatience", "Impatience"), "value").text = "null"
