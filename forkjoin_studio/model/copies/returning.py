"""Fragments that leave a copied group, and must come back to the copy in which they were made."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from forkjoin_studio.model.copies.structure import edges_out, entered_groups
from forkjoin_studio.model.network import Edge, Network
from forkjoin_studio.model.nodes import Divider, Integrator


def open_edges(network: Network, indices: Sequence[int], divider: str | None) -> dict[int, Edge]:
    """Of the edges out of one node, those that the divider's fragments can take, or with None whole jobs.

    An edge that names no divider is narrowed to the classes that no edge naming this one takes.
    """
    edges = {index: network.edges[index] for index in indices}
    found = {index: edge for index, edge in edges.items() if divider in (edge.fragments_of or ())}
    if any(not edge.classes for edge in found.values()):
        return found
    served = {name for edge in found.values() for name in edge.classes or ()}
    for index, edge in edges.items():
        if not edge.fragments_of and not served:
            found[index] = edge
        elif not edge.fragments_of:
            names = edge.classes or [job_class.id for job_class in network.classes]
            if rest := [name for name in names if name not in served]:
                found[index] = replace(edge, classes=rest)
    return dict(sorted(found.items()))


def takers(network: Network) -> Mapping[int, set[str | None]]:
    """For each edge, the dividers whose fragments may take it, and None if whole jobs may.

    The drawing may be unfinished, so jobs are taken to start at every node that nothing enters.
    """
    out = edges_out(network)
    starts = network.by_id.keys() - {edge.to for edge in network.edges} - {group.fallback for group in network.groups}
    falls_back = any(group.fallback for group in network.groups)
    starts |= {job_class.reference for job_class in network.classes if job_class.reference} & network.by_id.keys()
    found: dict[int, set[str | None]] = defaultdict(set)
    seen: set[tuple[str, str | None]] = set()
    arrivals: list[tuple[str, str | None]] = [(name, None) for name in starts]

    def leave(node: str, divider: str | None) -> None:
        for index, edge in open_edges(network, out.get(node, ()), divider).items():
            found[index].add(divider)
            arrivals.append((edge.to, divider))
            if falls_back:
                arrivals.extend((name, divider) for name in _fallbacks(network, edge, divider))

    for node in network.nodes:
        if isinstance(node, Divider):
            leave(node.id, node.id)
    while arrivals:
        name, divider = arrival = arrivals.pop()
        if arrival not in seen:
            seen.add(arrival)
            node = network.by_id[name]
            if isinstance(node, Divider):
                leave(node.integrator or "", divider)
            elif not isinstance(node, Integrator):
                leave(name, divider)
    return found


def _fallbacks(network: Network, edge: Edge, divider: str | None) -> list[str]:
    """Where those that take the edge go if a call that it begins fails. A fragment that comes back begins none."""
    groups = [g for g in entered_groups(network, edge.from_, edge.to) if g not in network.groups_round(divider or "")]
    found: list[str] = []
    for group in groups:
        if group.fallback and group.fallback in network.by_id and group.fallback not in found:
            found.append(group.fallback)
            groups += entered_groups(network, group.id, group.fallback)
    return found


def returning(
    network: Network, inside: Collection[str], taken_by: Mapping[int, set[str | None]]
) -> dict[str, set[str]]:
    """The nodes outside a group from which fragments come back into it, each with the dividers that made those."""
    found: dict[str, set[str]] = defaultdict(set)
    for index, edge in enumerate(network.edges):
        if edge.to in inside and edge.from_ not in inside:
            for divider in taken_by.get(index, ()):
                if divider and divider in inside:
                    found[edge.from_].add(divider)
    return dict(found)
