"""Classes of jobs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from forkjoin_studio import model
from forkjoin_studio.gui.edits.references import renamed, update_study_references, updated
from forkjoin_studio.model import Network, Node
from forkjoin_studio.model.arrivals import marked_classes
from forkjoin_studio.model.network import fresh_name

T = TypeVar("T")


def add_class(network: Network) -> Network:
    """Sources that relied on there being only one class keep that one."""
    added = model.JobClass(
        fresh_name([c.id for c in network.classes] + [c.id for c in network.connections], "C", numbered=True)
    )
    nodes = list(network.nodes)
    for index, node in enumerate(nodes if len(network.classes) == 1 else ()):
        if isinstance(node, model.Source) and not node.class_ and not marked_classes(node.arrivals):
            nodes[index] = replace(node, class_=network.classes[0].id)
    return replace(network, classes=[*network.classes, added], nodes=nodes)


def with_classes(network: Network, names: Sequence[str]) -> Network:
    """Add these classes, which a source's arrivals name, to a project that has no open class.

    Its other sources make jobs of the first.
    """
    if not names or any(not job_class.population or job_class.id in names for job_class in network.classes):
        return network
    nodes = [
        replace(node, class_=names[0])
        if isinstance(node, model.Source) and not node.class_ and not marked_classes(node.arrivals)
        else node
        for node in network.nodes
    ]
    return replace(network, classes=[*network.classes, *map(model.JobClass, names)], nodes=nodes)


def open_classes(network: Network) -> list[str]:
    """Those that a source can make or, if there are none, names for two new ones."""
    taken = [job_class.id for job_class in network.classes]
    if found := [job_class.id for job_class in network.classes if not job_class.population]:
        return found
    return [first := fresh_name(taken, "C", numbered=True), fresh_name([*taken, first], "C", numbered=True)]


def change_class(network: Network, index: int, job_class: model.JobClass | None) -> Network:
    """Replace a class or, with None, delete it with the edges that only it took."""
    old = network.classes[index].id
    changes = {old: job_class.id if job_class else None}

    def new(name: str | None) -> str | None:
        return changes.get(name, name) if name else None

    def rekeyed(by_class: Mapping[str, T] | None) -> dict[str, T] | None:
        return {key: value for name, value in (by_class or {}).items() if (key := new(name))} or None

    def follow(node: Node) -> Node:
        if isinstance(node, model.Station):
            return updated(
                node,
                service_by_class=rekeyed(node.service_by_class),
                join_probability=rekeyed(node.join_probability),
                weight_by_class=rekeyed(node.weight_by_class),
            )
        if isinstance(node, model.Divider):
            return updated(node, subset_by_class=rekeyed(node.subset_by_class))
        if isinstance(node, model.Integrator):
            return updated(node, required_by_class=rekeyed(node.required_by_class))
        if isinstance(node, model.Source) and isinstance(node.arrivals, model.PoissonByClass):
            rates = rekeyed(node.arrivals.rates) or {}
            return updated(node, arrivals=model.PoissonByClass(rates) if any(rates.values()) else None)
        if isinstance(node, model.Source) and isinstance(node.arrivals, model.MMAP):
            # A deleted class stays in the matrices, whose rows would not sum to 0 without it. The compiler names it.
            return updated(node, arrivals=updated(node.arrivals, D=rekeyed(node.arrivals.D))) if job_class else node
        return updated(node, class_=new(node.class_)) if isinstance(node, model.Source) else node

    edges = [edge for edge in network.edges if not edge.classes or renamed(edge.classes, changes)]
    return replace(
        network,
        classes=[*network.classes[:index], *filter(None, [job_class]), *network.classes[index + 1 :]],
        studies=[_with_class_renamed(study, old, new(old)) for study in update_study_references(network, changes)],
        nodes=[follow(node) for node in network.nodes],
        groups=[updated(group, capacity_by_class=rekeyed(group.capacity_by_class)) for group in network.groups],
        edges=[updated(e, classes=renamed(e.classes, changes), becomes=new(e.becomes)) for e in edges],
    )


def _with_class_renamed(study: model.Study, old: str, new: str | None) -> model.Study:
    """Follows a class's name where it is a key inside a parameter's path, as in `in/arrivals/rates/gold`.

    So it does in a station's figure by class.
    """
    in_figure = re.compile(rf"^(nodes/.+/classes/){re.escape(old)}(?=/)")
    study = updated(study, figure=in_figure.sub(lambda match: match[1] + (new or old), study.figure))
    key = re.compile(rf"(/(?:arrivals/rates|arrivals/D|join_probability|\w+_by_class)/){re.escape(old)}(?=/|$)")
    paths = (key.sub(lambda match: match[1] + (new or old), axis.parameter) for axis in study.vary)
    return updated(study, vary=tuple(updated(a, parameter=path) for a, path in zip(study.vary, paths, strict=True)))
