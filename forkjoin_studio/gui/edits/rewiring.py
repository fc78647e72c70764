"""Giving duplicated nodes the edges of their originals."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from forkjoin_studio.model import Divider, Edge, Network
from forkjoin_studio.model.bends import shift_bends
from forkjoin_studio.model.expressions import operand
from forkjoin_studio.model.formulas import evaluated_or_default
from forkjoin_studio.model.outline import Point
from forkjoin_studio.model.values import is_formula


def wired_alike(network: Network, copies: Mapping[str, str]) -> Network:
    """`copies` names the duplicate of each original. They have no edges yet.

    A new way in gets the same probability or weight as the original's, and all are scaled to keep their total. Beside
    formulas, the two halve the original's.
    """
    edges, twins = list(network.edges), {}
    for index, edge in enumerate(network.edges):
        own = tuple(copies[name] for name in edge.fragments_of or () if name in copies)
        if edge.from_ in copies or edge.to in copies:
            twins[index] = len(edges)
            start, end = copies.get(edge.from_, edge.from_), copies.get(edge.to, edge.to)
            whose = (own or edge.fragments_of) if edge.from_ not in copies else _mapped(edge, copies)
            edges.append(replace(edge, from_=start, to=end, fragments_of=whose, bends=_bends(network, edge, copies)))
        elif own:
            edges.append(replace(edge, fragments_of=own, bends=()))
    choices: dict[object, list[int]] = defaultdict(list)
    for index, edge in enumerate(network.edges):
        if edge.from_ not in copies and not edge.rate:
            choices[_choice(edge)].append(index)
    plain = evaluated_or_default(network)
    for choice, old in choices.items():
        doubled = {index: twins[index] for index in old if index in twins and _choice(edges[twins[index]]) == choice}
        if doubled:
            _share(edges, old, doubled, plain)
    return replace(network, edges=edges)


def _bends(network: Network, edge: Edge, copies: Mapping[str, str]) -> Sequence[Point]:
    """Only an edge between two duplicates keeps its shape."""
    if edge.from_ not in copies or edge.to not in copies:
        return ()
    (x, y), (u, v) = (network.by_id[name].position or (0, 0) for name in (edge.to, copies[edge.to]))
    return shift_bends(edge, u - x, v - y).bends


def _mapped(edge: Edge, copies: Mapping[str, str]) -> tuple[str, ...] | None:
    return tuple(copies.get(name, name) for name in edge.fragments_of or ()) or None


def _choice(edge: Edge) -> object:
    return edge.from_, edge.fragments_of, edge.classes, edge.from_count


def _share(edges: list[Edge], old: list[int], doubled: Mapping[int, int], plain: Network) -> None:
    """Keep the total of the edges `old`, some of which are `doubled` by new ones. `plain` has no formulas."""
    splits = isinstance(plain.by_id[edges[old[0]].from_], Divider)
    key = "weight" if splits else "probability"
    values: dict[int, Any] = {index: getattr(edges[index], key) for index in old if getattr(edges[index], key)}
    if any(is_formula(value) or is_formula(edges[index].count) for index, value in values.items()):
        halved = {index: values[index] for index in doubled if index in values}
        values = {index: f"= {operand(v)} / 2" if is_formula(v) else v / 2 for index, v in halved.items()}
    elif values:
        parts = {index: value * plain.fragment_count(plain.edges[index]) for index, value in values.items()}
        total = sum(parts.values())
        scale = total / (total + sum(parts.get(index, 0) for index in doubled))
        values = {index: float(f"{value * scale:.12g}") for index, value in values.items()}
    for index, value in values.items():
        for one in (index, doubled.get(index, index)):
            edges[one] = replace(edges[one], **{key: value})
