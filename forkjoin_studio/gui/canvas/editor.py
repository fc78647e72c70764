"""The editing commands, each of which turns the selection into one step of undo."""

import itertools
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QPoint, QPointF, QRect
from PySide6.QtGui import QCursor, QGuiApplication

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.fjs import dumps, loads
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.addable import ADDABLE, MOST_USED, RULES
from forkjoin_studio.gui.canvas.items import Block
from forkjoin_studio.gui.canvas.popups import MOST_LISTED, Choices, InlineEditor, matching
from forkjoin_studio.gui.canvas.rules import Rules
from forkjoin_studio.gui.canvas.view import View
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model import Divider, EdgeId, Network
from forkjoin_studio.model.groups import MOST_COPIES
from forkjoin_studio.model.nodes import in_mptcp
from forkjoin_studio.model.outline import NODE, common_group
from forkjoin_studio.model.values import Offer


class Editor:
    def __init__(self, view: View) -> None:
        self._view, self._document = view, view.drawing.document
        self._rules = Rules(view)
        self.menu_place: QPointF | None = None
        """Where the user has asked for the menu that is open, which is where its commands put what they add."""

    def _free_place(self) -> QPointF:
        """The middle of the view, or below any node or group that is already there."""
        place, scene = self._view.mapToScene(self._view.viewport().rect().center()), self._view.drawing
        while scene.group_at(place) or any((b.pos() - place).manhattanLength() < 70 for b in scene.blocks.values()):
            place += QPointF(0, 90)
        return place

    def add(
        self,
        kind: str,
        place: QPointF | None = None,
        *,
        after: str | None = None,
        into: EdgeId | None = None,
        branches: int = 4,
        name: str = "",
    ) -> None:
        """In the group at that place, and connected from the node `after`, or in the edge `into` or the one there.

        A rule goes on what is at that place, or without a place on the selection.
        """
        before = self._document.network
        if kind in RULES:
            names = self._document.selection.names if place is None else self._rules.at(place)
            self._add_rule(RULES[kind], names, place)
            return
        if kind == "note":
            network = edits.add_note(before, self._view.snapped(self._free_place() if place is None else place))
            self._document.edit("Add note", network, Selection.added(before, network))
            self.rename()
            return
        network = self._with_node(kind, place, after, branches, name, into)
        new = [node.id for node in network.nodes[len(before.nodes) :]]
        # A fan-out's station is what needs values. A chain that is being drawn goes on from the integrator.
        selected = new[0] if kind != "fan-out" else new[1] if after else new[2]
        network = edits.paired(network)
        self._document.edit(f"Add {kind}", network, Selection.named(network, [selected]))
        if kind == "fan-out":
            self._view.fit()
        elif any(network.by_id.get(node.id, node).position != node.position for node in before.nodes):
            self._view.keep_in_sight()
        if place is None or after:
            self._view.bring_into_sight()

    def _with_node(
        self,
        kind: str,
        place: QPointF | None,
        after: str | None,
        branches: int = 4,
        name: str = "",
        into: EdgeId | None = None,
    ) -> Network:
        before = self._document.network
        edge = into or (None if place is None else self._view.edge_at(self._view.mapFromScene(place)))
        position = self._view.snapped(self._free_place() if place is None else place)
        network = (
            edits.add_fan_out(before, branches, position)
            if kind == "fan-out"
            else edits.add_node(before, kind, position)
        )
        if name:
            network = edits.rename(network, network.nodes[-1].id, name)
        new = [node.id for node in network.nodes[len(before.nodes) :]]
        group = self._view.drawing.group_at(QPointF(*position))
        network = edits.put_in(network, new, group)
        if after in before.by_id and after:
            network = edits.connect(network, after, new[0])
        elif edge is not None:
            network = edits.insert(network, edge, new[0])
        return edits.make_room(network, group)

    def add_rule(self, offer: Offer) -> None:
        """To the selection."""
        self._add_rule(offer, self._document.selection.names, None)

    def _add_rule(self, offer: Offer, names: Collection[str], place: QPointF | None, after: str | None = None) -> None:
        """Where those cannot take it, an empty place gets a new station with the rule. Otherwise the user is asked."""
        vacant = place is not None and not self._view.item_at(self._view.mapFromScene(place), Block)
        if offer is edits.SPIKE:
            self._rules.add(offer, names, partial(self._with_node, "source", None, None))
            return
        station = partial(self._with_node, "station", place if vacant else None, after)
        self._rules.add(offer, names, station, ask=not vacant)

    def quick_add(self, place: QPointF | None = None, after: str | None = None) -> None:
        """From the keyboard, the new node follows the selected one. Text that matches no kind names a new station.

        With an edge selected it goes into that. A rule goes on the selection, unless a new edge leads to the place.
        """
        network, chosen, blocks = self._document.network, self._document.selection.names, self._view.drawing.blocks
        subjects = chosen if after is None else frozenset()
        into = self.open_edge() if place is None else None
        if into:
            place = self.menu_place or self._view.drawing.edges[into].path.pointAtPercent(0.5)
        elif place is None and len(chosen) == 1 and min(chosen) in blocks:
            after, place = min(chosen), blocks[min(chosen)].pos() + QPointF(170, 0)
            place += QPointF(
                0, edits.drop_to_vacancy(network, NODE.moved(place.x(), place.y()), network.parents.get(after))
            )
        elif place is None:
            place = self.menu_place
        if after is not None:
            after = next(iter(edits.gates(network, after, inward=False)), None)
            place = place if after else None
        kinds = list(dict.fromkeys([*MOST_USED, *ADDABLE]))
        if into:
            kinds = ["station", "fan-out", "delay", "divider"]
        elif after is not None:
            kinds = (
                ["router", "terminal"]
                if in_mptcp(network.by_id[after])
                else [k for k in kinds if k not in ("source", "terminal", "router", "note")]
            )

        def search(text: str) -> Choices:
            number = re.search(r"(?<![^\W\d])(?<!\d)\d{1,9}", text)
            branches = min(max(int(number[0]), 1), MOST_COPIES) if number else 4
            add = partial(self.add, place=place, after=after, into=into, branches=branches)
            entries = {kind: ADDABLE[kind].entry.format(n=f"{branches:,}") for kind in kinds}
            if number:
                found: Choices = {entries["fan-out"]: partial(add, "fan-out")} if "fan-out" in kinds else {}
            else:
                nodes: Choices = {entry: partial(add, kind) for kind, entry in entries.items()}
                rules: Choices = {
                    f"{offer.title}: {offer.summary}": partial(self._add_rule, offer, subjects, place, after)
                    for offer in (RULES.values() if "station" in kinds else ())
                }
                found = matching({**nodes, **rules}, text)
            if text and "station" in kinds and text not in network.by_id and text not in network.groups_by_id:
                return {**found, f"Station named “{text}”": partial(add, "station", name=text)}
            return found

        self._view.pick("Add…   (a name, a rule, or a fan-out's size)", search, place)

    def open_edge(self) -> EdgeId | None:
        """The selected edge, if nothing else is selected and a node can be inserted into it."""
        chosen = self._document.selection
        edge = min(chosen.edges) if chosen.edges and len(chosen) == 1 else None
        return edge if edge and not self._document.network.edges_by_id[edge].rate else None

    def links(self, start: str, end: str) -> list[tuple[str, str]]:
        """The edges that could be meant from one node or collapsed group to another."""
        network = self._document.network
        starts, ends = edits.gates(network, start, inward=False), edits.gates(network, end, inward=True)
        pairs = itertools.product(starts[:MOST_LISTED], ends[:MOST_LISTED])
        return [(a, b) for a, b in pairs if in_mptcp(network.by_id[a]) == in_mptcp(network.by_id[b])]

    def connect(self, start: str, end: str) -> None:
        """Where a collapsed group has several ways in or out, the user is asked which."""
        if len(links := self.links(start, end)) != 1:
            choices = {f"{a} → {b}": partial(self.connect, a, b) for a, b in links}
            self._view.pick(f"Connect {start} to {end} by…", partial(matching, choices))
            return
        network = edits.paired(edits.connect(self._document.network, *links[0]))
        self._document.edit("Connect", network, Selection(edges=frozenset(network.edge_ids[-1:])))

    def connect_to(self) -> None:
        network, start = self._document.network, min(self._document.selection.names)
        meshed = {in_mptcp(network.by_id[name]) for name in self._view.drawing.outline.nodes_in([start])}
        ends = [n.id for n in network.nodes if n.kind != "source" and in_mptcp(n) in meshed]
        choices = {end: partial(self.connect, start, end) for end in (*ends, *network.groups_by_id)}
        self._view.pick(f"Connect {start} to…", partial(matching, choices))

    def find(self) -> None:
        network, reveal = self._document.network, self._view.reveal
        choices: dict[str, Callable[[], object]] = {n.id: partial(reveal, Selection.of(n.id)) for n in network.nodes}
        choices |= {name: partial(reveal, Selection(groups=frozenset([name]))) for name in network.groups_by_id}
        for number, edge in enumerate(network.edge_ids, 1):
            title = f"{edge.from_} → {edge.to}"
            choices[f"{title} ({number})" if edge.twin else title] = partial(reveal, Selection.of(edge=edge))
        for index, note in enumerate(network.notes):
            choices[f"Note {index + 1}: {' '.join(note.text.split())[:40]}"] = partial(
                reveal, Selection(notes=frozenset([index]))
            )
        self._view.pick("Go to a node, group, edge or note…", partial(matching, choices))

    def rename(self) -> None:
        document, view = self._document, self._view
        if len(document.selection) != 1:
            return
        for name in document.selection.names:
            item = view.drawing.groups.get(name) or view.drawing.nodes.get(name)

            def rename(text: str, name: str = name) -> None:
                if (name in document.network.by_id or name in document.network.groups_by_id) and text.strip():
                    network = edits.rename(document.network, name, text.strip())
                    document.edit("Rename", network, Selection.named(network, [text.strip()]))

            if item:
                corner = view.mapFromScene(item.pos())
                if isinstance(item, Block):
                    corner = view.mapFromScene(item.pos() + QPointF(0, item.box.bottom())) - QPoint(80, 0)
                InlineEditor(view, QRect(corner.x(), corner.y(), 160, 32), name, rename, lines=False)
        for index in document.selection.notes:
            note = document.network.notes[index]

            def retype(text: str, index: int = index) -> None:
                for old in document.network.notes[index : index + 1]:
                    document.edit("Edit note", edits.change_note(document.network, index, replace(old, text=text)))

            corner = view.mapFromScene(QPointF(*note.position))
            InlineEditor(view, QRect(corner.x(), corner.y(), 300, 110), note.text, retype, lines=True)

    def delete(self) -> None:
        """A divider takes its integrator with it if that is left spare."""
        before, chosen = self._document.network, self._document.selection
        network = edits.delete(before, chosen.names, chosen.edges, chosen.notes)
        freed = {n.integrator for n in before.nodes if isinstance(n, Divider) and n.id not in network.by_id}
        self._document.edit("Delete", edits.without_spares(edits.paired(network), freed), Selection())

    def select_all(self) -> None:
        """All that is in sight."""
        network, scene = self._document.network, self._view.drawing
        edges = frozenset(edge for bundle in scene.bundles.values() for edge in bundle)
        named = Selection.named(network, [*scene.blocks, *scene.groups])
        self._document.select(replace(named, edges=edges, notes=frozenset(range(len(network.notes)))))

    def _selected_part(self) -> Network:
        return edits.extract(self._document.network, self._document.selection.names, self._document.selection.notes)

    def copy(self) -> None:
        """As the text of a project, which any window or text editor takes."""
        QGuiApplication.clipboard().setText(dumps(self._selected_part()))

    def cut(self) -> None:
        self.copy()
        self.delete()

    def paste(self) -> None:
        try:
            part = loads(QGuiApplication.clipboard().text())
        except ForkJoinError as error:
            raise ForkJoinError(f"The clipboard holds no nodes to paste. {error}") from None
        point = self._view.viewport().mapFromGlobal(QCursor.pos())
        place = self._view.mapToScene(point) if self._view.viewport().rect().contains(point) else self._free_place()
        place = self.menu_place or place
        home = self._view.drawing.group_at(place)
        self._take_in("Paste", edits.paste(self._document.network, part, self._view.snapped(place), home), home)

    def duplicate(self) -> None:
        """The duplicates join the group that the originals are in."""
        network, chosen = self._document.network, self._document.selection
        home = common_group(network, self._view.drawing.outline.outermost(chosen.names))
        self._take_in("Duplicate", edits.duplicate(network, chosen.names, chosen.notes), home)

    def _take_in(self, description: str, network: Network, group: str | None) -> None:
        """What this network has more than the document's joins the group, and is selected and shown."""
        added = Selection.added(self._document.network, network)
        network = edits.put_in(network, sorted(added.names), group)
        for name in (*sorted(added.groups), group):
            network = edits.make_room(network, name)
        self._document.edit(description, network, added)
        self._view.keep_in_sight()
        self._view.bring_into_sight()

    def nudge(self, dx: float, dy: float) -> None:
        network, chosen = self._document.network, self._document.selection
        moving = set(self._view.drawing.outline.nodes_in(chosen.names))
        nodes = {n.id: (n.position[0] + dx, n.position[1] + dy) for n in network.nodes if n.id in moving and n.position}
        notes = {i: (n.position[0] + dx, n.position[1] + dy) for i, n in enumerate(network.notes) if i in chosen.notes}
        self._document.edit("Move", edits.move(network, nodes, notes), gesture=chosen)

    def align(self, axis: int, *, evenly: bool = False) -> None:
        self._document.edit(
            "Align", edits.aligned(self._document.network, self._document.selection.names, axis, evenly=evenly)
        )

    def bent_edges(self) -> list[EdgeId]:
        """Among the selected ones."""
        return [edge for edge in self._document.selection.edges if self._document.network.edges_by_id[edge].bends]

    def straighten(self) -> None:
        self._document.edit("Straighten", edits.straighten(self._document.network, self.bent_edges()))

    def lay_out(self) -> None:
        self._document.edit("Lay out", edits.laid_out(self._document.network, afresh=True))
        self._view.fit()
