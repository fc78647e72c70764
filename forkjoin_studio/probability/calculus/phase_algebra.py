"""Phase-type distributions of a passage through stations and of a merge (Osipov 2019, theorems 1 and 2)."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.phase_type import PhaseType

Routing = Mapping[int, float]
"""Routing probabilities, keyed by the index of the next sojourn or by END."""

Counts = tuple[tuple[int, float], ...]
"""Each possible number of fragments, ascending, with its probability."""

END = -1

_Placement = tuple[tuple[int, int], ...]
"""Pairs of a phase and the number of fragments in it, ascending."""


class TooLarge(Exception):
    """A chain has more phases than its caller allows."""


def passages(sojourns: Sequence[PhaseType], routes: Sequence[Routing], starts: Sequence[Routing]) -> list[PhaseType]:
    """The passage time from each start to END, where `routes[i]` is the routing after `sojourns[i]`.

    All results have the same phases: those of the sojourn times, in order. A transition from a phase to itself is
    dropped, which gives a station that loops to itself the rate μ(1 − θ).
    """
    offsets = np.cumsum([0, *(sojourn.order for sojourn in sojourns)])
    order = int(offsets[-1])
    landings = _instant_entries(sojourns, routes)

    def enter(chances: Routing) -> tuple[list[int], list[float], float]:
        weights: dict[int, float] = defaultdict(float)
        for target, chance in chances.items():
            for landing, share in landings.get(target, {target: 1.0}).items():
                weights[landing] += chance * share
        ended = weights.pop(END, 0.0)
        firsts = [(i, phase) for i in weights for phase in np.flatnonzero(sojourns[i].alpha).tolist()]
        return [offsets[i] + p for i, p in firsts], [weights[i] * sojourns[i].alpha[p] for i, p in firsts], ended

    rows, columns, rates = [np.empty(0, dtype=np.intp)], [np.empty(0, dtype=np.intp)], [np.empty(0)]
    exits = np.zeros(order)
    for sojourn, chances, offset in zip(sojourns, routes, offsets, strict=False):
        phases, shares, ended = enter(chances)
        lasts = np.flatnonzero(sojourn.exits)
        rows += [sojourn.move_rows + offset, np.repeat(lasts + offset, len(phases))]
        columns += [sojourn.moves.indices + offset, np.tile(np.array(phases, dtype=np.intp), len(lasts))]
        rates += [sojourn.moves.data, np.outer(sojourn.exits[lasts], shares).ravel()]
        exits[offset : offset + sojourn.order] = sojourn.exits * ended
    row, column, rate = np.concatenate(rows), np.concatenate(columns), np.concatenate(rates)
    moving = row != column
    moves = sparse.csr_array((rate[moving], (row[moving], column[moving])), shape=(order, order))

    results = []
    for chances in starts:
        phases, shares, ended = enter(chances)
        alpha = np.zeros(order)
        alpha[phases] = shares
        results.append(PhaseType(alpha, moves, exits, ended))
    return results


def _instant_entries(sojourns: Sequence[PhaseType], routes: Sequence[Routing]) -> dict[int, dict[int, float]]:
    """For each sojourn that can take zero time, the expected entries into each sojourn and END at that same instant."""
    instant = {index: row for row, index in enumerate(i for i, sojourn in enumerate(sojourns) if sojourn.instant)}
    if not instant:
        return {}
    system = np.eye(len(instant))
    for index, row in instant.items():
        for target, chance in routes[index].items():
            if target in instant:
                system[row, instant[target]] -= sojourns[index].instant * chance
    found = {}
    for start, visits in zip(instant, np.linalg.inv(system), strict=True):
        entries: dict[int, float] = defaultdict(float)
        for index, times in zip(instant, visits.tolist(), strict=True):
            if times > 0:
                entries[index] += times
                for target, chance in routes[index].items():
                    if target not in instant:
                        entries[target] += times * sojourns[index].instant * chance
        found[start] = entries
    return found


def merge(branches: Sequence[tuple[PhaseType, Counts]], spare: int, largest: int) -> tuple[PhaseType, sparse.csr_array]:
    """The time until at most `spare` fragments have yet to arrive, and the fragments' positions in each phase.

    The branches must come from one call of `passages`. A phase of the result is a placement: the number of fragments in
    each of the branches' phases. This is the Kronecker form with interchangeable fragments lumped. The second result
    holds those numbers (the result's order × the branches' order). Raises TooLarge beyond `largest` phases.
    """
    level = branches[0][0]
    start: dict[_Placement, float] = {(): 1.0}
    for branch, counts in branches:
        start = _together(start, _first_placements(branch, counts, largest + spare + 1), largest + spare + 1)
    numbers: dict[_Placement, int] = {}
    placements: list[_Placement] = []

    def number(placement: _Placement) -> int:
        if placement not in numbers:
            if len(placements) >= largest:
                raise TooLarge
            numbers[placement] = len(placements)
            placements.append(placement)
        return numbers[placement]

    firsts = {number(p): chance for p, chance in start.items() if sum(n for _, n in p) > spare}
    instant = math.fsum(chance for placement, chance in start.items() if placement not in numbers)
    bounds, targets, speeds = level.moves.indptr.tolist(), level.moves.indices.tolist(), level.moves.data.tolist()
    leaving = level.exits.tolist()
    rows, columns, rates, exits = [], [], [], []
    for row, placement in enumerate(placements):
        decisive = sum(count for _, count in placement) == spare + 1
        exits.append(sum(count * leaving[phase] for phase, count in placement) if decisive else 0.0)
        for phase, count in placement:
            span = slice(bounds[phase], bounds[phase + 1])
            steps = list(zip(targets[span], speeds[span], strict=True))
            if leaving[phase] and not decisive:
                steps.append((END, leaving[phase]))
            for target, speed in steps:
                rows.append(row)
                columns.append(number(_added(placement, ((phase, -1), (target, 1)))))
                rates.append(count * speed)
    order = len(placements)
    alpha: Array = np.zeros(order)
    alpha[list(firsts)] = list(firsts.values())
    moves = sparse.csr_array((np.array(rates), (rows, columns)), shape=(order, order))
    cells = np.array([cell for placement in placements for cell in placement], dtype=np.intp).reshape(-1, 2)
    ends = np.cumsum([0, *map(len, placements)])
    holding = sparse.csr_array((cells[:, 1].astype(float), cells[:, 0], ends), shape=(order, level.order))
    return PhaseType(alpha, moves, np.array(exits), instant), holding


def _added(placement: _Placement, changes: _Placement) -> _Placement:
    counts = dict(placement)
    for phase, change in changes:
        counts[phase] = counts.get(phase, 0) + change
    return tuple(sorted(cell for cell in counts.items() if cell[1] and cell[0] != END))


def _together(first: dict[_Placement, float], second: dict[_Placement, float], largest: int) -> dict[_Placement, float]:
    """The distribution of the joint placement of two independent groups of fragments."""
    if len(first) * len(second) > 50 * largest:
        raise TooLarge
    both: dict[_Placement, float] = defaultdict(float)
    for one, chance in first.items():
        for other, other_chance in second.items():
            both[_added(one, other)] += chance * other_chance
        if len(both) > largest:
            raise TooLarge
    return both


def _first_placements(branch: PhaseType, counts: Counts, largest: int) -> dict[_Placement, float]:
    one: dict[_Placement, float] = {((p, 1),): branch.alpha[p] for p in np.flatnonzero(branch.alpha).tolist()}
    if branch.instant:
        one[()] = branch.instant
    mixed: dict[_Placement, float] = defaultdict(float)
    group: dict[_Placement, float] = {(): 1.0}
    made = 0
    for count, chance in counts:
        if count > largest and len(one) > 1:
            raise TooLarge
        if len(one) == 1:
            group = {tuple((phase, count) for placement in one for phase, _ in placement if count): 1.0}
        for _ in range(count - made if len(one) > 1 else 0):
            group = _together(group, one, largest)
        made = count
        for placement, share in group.items():
            mixed[placement] += chance * share
    return mixed
