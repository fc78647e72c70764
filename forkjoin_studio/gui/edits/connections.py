"""MPTCP connections and their paths."""

from collections.abc import Sequence
from dataclasses import replace

from forkjoin_studio.compiler.path_search import propose_paths
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.gui.edits.parts import with_paths
from forkjoin_studio.gui.edits.references import update_study_references
from forkjoin_studio.model import Connection, Network, Subflow
from forkjoin_studio.model.network import fresh_name


def add_connection(network: Network) -> Network:
    """From the first terminal to the last, over the shortest paths if there are any."""
    terminals = [node.id for node in network.nodes if node.kind == "terminal"]
    taken = [c.id for c in network.connections] + [c.id for c in network.classes]
    ends = terminals[:: len(terminals) - 1] if len(terminals) > 1 else []
    try:
        paths = propose_paths(network, ends[0], ends[1]) if ends else []
    except ForkJoinError:
        paths = []
    new = Connection(fresh_name(taken, "flow ", numbered=True), *ends, rate=1, paths=paths)
    return replace(network, connections=[*network.connections, new])


def change_connection(network: Network, index: int, new: Connection | None) -> Network:
    """Replace a connection or, with None, delete it. A change of its ends drops the paths that no longer fit."""
    old = network.connections[index]
    if new and (new.from_, new.to) != (old.from_, old.to) and new.paths == old.paths:
        channels = {(edge.from_, edge.to) for edge in network.edges}
        new = with_paths(new, [path for path in new.paths if channels.issuperset(new.hops(path))])
    connections = [*network.connections[:index], *filter(None, [new]), *network.connections[index + 1 :]]
    return replace(
        network, connections=connections, studies=update_study_references(network, {old.id: new.id} if new else {})
    )


def add_paths(network: Network, index: int, paths: Sequence[Subflow]) -> Network:
    """Those that the connection does not have yet. Each takes an equal share."""
    old = network.connections[index]
    new = [path for path in paths if path.via not in [known.via for known in old.paths]]
    if any(path.weight is not None for path in old.paths):
        new = [replace(path, weight=1 / len(old.paths)) for path in new]
    return change_connection(network, index, with_paths(old, [*old.paths, *new]))


def remove_path(network: Network, index: int, position: int) -> Network:
    old = network.connections[index]
    return change_connection(network, index, with_paths(old, [*old.paths[:position], *old.paths[position + 1 :]]))
