"""The editing commands, each of which turns the selection into one step of undo."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QPoint, QPointF, QRect
from PySide6.QtGui import QCursor, QGuiApplication

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.fjs import dumps, loads
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.addable import ADDABLE, MOST_USED
from forkjoin_studio.gui.canvas.popups import Choices, InlineEditor, Picker, matching
from forkjoin_studio.gui.canvas.view import View
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model import Network
from forkjoin_studio.model.nodes import in_mptcp

MOST_BRANCHES = 1000


class Editor:
    def __init__(self, view: View) -> None:
        self._view, self._document = view, view.drawing.document

    def _free_place(self) -> QPointF:
        """The middle of the view, or below any node that is already there."""
        place = self._view.mapToScene(self._view.viewport().rect().center())
        while any((item.pos() - place).manhattanLength() < 70 for item in self._view.drawing.nodes.values()):
            place += QPointF(0, 90)
        return place

    def add(self, kind: str, place: QPointF | None = None, *, after: str | None = None, branches: int = 4) -> None:
        """On the edge at that place if there is one, or connected from the node `after`."""
        before, edge = (
            self._document.network,
            None if place is None else self._view.edge_at(self._view.mapFromScene(place)),
        )
        position = self._view.snapped(self._free_place() if place is None else place)
        if kind == "note":
            network = edits.add_note(before, position)
            self._document.edit("Add note", network, Selection.added(before, network))
            self.rename()
            return
        network = (
            edits.add_fan_out(before, branches, position)
            if kind == "fan-out"
            else edits.add_node(before, kind, position)
        )
        first = network.nodes[len(before.nodes)].id
        if after in before.by_id and after:
            network = edits.connect(network, after, first)
        elif edge is not None:
            network = edits.insert(network, edge, first)
        self._document.edit(f"Add {kind}", network, Selection.of(first))
        if kind == "fan-out":
            self._view.fit()

    def quick_add(self, place: QPointF | None = None, after: str | None = None) -> None:
        """From the keyboard, the new node follows the selected one."""
        network, chosen = self._document.network, self._document.selection.nodes
        if place is None and len(chosen) == 1 and network.by_id[min(chosen)].kind != "sink":
            after, place = min(chosen), self._view.drawing.nodes[min(chosen)].pos() + QPointF(170, 0)
        kinds = list(dict.fromkeys([*MOST_USED, *ADDABLE]))
        if after is not None:
            kinds = (
                ["router", "terminal"]
                if in_mptcp(network.by_id[after])
                else [k for k in kinds if k not in ("source", "terminal", "router", "note")]
            )

        def search(text: str) -> Choices:
            number = re.search(r"\d{1,6}", text)
            branches = min(max(int(number[0]), 1), MOST_BRANCHES) if number else 4
            add = partial(self.add, place=place, after=after, branches=branches)
            entries = {kind: ADDABLE[kind].entry.format(n=branches) for kind in kinds}
            if number:
                return {entries["fan-out"]: partial(add, "fan-out")} if "fan-out" in kinds else {}
            return matching({entry: partial(add, kind) for kind, entry in entries.items()}, text)

        self._pick("Add…   (a number makes a fan-out)", search, place)

    def _pick(self, hint: str, search: Callable[[str], Choices], place: QPointF | None = None) -> None:
        """The list closes if the model changes, as it can by a click on Undo."""
        middle = self._view.viewport().rect().center() - QPoint(150, 115)
        picker = Picker(self._view, middle if place is None else self._view.mapFromScene(place), hint, search)
        self._document.changed.connect(picker.end)

    def connect(self, start: str, end: str) -> None:
        network = edits.connect(self._document.network, start, end)
        self._document.edit("Connect", network, Selection(edges=frozenset(network.edge_ids[-1:])))

    def connect_to(self) -> None:
        network, start = self._document.network, min(self._document.selection.nodes)
        ends = [n.id for n in network.nodes if n.kind != "source" and in_mptcp(n) == in_mptcp(network.by_id[start])]
        self._pick(f"Connect {start} to…", partial(matching, {end: partial(self.connect, start, end) for end in ends}))

    def find(self) -> None:
        network, reveal = self._document.network, self._view.reveal
        choices: dict[str, Callable[[], object]] = {n.id: partial(reveal, Selection.of(n.id)) for n in network.nodes}
        for number, edge in enumerate(network.edge_ids, 1):
            title = f"{edge.from_} → {edge.to}"
            choices[f"{title} ({number})" if edge.twin else title] = partial(reveal, Selection.of(edge=edge))
        for index, note in enumerate(network.notes):
            choices[f"Note {index + 1}: {' '.join(note.text.split())[:40]}"] = partial(
                reveal, Selection(notes=frozenset([index]))
            )
        self._pick("Go to a node, an edge or a note…", partial(matching, choices))

    def rename(self) -> None:
        document, view = self._document, self._view
        if len(document.selection) != 1:
            return
        for name in document.selection.nodes:
            item = view.drawing.nodes[name]

            def rename(text: str, name: str = name) -> None:
                if name in document.network.by_id and text.strip():
                    node = replace(document.network.by_id[name], id=text.strip())
                    document.edit("Rename", edits.change_node(document.network, name, node), Selection.of(node.id))

            below = view.mapFromScene(item.pos() + QPointF(0, item.box.bottom()))
            InlineEditor(view, QRect(below.x() - 80, below.y(), 160, 32), name, rename, lines=False)
        for index in document.selection.notes:
            note = document.network.notes[index]

            def retype(text: str, index: int = index) -> None:
                for old in document.network.notes[index : index + 1]:
                    document.edit("Edit note", edits.change_note(document.network, index, replace(old, text=text)))

            corner = view.mapFromScene(QPointF(*note.position))
            InlineEditor(view, QRect(corner.x(), corner.y(), 300, 110), note.text, retype, lines=True)

    def delete(self) -> None:
        chosen = self._document.selection
        self._document.edit(
            "Delete", edits.delete(self._document.network, chosen.nodes, chosen.edges, chosen.notes), Selection()
        )

    def select_all(self) -> None:
        network = self._document.network
        notes = frozenset(range(len(network.notes)))
        self._document.select(Selection(frozenset(network.by_id), frozenset(network.edge_ids), notes))

    def _selected_part(self) -> Network:
        return edits.extract(self._document.network, self._document.selection.nodes, self._document.selection.notes)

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
        self._add_part("Paste", part, self._view.snapped(place))

    def duplicate(self) -> None:
        self._add_part("Duplicate", self._selected_part(), None)

    def _add_part(self, description: str, part: Network, corner: edits.Point | None) -> None:
        before = self._document.network
        network = edits.paste(before, part, corner)
        self._document.edit(description, network, Selection.added(before, network))

    def nudge(self, dx: float, dy: float) -> None:
        network, chosen = self._document.network, self._document.selection
        nodes = {
            n.id: (n.position[0] + dx, n.position[1] + dy) for n in network.nodes if n.id in chosen.nodes and n.position
        }
        notes = {i: (n.position[0] + dx, n.position[1] + dy) for i, n in enumerate(network.notes) if i in chosen.notes}
        self._document.edit("Move", edits.move(network, nodes, notes), gesture=chosen)

    def align(self, axis: int, *, evenly: bool = False) -> None:
        self._document.edit(
            "Align", edits.aligned(self._document.network, self._document.selection.nodes, axis, evenly=evenly)
        )

    def lay_out(self) -> None:
        self._document.edit("Lay out", edits.laid_out(self._document.network, afresh=True))
        self._view.fit()
