"""JMT's fork strategies, read and written."""

from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from forkjoin_studio.compiler.stops import Branch, Subnet
from forkjoin_studio.formats.jmt.elements import STRATEGIES, Entry, Unreadable, add, number_of
from forkjoin_studio.formats.jmt.exits import ENTRY, Exits, add_chance, chances_in, normalised

MOST_FRAGMENTS = 10_000

_JAVA = STRATEGIES + "ForkStrategies."


def read_branches(fork: Entry, job_class: str, links: Sequence[str], classes: Sequence[str]) -> Exits:
    if fork["isSimplifiedFork"].text != "false":
        return Exits("probability", tuple((link, {"count": fork["jobsPerLink"].number(1)}) for link in links))
    strategy = fork.of_kind("ForkStrategy").for_class(job_class)
    entries = strategy.parts[0] if strategy.parts else Entry(None)
    if strategy.kind == "CombFork":
        if not (sizes := _counts(entries)) or 0 in sizes or max(sizes) > len(links):
            raise Unreadable(f"needs a subset of from 1 to {len(links)} of its branches for class '{job_class}'.")
        return Exits("probability", tuple((link, {}) for link in links), subset=_shares(sizes))
    if strategy.kind == "ProbabilitiesFork":
        targets = [target for path in entries.parts for target in _by_chance(path)]
    elif strategy.kind in ("ClassSwitchFork", "MultiBranchClassSwitchFork"):
        targets = [target for path in entries.parts for target in _switching(path, classes)]
    else:
        raise Unreadable(f"forks class '{job_class}' by the strategy {strategy.name or strategy.kind}.")
    targets = [(to, settings) for to, settings in targets if to in links]
    if all(settings.get("probability", 1) < 1 for _, settings in targets):
        raise Unreadable(f"can split a job of class '{job_class}' into no fragments at all.")
    return Exits("probability", tuple(targets))


def _count(text: str) -> int:
    if (count := number_of(text, "a count")) % 1 or not 0 <= count <= MOST_FRAGMENTS:
        raise Unreadable(f"has a number of fragments that is not a whole number up to {MOST_FRAGMENTS:,}.")
    return int(count)


def _counts(entries: Entry) -> dict[int, float]:
    return {_count(text): chance for text, chance in normalised(chances_in(entries)).items()}


def _shares(counts: Mapping[int, float]) -> tuple[float, ...]:
    return tuple(counts.get(count, 0.0) for count in range(1, max(counts) + 1))


def _by_chance(path: Entry) -> list[tuple[str, dict[str, Any]]]:
    to, chance = path["outUnitProbability"]["stationName"].text, path["outUnitProbability"]["probability"].number()
    counts = _counts(path["JobsPerLinkDis"])
    chance, counts = chance * (1 - counts.pop(0, 0.0)), normalised(counts)
    if not chance or not counts:
        return []
    many: dict[str, Any] = {"count": max(counts)} if len(counts) == 1 else {"random_count": _shares(counts)}
    return [(to, {"probability": chance} | many)]


def counts_by_class(names: Sequence[str], numbers: Sequence[str], classes: Sequence[str]) -> dict[str, int]:
    """Two lists that go together, without the classes that have none."""
    if len(names) != len(numbers):
        raise Unreadable(f"has {len(numbers)} numbers of fragments for {len(names)} classes.")
    counts = {name: count for name, text in zip(names, numbers, strict=True) if (count := _count(text))}
    if unknown := [name for name in counts if name not in classes]:
        raise Unreadable(f"names the class '{unknown[0]}', which is not in the file.")
    return counts


def _switching(path: Entry, classes: Sequence[str]) -> list[tuple[str, dict[str, Any]]]:
    counts = counts_by_class(path["Classes"].texts, path["Numbers"].texts, classes)
    return [(path["stationName"].text, {"count": count, "becomes": name}) for name, count in counts.items()]


def subset_settings(exits: Mapping[str, Exits]) -> dict[str, Any]:
    """Those of a divider that the classes leave in these ways."""
    subsets = {name: own.subset for name, own in exits.items() if own.subset}
    if len(subsets) == len(exits) and len(set(subsets.values())) == 1:
        return {"subset": next(iter(subsets.values()))}
    return {"subset_by_class": subsets or None}


def write_branches(array: Element, subnet: Subnet, branches: Mapping[str, Branch], links: int) -> None:
    """One class's strategy at a fork with that many links. `branches` goes by the node that each leads to in JMT."""
    if subnet.subset:
        if len(branches) < links or any(branch.most > 1 for branch in branches.values()):
            raise Unreadable("takes a subset. In JMT that is of all its edges, with one fragment for each.")
        entries = add(add(array, _JAVA + "CombFork", "Random Subset"), ENTRY, "EmpiricalEntry", array=True)
        for size in range(1, links + 1):
            add_chance(entries, "outUnitProbability", "Number of Branches", str(size), dict(subnet.subset).get(size, 0))
        return
    strategy = add(array, _JAVA + "ProbabilitiesFork", "Branch Probabilities")
    paths = add(strategy, _JAVA + "OutPath", "EmpiricalEntryArray", array=True)
    for to, branch in branches.items():
        path = add(paths, _JAVA + "OutPath", "OutPathEntry")
        add_chance(path, "outUnitProbability", "stationName", to, 1 - dict(branch.counts).get(0, 0.0))
        counts = add(path, ENTRY, "JobsPerLinkDis", array=True)
        for count, chance in branch.counts_if_taken:
            add_chance(counts, "EmpiricalEntry", "numbers", str(count), chance)
