"""How one class leaves a JMT node, in the terms of our edges."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar
from xml.etree.ElementTree import Element

from forkjoin_studio import model
from forkjoin_studio.formats.jmt.elements import ENGINE, Entry, Unreadable, add, add_value

ENTRY = ENGINE + "random.EmpiricalEntry"

T = TypeVar("T")


class Node(NamedTuple):
    """`role` is source, station, passage (it takes no time), fork, join or sink; or empty for one that we lack."""

    role: str
    entry: Entry
    service: Entry
    exit: Entry


class Exits(NamedTuple):
    """Each target with its edge's settings. `choices` and `subset` are those of the node."""

    routing: model.Routing
    targets: tuple[tuple[str, Mapping[str, Any]], ...]
    choices: int = 2
    subset: tuple[float, ...] | None = None


def normalised(shares: Mapping[T, float]) -> dict[T, float]:
    """Without those that are 0."""
    if any(share < 0 for share in shares.values()):
        raise Unreadable("has a negative probability.")
    total = math.fsum(shares.values())
    return {key: share / total for key, share in shares.items() if share}


def by_chance(chances: Mapping[str, float]) -> Exits:
    return Exits("probability", tuple((to, {"probability": chance}) for to, chance in normalised(chances).items()))


def chances_in(entries: Entry) -> dict[str, float]:
    """An array of entries that each begin with a value and have a probability."""
    return {entry.parts[0].text: entry["probability"].number() for entry in entries.parts if entry.parts}


def add_chance(parent: Element, name: str, key: str, value: str, chance: float) -> None:
    entry = add(parent, ENTRY, name)
    add_value(entry, key, value)
    add_value(entry, "probability", float(chance))
