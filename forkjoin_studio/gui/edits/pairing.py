"""Keeping each divider with the integrator that its branches lead to."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from forkjoin_studio.gui.edits.parts import delete
from forkjoin_studio.gui.edits.references import updated
from forkjoin_studio.model import Divider, Edge, Integrator, Network


def paired(network: Network) -> Network:
    """A divider whose branches all miss its integrator, and lead to exactly one other, takes that one.

    It never takes one that another divider's branches lead to, so a network that can be solved stays as it is.
    The integrator that it gives up goes to the previous owner of the new one, or is deleted if it is spare.
    """
    before = {node.id: node.integrator for node in network.nodes if isinstance(node, Divider)}
    pairs, leaving = dict(before), defaultdict(list)
    for edge in network.edges:
        leaving[edge.from_].append(edge)
    unsettled = list(pairs)
    # An outer divider's way leads through its inner ones, so it may have to wait for them.
    while True:
        ends = {name: _ends(network, leaving, pairs, name) for name in unsettled}
        unsettled = [name for name in unsettled if pairs[name] not in ends[name]]
        taken = {pairs[name] for name in pairs.keys() - set(unsettled)}
        mover = next((name for name in unsettled if len(ends[name]) == 1 and not ends[name] & taken), None)
        if mover is None:
            break
        new, old = min(ends[mover]), pairs[mover]
        pairs = {name: old if own == new else own for name, own in pairs.items()} | {mover: new}
        unsettled.remove(mover)
    if pairs == before:
        return network
    nodes = [updated(node, integrator=pairs[node.id]) if node.id in pairs else node for node in network.nodes]
    return without_spares(replace(network, nodes=nodes), before.values())


def _ends(
    network: Network, leaving: Mapping[str, list[Edge]], pairs: Mapping[str, str | None], divider: str
) -> set[str]:
    """The integrators that the divider's fragments can reach. An inner divider's are passed over."""
    found, seen, waiting = set(), {divider}, [divider]
    for name in waiting:
        for edge in leaving.get(name, ()):
            if edge.fragments_of and divider not in edge.fragments_of and name != divider:
                continue
            onward = pairs.get(edge.to, edge.to)
            if isinstance(network.by_id[edge.to], Integrator):
                found.add(edge.to)
            elif onward and onward not in seen and edge.to != divider:
                seen.add(onward)
                waiting.append(onward)
    return found


def spare_integrators(network: Network) -> list[Integrator]:
    """Those with no divider, no edge and no setting."""
    used = {node.integrator for node in network.nodes if isinstance(node, Divider)}
    used.update(end for edge in network.edges for end in (edge.from_, edge.to))
    integrators = (node for node in network.nodes if isinstance(node, Integrator) and node.id not in used)
    return [node for node in integrators if node == Integrator(node.id, position=node.position)]


def without_spares(network: Network, names: Collection[str | None]) -> Network:
    """Those of these integrators that are spare are deleted."""
    spare = [node.id for node in spare_integrators(network) if node.id in names]
    return delete(network, spare, ()) if spare else network
