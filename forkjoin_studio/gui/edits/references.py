"""Keeping the references between parts valid when one is renamed or deleted."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from forkjoin_studio import model
from forkjoin_studio.gui.edits.membership import regrouped
from forkjoin_studio.model import Edge, Network, Node

T = TypeVar("T")


def updated(part: T, **values: Any) -> T:
    """The very same part if nothing changes, which tells the canvas to leave its item alone."""
    unchanged = all(getattr(part, name) == value for name, value in values.items())
    return part if unchanged else replace(part, **values)  # type: ignore[type-var]


def renamed(names: Iterable[str] | None, changes: Mapping[str, str | None]) -> tuple[str, ...] | None:
    return tuple(new for name in names or () if (new := changes.get(name, name))) or None


def update_node_references(
    network: Network, nodes: Sequence[Node], edges: Sequence[Edge], changes: Mapping[str, str | None]
) -> Network:
    """`changes` gives the new name of a node or group, or None for a node that is deleted."""

    def new(name: str | None) -> str | None:
        return changes.get(name, name) if name else None

    return replace(
        network,
        nodes=[updated(n, integrator=new(n.integrator)) if isinstance(n, model.Divider) else n for n in nodes],
        edges=[
            updated(e, from_=new(e.from_), to=new(e.to), fragments_of=renamed(e.fragments_of, changes)) for e in edges
        ],
        groups=_groups(network, changes),
        classes=[updated(job_class, reference=new(job_class.reference)) for job_class in network.classes],
        connections=[
            updated(
                c,
                from_=new(c.from_),
                to=new(c.to),
                paths=tuple(updated(p, via=renamed(p.via, changes) or ()) for p in c.paths),
            )
            for c in network.connections
        ],
        studies=update_study_references(network, changes),
    )


def _groups(network: Network, changes: Mapping[str, str | None]) -> list[model.Group]:
    groups = network.groups
    if deleted := {name for name, new in changes.items() if new is None}:
        groups = regrouped(groups, {name: parent for name, parent in network.parents.items() if name not in deleted})
    return [
        updated(
            g,
            id=changes.get(g.id, g.id),
            nodes=renamed(g.nodes, changes),
            fallback=g.fallback and changes.get(g.fallback, g.fallback),
        )
        for g in groups
    ]


def update_study_references(network: Network, changes: Mapping[str, str | None]) -> list[model.Study]:
    """The saved studies, with the new names. One whose parameter is gone reports that when it is run."""

    def followed(path: str, before: str) -> str:
        for old, new in changes.items():
            if new and new != old:
                path = re.sub(rf"({before}){re.escape(old)}(?=/|->)", lambda match, new=new: match[1] + new, path)  # type: ignore[misc]
        return path

    return [
        updated(
            study,
            vary=tuple(updated(axis, parameter=followed(axis.parameter, "^|->")) for axis in study.vary),
            figure=followed(
                study.figure, r"^(?:worst/|windows/\d+/)?(?:nodes|groups|classes|final_classes|failures)/|->"
            ),
        )
        for study in network.studies
    ]
