"""Routes that give each class its visits, which is all that a JMVA model says about them.

Stations stand in a line where that is possible, and a class repeats one by a loop. Otherwise they stand side by side
between two stations that take no time, and each visit goes to one of them at random.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from forkjoin_studio import model
from forkjoin_studio.model.layout import COLUMN, ROW
from forkjoin_studio.model.outline import Point

_Move = tuple[str, str, float]


class Tour(NamedTuple):
    """A class's visits to each station, per job or cycle. It goes from a source to a sink, or round a reference."""

    visits: Mapping[str, float]
    start: str
    end: str


class Routes(NamedTuple):
    """`added` names the stations without service time that the edges need. A line needs no `places` of its own."""

    edges: list[model.Edge]
    added: list[str]
    places: Mapping[str, Point]


def _in_line(tour: Tour, line: Sequence[str]) -> Iterator[_Move]:
    own = [name for name in line if name in tour.visits]
    for name, onward in pairwise([*own, own[0]] if tour.start == tour.end else [tour.start, *own, tour.end]):
        leaving = 1 / tour.visits.get(name, 1)
        yield from [(name, onward, leaving), (name, name, 1 - leaving)]


def _side_by_side(tour: Tour, apart: set[str], before: str, after: str) -> Iterator[_Move]:
    """`apart` are the stations that every class which comes there has as its reference."""
    visits = {name: count for name, count in tour.visits.items() if name not in apart}
    if not visits:
        yield tour.start, tour.end, 1.0
        return
    total = sum(visits.values())
    for name, count in visits.items():
        yield from [(before, name, count / total), (name, after, 1.0)]
    if tour.start in visits:
        yield after, before, 1.0
    else:
        entering, leaving = min(total, 1.0), min(1 / total, 1.0)
        yield from [(tour.start, before, entering), (tour.start, tour.end, 1 - entering)]
        yield from [(after, tour.end, leaving), (after, before, 1 - leaving)]


def _fits_line(tour: Tour, line: Sequence[str]) -> bool:
    places = [place for place, name in enumerate(line) if name in tour.visits]
    return places[-1] - places[0] < len(places) and min(tour.visits.values()) >= 1


def _places(tours: Mapping[str, Tour], stations: Sequence[str], apart: set[str], added: list[str]) -> dict[str, Point]:
    """Columns, with room for the edges' labels. The edges that lead back run above the top row, which is kept clear."""
    ends = [(tour.start, tour.end) for tour in tours.values() if tour.start != tour.end][:1]
    first = [*(name for name in stations if name in apart), *(source for source, _ in ends)]
    middle = [name for name in stations if name not in apart]
    columns = [(0, 0, first), (1.3, 0, added[:1]), (3.4, 1, middle), (4.8, 0, added[1:])]
    columns.append((6.1, 0, [sink for _, sink in ends]))
    return {name: (x * COLUMN, 1.2 * row * ROW) for x, top, names in columns for row, name in enumerate(names, top)}


def routes(tours: Mapping[str, Tour], stations: Sequence[str], fresh: Callable[[str], str]) -> Routes:
    places: dict[str, Point] = {}
    if all(_fits_line(tour, stations) for tour in tours.values()):
        added, moves = [], {name: _in_line(tour, stations) for name, tour in tours.items()}
    else:
        added = [fresh("next visit"), fresh("visit done")]
        apart = {name for name in stations if all(t.start == name for t in tours.values() if name in t.visits)}
        moves = {name: _side_by_side(tour, apart, *added) for name, tour in tours.items()}
        places = _places(tours, stations, apart, added)
    # Classes that leave a node alike share their edges.
    choices: dict[str, dict[tuple[tuple[str, float], ...], list[str]]] = defaultdict(lambda: defaultdict(list))
    for job_class, own in moves.items():
        exits: dict[str, list[tuple[str, float]]] = defaultdict(list)
        for start, end, chance in own:
            if chance > 1e-15:
                exits[start].append((end, chance))
        for start, choice in exits.items():
            choices[start][tuple(choice)].append(job_class)
    edges = [
        model.Edge(start, end, probability=chance, classes=classes if len(alike) > 1 else None)
        for start, alike in choices.items()
        for choice, classes in alike.items()
        for end, chance in choice
    ]
    return Routes(edges, added, places)
