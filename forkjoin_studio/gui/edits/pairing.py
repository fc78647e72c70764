"""Keeping each divider with the integrator that its branches lead to."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from forkjoin_studio.gui.edits.parts import delete
from forkjoin_studio.gui.edits.references import updated
from forkjoin_studio.model import Divider, Edge, Integrator, Network


def paired(network: Network) -> Network:
    """A divider whose branches all miss its integrator, and lead to exactly one other, takes that one.

    A network that can be solved therefore stays as it is. Dividers may share an integrator, unless one is inside the
    other. The one that is given up goes to a divider that had the new one without reaching it, or is deleted if spare.
    """
    before = {node.id: node.integrator for node in network.nodes if isinstance(node, Divider)}
    pairs, leaving = dict(before), defaultdict(list)
    for edge in network.edges:
        leaving[edge.from_].append(edge)
    # An outer divider's way leads through its inner ones, so it may have to wait for them.
    for _ in before:
        subnets = {name: _subnet(network, leaving, pairs, name) for name in pairs}
        astray = [name for name in pairs if pairs[name] not in subnets[name].ends]
        mover = next((name for name in astray if _can_move(name, pairs, subnets)), None)
        if mover is None:
            break
        new, old = min(subnets[mover].ends), pairs[mover]
        pairs |= {name: old for name in astray if pairs[name] == new} | {mover: new}
    if pairs == before:
        return network
    nodes = [updated(node, integrator=pairs[node.id]) if node.id in pairs else node for node in network.nodes]
    return without_spares(replace(network, nodes=nodes), before.values())


class _Subnet(NamedTuple):
    """The integrators that a divider's fragments can reach, and the dividers that they pass on the way."""

    ends: set[str]
    inner: set[str]


def _can_move(divider: str, pairs: Mapping[str, str | None], subnets: Mapping[str, _Subnet]) -> bool:
    ends, inner = subnets[divider]
    owners = (name for name, own in pairs.items() if own in ends and own in subnets[name].ends)
    return len(ends) == 1 and not any(name in inner or divider in subnets[name].inner for name in owners)


def _subnet(
    network: Network, leaving: Mapping[str, list[Edge]], pairs: Mapping[str, str | None], divider: str
) -> _Subnet:
    """From an inner divider the way goes on at its integrator."""
    found, seen, waiting = _Subnet(set(), set()), {divider}, [divider]
    for name in waiting:
        for edge in leaving.get(name, ()):
            if edge.fragments_of and divider not in edge.fragments_of and name != divider:
                continue
            if edge.to in pairs:
                found.inner.add(edge.to)
            onward = pairs.get(edge.to, edge.to)
            if isinstance(network.by_id[edge.to], Integrator):
                found.ends.add(edge.to)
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
