"""The commands on groups and copies, each of which turns the selection into one step of undo."""

from collections.abc import Callable, Collection
from functools import partial

from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.popups import matching
from forkjoin_studio.gui.canvas.view import View
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model import Network
from forkjoin_studio.model.copies import combine_copies, separate_copies
from forkjoin_studio.model.outline import Outline


class Grouping:
    def __init__(self, view: View) -> None:
        self._view, self._document = view, view.drawing.document

    @property
    def _chosen(self) -> list[str]:
        """The selected nodes and groups. A group stands for its members if they are all selected."""
        names = self._document.selection.names
        return self._view.drawing.outline.outermost(names) if self._document.network.groups else sorted(names)

    def _edit(self, description: str, network: Network, selected: Collection[str]) -> None:
        self._document.edit(description, network, Selection.named(network, selected))
        self._view.keep_in_sight()

    def group(self) -> None:
        network = edits.group(self._document.network, self._document.selection.names)
        self._edit("Group", network, [network.groups[-1].id])

    def groups_meant(self) -> set[str]:
        """The selected groups or, if there are none, those that the selected nodes are in."""
        selection, parents = self._document.selection, self._document.network.parents
        return set(selection.groups) or {parents[name] for name in selection.nodes if name in parents}

    def ungroup(self) -> None:
        names, members = self.groups_meant(), self._view.drawing.outline.members
        self._edit("Ungroup", edits.ungroup(self._document.network, names), [m for n in names for m in members[n]])

    def toggle(self, names: Collection[str] | None = None) -> None:
        """Collapse the groups, or expand them if they are all collapsed."""
        network, names = self._document.network, names or self.groups_meant()
        collapsed = not all(network.groups_by_id[name].collapsed for name in names)
        self._edit("Collapse" if collapsed else "Expand", edits.collapse(network, names, collapsed=collapsed), names)

    def destinations(self) -> list[str]:
        """The groups in sight that the selection can move into."""
        outline, parents, chosen = self._view.drawing.outline, self._document.network.parents, self._chosen
        barred, homes = {*outline.within(chosen), *outline.hidden}, {parents.get(name) for name in chosen}
        return [name for name in outline.groups if chosen and name not in barred and homes != {name}]

    def move_in(self) -> None:
        def put(target: str) -> None:
            network = edits.put_in(self._document.network, chosen := self._chosen, target)
            self._edit("Move into a group", edits.make_room(network, target), chosen)

        choices: dict[str, Callable[[], object]] = {name: partial(put, name) for name in self.destinations()}
        self._view.pick("Move into the group…", partial(matching, choices))

    def can_move_out(self) -> bool:
        return any(name in self._document.network.parents for name in self._chosen)

    def move_out(self) -> None:
        """Each goes one level up."""
        network, chosen = self._document.network, self._chosen
        parents = network.parents
        homes = {parents[name] for name in chosen if name in parents}
        for home in (name for name in reversed(Outline(network).groups) if name in homes):
            leaving = [name for name in chosen if parents.get(name) == home]
            network = edits.make_room(edits.put_in(network, leaving, parents.get(home)), home)
        self._edit("Move out of a group", network, chosen)

    def copied(self) -> str | None:
        """The selected station or group, if it is the only one and has copies. A member stands for its copied group."""
        network, names = self._document.network, self._document.selection.names
        if len(names) != 1:
            return None
        part = network.by_id.get(min(names)) or network.groups_by_id[min(names)]
        outward = [part, *reversed(network.groups_round(part.id))]
        return next((one.id for one in outward if getattr(one, "copies", 1) != 1), None)

    def separate(self) -> None:
        before = self._document.network
        if name := self.copied():
            network = edits.make_room(separate_copies(before, name), before.parents.get(name))
            self._document.edit("Separate copies", network, Selection.added(before, network))
            self._view.fit()

    def can_combine(self) -> bool:
        network, names = self._document.network, self._document.selection.nodes
        return len(names) > 1 and all(network.by_id[name].kind == "station" for name in names)

    def combine(self) -> None:
        before, names = self._document.network, self._document.selection.nodes
        network = combine_copies(before, sorted(names))
        made = network.by_id.keys() - (before.by_id.keys() - names)
        self._document.edit("Combine into copies", network, Selection.named(network, made))
        self._view.fit()
