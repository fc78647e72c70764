"""The text format of Osipov's own program: lists of nodes, routing matrices, rates and servers.

Its lines are: the numbers of the base systems; of the dividers; of their integrators; K + 1 square matrices over
node 0 and the L nodes; the service rates; the numbers of servers; the arrival rate.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from forkjoin_studio import model
from forkjoin_studio.formats.files import Opened, refuse
from forkjoin_studio.model.part import from_data

MOST_NODES = 2000
"""The matrices are dense, so the limit on a file's size is met soon after."""


class _Line(NamedTuple):
    number: int
    values: list[float]


def _lines(text: str, warnings: list[str]) -> Iterator[_Line]:
    declared = re.match(r"sep=(.)[^\S\n]*(?=\n)", text)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared else next((mark for mark in ";\t|" if mark in text), None)
    if separator is None and ("." in text or not re.search(r"\d +\d", text)) and re.search(r"\d\"?, *\"?\d", text):
        separator = ","
    started = False
    for number, line in enumerate(text.splitlines(), 1):
        line = re.sub(r'"(\d+),(\d+)"', r"\1.\2", line)
        cells = [cell.strip(' \t\xa0"') for cell in line.split(separator, MOST_NODES + 10)]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > MOST_NODES + 1:
            refuse(f"Line {number} is for over {MOST_NODES:,} nodes, the limit for routing matrices.")
        if not started and cells and not cells[0][:1].isdigit():
            warnings.append(f"Line {number} is taken as a title.")
        elif cells:
            started = True
            yield _Line(number, [_number(cell, number, place) for place, cell in enumerate(cells, 1)])


def _number(cell: str, line: int, place: int) -> float:
    with suppress(ValueError):
        if 0 <= (value := float(cell.replace(",", "."))) < math.inf:
            return value
    return refuse(f"Line {line}, entry {place}: '{cell[:30]}' is not a number, 0 or more.")


def _per_station(line: _Line, count: int, what: str, warnings: list[str]) -> list[float]:
    if len(line.values) < count:
        refuse(f"Line {line.number} has {len(line.values)} {what} for {count} base systems.")
    if len(line.values) > count:
        warnings.append(
            f"Line {line.number} has {len(line.values)} {what} for {count} base systems. The rest are not used."
        )
    return line.values[:count]


def read(text: str) -> Opened:
    warnings: list[str] = []
    lines = list(_lines(text, warnings))
    if len(lines) < 6:
        refuse(
            "The file is too short for routing matrices. It needs lists of nodes, matrices, rates, servers "
            "and an arrival rate."
        )
    stations = lines[0].values
    # Without dividers their two lines are empty, and a row of the matrix, with its 0 for the source, comes second.
    plain = 0 in lines[1].values or any(value % 1 for value in lines[1].values)
    dividers, integrators = ([], []) if plain else (lines[1].values, lines[2].values)
    size = 1 + len(stations) + 2 * len(dividers)
    if len(integrators) != len(dividers) or sorted([*stations, *dividers, *integrators]) != list(range(1, size)):
        refuse(
            f"From line {lines[0].number}: the base systems, dividers and integrators must be numbered 1, 2, … with "
            "each number once, and each divider needs an integrator."
        )
    rows = lines[1 if plain else 3 :]
    wanted = size * (len(dividers) + 1)
    for row in rows[:wanted]:
        if len(row.values) != size:
            refuse(f"Line {row.number} has {len(row.values)} entries, where a row of these matrices has {size}.")
    if len(rows) != wanted + 3 or len(rows[-1].values) != 1:
        refuse(
            f"The file ends at line {lines[-1].number}, with {len(rows)} lines after the lists of nodes. It needs "
            f"{wanted} rows of matrices, then the rates, the servers and one arrival rate."
        )
    rates, servers = (
        _per_station(line, len(stations), what, warnings)
        for line, what in zip(rows[-3:], ("rates", "server counts"), strict=False)
    )
    names = {
        int(n): f"{letter}{int(n)}"
        for letter, numbers in zip("SFJ", (stations, dividers, integrators), strict=True)
        for n in numbers
    }
    merges = {int(divider): int(integrator) for divider, integrator in zip(dividers, integrators, strict=True)}
    nodes: list[dict[str, object]] = [
        {"id": "source", "kind": "source", "arrivals": {"type": "poisson", "rate": rows[-1].values[0]}}
    ]
    for number, name in sorted(names.items()):
        if number in stations:
            index = stations.index(number)
            nodes.append(
                {
                    "id": name,
                    "kind": "station",
                    "servers": servers[index],
                    "service": {"type": "exponential", "rate": rates[index]},
                }
            )
        else:
            nodes.append(
                {"id": name, "kind": "divider", "integrator": names[merges[number]]}
                if number in merges
                else {"id": name, "kind": "integrator"}
            )
    matrices = {owner: rows[k * size : (k + 1) * size] for k, owner in enumerate([0, *merges])}
    edges = list(_edges(matrices, merges, names))
    return Opened(
        from_data(model.Network, {"nodes": [*nodes, {"id": "sink", "kind": "sink"}], "edges": edges}), tuple(warnings)
    )


def _edges(
    matrices: dict[int, list[_Line]], merges: dict[int, int], names: dict[int, str]
) -> Iterator[dict[str, object]]:
    """Only of the rows that something reaches. `matrices` go by their divider, and whole jobs' by 0."""
    rows: dict[int, dict[int, _Line]] = defaultdict(dict)
    waiting = [(0, 0)]
    for node, owner in waiting:
        if owner not in rows[node]:
            rows[node][owner] = row = matrices[owner][node]
            for target in (target for target, value in enumerate(row.values) if value and target):
                if target in merges:
                    waiting += [(target, target), (merges[target], owner)]
                elif target not in merges.values():
                    waiting.append((target, owner))
    for node, by_owner in sorted(rows.items()):
        start, alike = names.get(node, "source"), len({tuple(row.values) for row in by_owner.values()}) == 1
        for owner, row in list(by_owner.items())[: 1 if alike else None]:
            whose = {"fragments_of": [names[owner]]} if owner and not alike else {}
            if node in merges and any(value % 1 for value in row.values):
                refuse(f"Line {row.number}: a divider's row holds numbers of fragments, which must be whole.")
            key = "count" if node in merges else "probability"
            yield from (
                {"from": start, "to": names.get(to, "sink"), key: value, **whose}
                for to, value in enumerate(row.values)
                if value
            )
            if whose and not any(row.values):
                # With no edge of their own, these fragments would take those of whole jobs. This one shows the fault.
                yield {"from": start, "to": start, "probability": 0, **whose}
