"""What the analytic solvers need to know about copies.

Copies stay a count. A copy that is drawn at random gets a thinned share of the node's flow, and the copies of a delay
are alike however they are chosen. So a solver works with the flows of all copies and the load of one.
"""

from collections.abc import Iterator

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.boxes import crossing
from forkjoin_studio.compiler.graph import downstream
from forkjoin_studio.compiler.stops import Branch, Subnet
from forkjoin_studio.errors import listing

_NOT_RANDOM = (Feature.COPIES_IN_TURN, Feature.COPIES_BY_LOAD)

FEATURES = frozenset({Feature.COPIES, *_NOT_RANDOM})
"""A solver that lists these and takes queues must also raise `objections`."""


def _balanced(network: CompiledNetwork, feature: Feature) -> Iterator[str]:
    names = set(network.uses.get(feature, ()))
    return (node for node in network.queues if names and any(box.id in names for box in network.boxes.get(node, ())))


def balanced_stations(network: CompiledNetwork) -> set[str]:
    """The stations whose copies are chosen in turn or by load, so that one copy's arrivals are not a random share."""
    return {node for feature in _NOT_RANDOM for node in _balanced(network, feature)}


def objections(network: CompiledNetwork) -> list[str]:
    """Why the copies of some queue cannot be solved one by one."""
    queues = {f: [node for node in _balanced(network, f) if network.queues[node].servers] for f in _NOT_RANDOM}
    return [f"It does not support queues with {f.value} ({listing(nodes)})." for f, nodes in queues.items() if nodes]


def most_together(network: CompiledNetwork, subnet: Subnet, branch: Branch) -> dict[str, int]:
    """For each station that a branch leads to, how many of the branch's fragments can come to the same copy of it."""
    reached = [network.stops[index] for index in downstream(network.stops, network.subnets, [branch.target])]
    most = {stop.node: branch.most for stop in reached if stop.role == "station"}
    box = crossing(network.boxes, subnet.divider, reached[0].node, subnet.divider).first_copied
    if box is None or branch.most > box.copies:
        return most
    # The fragments start in different copies, and stay apart unless they leave the box and enter it again.
    if any(box in network.crossing(stop, move).enters for stop in reached for move in network.moves(stop)):
        return most
    return {node: 1 if box in network.boxes.get(node, ()) else count for node, count in most.items()}
