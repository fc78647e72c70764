"""What separating and combining both need to know of a drawing."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from forkjoin_studio.model.distributions import Deterministic
from forkjoin_studio.model.groups import Balance, Group
from forkjoin_studio.model.network import Edge, Network
from forkjoin_studio.model.nodes import Station
from forkjoin_studio.model.routing import Routing


def balancer(name: str, routing: Routing) -> Station:
    """A delay of no time, which chooses among separate stations where the node before them cannot."""
    return Station(name, Deterministic(0), servers="infinite", routing=routing)


def copied_groups(network: Network, name: str) -> list[str]:
    """The groups with copies round a node or group, outermost first."""
    return [group.id for group in network.groups_round(name) if group.copies != 1]


def has_same_copies(network: Network, node: str, name: str) -> bool:
    """Whether there is one copy of the node for each copy of the groups round `name`, and in that same copy."""
    single = getattr(network.by_id[node], "copies", 1) == 1
    return single and copied_groups(network, node) == copied_groups(network, name)


def enters_copied_group(network: Network, edge: Edge, name: str) -> bool:
    """Whether the edge enters a group with copies on its way to `name`. A divider then spreads over that group."""
    return not set(copied_groups(network, name)) <= set(copied_groups(network, edge.from_))


def entered_groups(network: Network, start: str, end: str) -> list[Group]:
    """The groups round `end` that are not round `start`, outermost first."""
    around = {group.id for group in network.groups_round(start)}
    return [group for group in network.groups_round(end) if group.id not in around]


def deferring_group(network: Network, start: str, name: str, balance: Balance) -> Group | None:
    """A group on the way from `start` to the copies `name`, whose rules keep `start` from choosing the copy.

    A retry chooses afresh, but takes the same edge. One who waits for capacity chooses only after the wait.
    """
    for group in entered_groups(network, start, name):
        if group.retries or (balance != "random" and (group.capacity or group.capacity_by_class)):
            return group
    return None


def edges_out(network: Network) -> Mapping[str, Sequence[int]]:
    """The indices of the edges out of each node."""
    found = defaultdict(list)
    for index, edge in enumerate(network.edges):
        found[edge.from_].append(index)
    return found


def members(network: Network) -> Mapping[str, Sequence[str]]:
    """The nodes and groups that are directly inside each group, however the groups list them."""
    found = defaultdict(list)
    for name in (*network.by_id, *network.groups_by_id):
        if name in network.parents:
            found[network.parents[name]].append(name)
    return found


def reference_fault(network: Network, names: Collection[str]) -> str | None:
    for job_class in network.classes:
        if job_class.reference in names:
            return f"'{job_class.reference}' is the one reference station of class '{job_class.id}'"
    return None
