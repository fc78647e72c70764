"""Making and dissolving groups, moving nodes into and out of them, and collapsing them."""

from collections.abc import Collection
from dataclasses import replace

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.gui.edits.membership import regrouped, taken_names, with_parent
from forkjoin_studio.gui.edits.references import updated
from forkjoin_studio.gui.edits.spreading import follow_copies
from forkjoin_studio.model import Group, Network
from forkjoin_studio.model.layout import make_room, shifted
from forkjoin_studio.model.network import fresh_name
from forkjoin_studio.model.outline import Outline, Rect, common_group
from forkjoin_studio.model.rules import rules_of


def group(network: Network, names: Collection[str]) -> Network:
    """A new last group round these nodes and groups, inside the innermost group that holds them all."""
    members = Outline(network).outermost(names)
    new = Group(fresh_name(taken_names(network), "group"), members)
    parents = {**network.parents, **dict.fromkeys(members, new.id), new.id: common_group(network, members)}
    grouped = replace(network, groups=regrouped([*network.groups, new], parents))
    return make_room(follow_copies(network, grouped), new.id)


def ungroup(network: Network, names: Collection[str]) -> Network:
    """What these groups held stays, in the groups round them."""
    for name in sorted(names):
        if network.groups_by_id[name].copies != 1:
            raise ForkJoinError(
                f"Group '{name}' has copies, which would be lost with it. Separate its copies, or set them to 1, first."
            )
        if rules := rules_of(network.groups_by_id[name]):
            titles = ", ".join(rule.title.lower() for rule in rules)
            raise ForkJoinError(
                f"Group '{name}' has rules, which would be lost with it: {titles}. Remove them in the inspector first."
            )
    network = collapse(network, names, collapsed=False)
    parents: dict[str, str | None] = {}
    for name in network.parents.keys() - names:
        parents[name] = next((g.id for g in reversed(network.groups_round(name)) if g.id not in names), None)
    return replace(network, groups=regrouped([g for g in network.groups if g.id not in names], parents))


def put_in(network: Network, names: Collection[str], target: str | None) -> Network:
    """Move nodes and groups into a group, or with None out of all. A group that this leaves empty is deleted.

    A collapsed group stays where it is drawn, and takes them in below its other members.
    """
    outline = Outline(network)
    if target in outline.within(names):
        raise ForkJoinError(f"Group '{target}' cannot be put inside itself.")
    moved = follow_copies(network, with_parent(network, names, target))
    if target is None or not network.groups_by_id[target].collapsed or moved == network:
        return moved
    rects = outline.rects()
    old, new = (Rect.round(rects[name] for name in part) for part in (outline.members[target], names))
    moved = shifted(moved, outline.nodes_in(names), old.left - new.left, old.bottom - new.top + 10)
    outline = Outline(moved)
    now = outline.rects()[target]
    return shifted(moved, outline.nodes_in([target]), rects[target].left - now.left, rects[target].top - now.top)


def collapse(network: Network, names: Collection[str], *, collapsed: bool) -> Network:
    """Collapse or expand these groups. Whatever is in the way of an expanded one moves aside."""
    opened = [g.id for g in network.groups if g.id in names and g.collapsed and not collapsed]
    network = replace(network, groups=[updated(g, collapsed=collapsed) if g.id in names else g for g in network.groups])
    for name in opened:
        network = make_room(network, name, sideways=True)
    return network


def gates(network: Network, name: str, *, inward: bool) -> list[str]:
    """The nodes of a group at which a new edge may enter it, or leave it. A node is its own gate.

    They are those that edges from outside use already, and those at which the paths inside begin, or end.
    """
    barred = "source" if inward else "sink"
    if name in network.by_id:
        return [] if network.by_id[name].kind == barred else [name]
    inside = Outline(network).nodes_in([name])
    members = set(inside)
    crossed: set[str] = set()
    linked: set[str] = set()
    for edge in network.edges:
        near, far = (edge.to, edge.from_) if inward else (edge.from_, edge.to)
        (linked if far in members else crossed).add(near)
    able = [node for node in inside if network.by_id[node].kind != barred]
    return [node for node in able if node in crossed or node not in linked] or able
