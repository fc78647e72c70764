"""The structure of a JMT file: sections of typed parameters, with an entry for each class."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, SubElement

from forkjoin_studio.formats.jmt.replayer import Replays

ENGINE = "jmt.engine."
STRATEGIES = ENGINE + "NetStrategies."
_BY_CLASS = ("dropStrategies", "Impatience", "serviceWeights")
"""The arrays by class that do not hold strategies."""
_JAVA = {bool: "Boolean", int: "Integer", float: "Double", str: "String"}


class Unreadable(Exception):
    """What we lack, or what is wrong, as the end of a sentence that begins with a node's name."""


@dataclass(frozen=True)
class Entry:
    """A section, a parameter or a part of one. One that is missing behaves as empty."""

    element: Element | None
    replays: Replays = field(default_factory=Replays, compare=False)

    def __bool__(self) -> bool:
        return self.element is not None

    def _get(self, key: str) -> str:
        return "" if self.element is None else self.element.get(key, "").strip()

    @property
    def name(self) -> str:
        return self._get("name")

    @property
    def kind(self) -> str:
        """The last part of its Java class."""
        return (self._get("classPath") or self._get("className")).rpartition(".")[2]

    @property
    def parts(self) -> list["Entry"]:
        """Since JMT 1.5 a server's optional settings are wrapped in one parameter, which is unwrapped here."""
        children = () if self.element is None else self.element
        found = (Entry(child, self.replays) for child in children if child.tag in ("parameter", "subParameter"))
        return [part for entry in found for part in (entry.parts if entry.name == "advancedFeatures" else [entry])]

    @property
    def text(self) -> str:
        return "" if self.element is None else self.element.findtext("value", "").strip()

    @property
    def texts(self) -> list[str]:
        """All values in it, at any depth."""
        return [] if self.element is None else [(value.text or "").strip() for value in self.element.iter("value")]

    @property
    def kinds(self) -> set[str]:
        return set() if self.element is None else {Entry(part).kind for part in self.element.iter("subParameter")}

    def number(self, default: float | None = None) -> float:
        return default if default is not None and not self.text else number_of(self.text, self.name or "a value")

    def __getitem__(self, name: str) -> "Entry":
        return next((part for part in self.parts if part.name == name), Entry(None))

    def of_kind(self, *kinds: str) -> "Entry":
        return next((part for part in self.parts if part.kind in kinds), Entry(None))

    def for_class(self, job_class: str) -> "Entry":
        """An entry is that of all the classes that are named between it and the entry before."""
        named = False
        for child in () if self.element is None else self.element:
            if child.tag == "refClass":
                named |= (child.text or "").strip() == job_class
            elif named and child.tag == "subParameter":
                return Entry(child, self.replays)
        return Entry(None)


def label_by_position(section: Element, classes: Sequence[str]) -> None:
    """JMT's engine gives the entries of an array that names no class to the classes in their order."""
    for array in section.findall("parameter"):
        by_class = Entry(array).kind.endswith("Strategy") or Entry(array).name in _BY_CLASS
        entries = array.findall("subParameter")
        if by_class and array.get("array") == "true" and len(array) == len(entries) == len(classes):
            for place, name in enumerate(classes):
                array.insert(2 * place, label := Element("refClass"))
                label.text = name


def attribute(element: Element, key: str = "name") -> str:
    return element.get(key, "").strip()


def number_of(text: str, what: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise Unreadable(f"has '{text[:30]}' for {what}, which is not a number.")


def add(parent: Element, java: str, name: str, *, array: bool = False) -> Element:
    tag = "parameter" if parent.tag == "section" else "subParameter"
    return SubElement(parent, tag, ({"array": "true"} if array else {}) | {"classPath": java, "name": name})


def add_value(parent: Element, name: str, value: bool | float | str, java: str = "") -> None:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    SubElement(add(parent, f"java.lang.{java or _JAVA[type(value)]}", name), "value").text = text


def each_class(parent: Element, java: str, name: str, classes: Iterable[str]) -> Iterable[tuple[str, Element]]:
    """An array parameter. The caller adds one entry to it for each class that it yields."""
    array = add(parent, java, name, array=True)
    for job_class in classes:
        SubElement(array, "refClass").text = job_class
        yield job_class, array


def add_by_class(parent: Element, name: str, entry: str, values: Mapping[str, float | str]) -> None:
    java = _JAVA[type(next(iter(values.values())))]
    for job_class, array in each_class(parent, f"java.lang.{java}", name, values):
        add_value(array, entry, values[job_class])
