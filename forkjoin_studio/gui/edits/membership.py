"""Which group each node and group is in. Groups that are built from this always nest."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from forkjoin_studio.model import Group, Network


def taken_names(network: Network) -> set[str]:
    """Nodes and groups share one set of names."""
    return {*network.by_id, *network.groups_by_id}


def regrouped(groups: Iterable[Group], parents: Mapping[str, str | None]) -> list[Group]:
    """The groups, each listing those of which it is the parent. One that is left without a node is dropped."""
    by_id = {group.id: group for group in groups}
    filled: set[str] = set()
    for name in parents.keys() - by_id.keys():
        inner: str | None = name
        while inner and inner not in filled:
            filled.add(inner)
            inner = parents.get(inner)
    members = defaultdict(set)
    for name, parent in parents.items():
        if name in filled:
            members[parent].add(name)

    def relisted(group: Group) -> Group:
        """Those that it listed before keep their order."""
        inside = members[group.id]
        listed = [*(name for name in group.nodes if name in inside), *sorted(inside.difference(group.nodes))]
        return group if tuple(listed) == group.nodes else replace(group, nodes=listed)

    return [relisted(group) for name, group in by_id.items() if name in filled]


def with_parent(network: Network, names: Iterable[str], group: str | None) -> Network:
    """These nodes and groups directly inside that group, which none of them may hold, or with None inside none."""
    moved = {name: group for name in names if network.parents.get(name) != group}
    return replace(network, groups=regrouped(network.groups, {**network.parents, **moved})) if moved else network
