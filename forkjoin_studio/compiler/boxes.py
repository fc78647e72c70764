"""Groups and copies in the compiled network.

A *box* is a group, or a station that has copies. Copies stay a count: a copied node has one set of stops, whose flows
are those of all its copies together. Sources and sinks lie outside every box, wherever they are drawn.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from forkjoin_studio import model
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.model.groups import MOST_COPIES, Balance
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.probability.distributions.laws import Law


@dataclass(frozen=True, slots=True)
class CallRules:
    """A group's rules, without those that can do nothing. None is unlimited, or none.

    `capacity_by_class` has an entry for each class, or is empty.
    """

    capacity: int | None = None
    capacity_by_class: tuple[int | None, ...] = ()
    buffer: int | None = None
    timeout: float | None = None
    cancel: bool = False
    retries: int = 0
    backoff: Law | None = None
    backoff_factor: float = 1.0
    fallback: str | None = None

    @property
    def limits(self) -> bool:
        """Whether an attempt may have to wait for capacity."""
        return self.capacity is not None or bool(self.capacity_by_class)

    @property
    def handles_failure(self) -> bool:
        """Whether the caller gives up on an attempt, or goes on after one has failed."""
        return self.timeout is not None or self.retries > 0 or self.fallback is not None

    @property
    def fails(self) -> bool:
        """Whether these rules themselves can make an attempt fail."""
        return self.timeout is not None or self.buffer is not None


@dataclass(frozen=True, slots=True)
class Box:
    """It has `copies` in each copy of the boxes round it, and `total` in all. Only a group has `rules`."""

    id: str
    is_group: bool
    copies: int
    balance: Balance
    total: int
    rules: CallRules = CallRules()

    def picks_at_random(self, count: int) -> bool:
        """Whether chance has a part in choosing the copies for `count` fragments that come down one edge together."""
        return self.copies > 1 and count != self.copies and (1 < count < self.copies or self.balance != "round_robin")


Boxes = Mapping[str, tuple[Box, ...]]
"""The boxes round each node that has any, outermost first. A copied station is the innermost of its own."""


class Crossing(NamedTuple):
    """The boxes that a move passes out of, innermost first, and into, outermost first.

    A *call* begins as an item enters a box and ends as it leaves. A fragment that was made inside a box belongs to its
    parent's call: it may pass out of the box, which ends nothing, and it then `returns` to its parent's copy. So of the
    boxes that it `leaves`, only the first `ends` end calls of its own. It then begins calls in `enters`.
    """

    leaves: tuple[Box, ...] = ()
    ends: int = 0
    returns: tuple[Box, ...] = ()
    enters: tuple[Box, ...] = ()

    @property
    def first_copied(self) -> Box | None:
        """The box over whose copies a divider's edge spreads its fragments."""
        return next((box for box in self.enters if box.copies > 1), None)


def crossing(boxes: Boxes, start: str | None, end: str, divider: str | None, *, outside: str | None = None) -> Crossing:
    """The move from one node to another, of a job or of a fragment of `divider`.

    None starts outside all boxes. A move to a fallback starts just `outside` its group, which holds `start`.
    """
    before, after, parents = (boxes.get(node or "", ()) for node in (start, end, divider))
    before = tuple(itertools.takewhile(lambda box: box.id != outside, before))
    # A station's loop to itself leaves its copy, and comes to one afresh.
    kept = sum(1 for mine, theirs in zip(before, after, strict=False) if mine is theirs and mine.is_group)
    leaves, entered = before[kept:][::-1], after[kept:]
    returning = sum(box in parents for box in entered)
    return Crossing(leaves, sum(box not in parents for box in leaves), entered[:returning], entered[returning:])


def boxes_of(network: model.Network, report: Report) -> Boxes:
    """Reports what cannot be in a group, or have that many copies."""
    made: dict[str, Box] = {}

    def box(part: model.Group | model.Station, outer: tuple[Box, ...]) -> Box:
        if part.id not in made:
            total = part.copies * (outer[-1].total if outer else 1)
            rules = _rules_of(part, network) if isinstance(part, model.Group) else CallRules()
            made[part.id] = Box(part.id, isinstance(part, model.Group), part.copies, part.balance, total, rules)
        return made[part.id]

    boxes = {}
    for node in network.nodes:
        chain: tuple[Box, ...] = ()
        for group in network.groups_round(node.id):
            chain = (*chain, box(group, chain))
        if isinstance(node, model.Station) and node.copies > 1:
            chain = (*chain, box(node, chain))
        if not chain:
            continue
        if not isinstance(node, model.Source | model.Sink):
            boxes[node.id] = chain
        elif copied := next((box for box in chain if box.copies > 1), None):
            report.error(f"Group '{copied.id}' has copies, so the {node.kind} '{node.id}' must be outside it.", node.id)
        if (total := math.prod(box.copies for box in chain)) > MOST_COPIES:
            report.error(
                f"'{node.id}' has {total:,} copies, counting those of its groups. The limit is {MOST_COPIES:,}.",
                node.id,
            )
    _check_dividers(network, report)
    return boxes


def _rules_of(group: model.Group, network: model.Network) -> CallRules:
    given = group.capacity_by_class or {}
    by_class = tuple(given.get(job_class.id) for job_class in network.classes) if given else ()
    backoff = law_of(group.backoff) if group.backoff and group.retries else None
    return CallRules(
        capacity=group.capacity,
        capacity_by_class=by_class,
        buffer=group.buffer if group.capacity or by_class else None,
        timeout=group.timeout,
        cancel=group.cancel and group.timeout is not None,
        retries=group.retries,
        backoff=backoff,
        backoff_factor=group.backoff_factor if backoff else 1.0,
        fallback=group.fallback if group.fallback in network.by_id else None,
    )


def _check_dividers(network: model.Network, report: Report) -> None:
    for node in network.nodes if network.groups else ():
        if isinstance(node, model.Divider) and node.integrator in network.by_id:
            sides = [{group.id for group in network.groups_round(name)} for name in (node.id, node.integrator)]
            for group in sorted(sides[0] ^ sides[1]):
                report.error(
                    f"Divider '{node.id}' and its integrator '{node.integrator}' must both be inside the group "
                    f"'{group}', or both outside it.",
                    node.id,
                )
