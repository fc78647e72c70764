"""The canvas's items, kept in step with the document."""

from collections import defaultdict
from collections.abc import Collection

from PySide6.QtCore import QRectF, Signal
from PySide6.QtWidgets import QGraphicsScene

from forkjoin_studio.compiler.expansion.mptcp import channel_name
from forkjoin_studio.errors import Problem
from forkjoin_studio.gui.canvas.captions import edge_caption
from forkjoin_studio.gui.canvas.curves import channel_path, edge_path
from forkjoin_studio.gui.canvas.edges import EdgeItem, EdgeStyle
from forkjoin_studio.gui.canvas.items import Item, NodeItem, NoteItem
from forkjoin_studio.gui.canvas.marks import Marks, Traffic, edges_taken
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model import EdgeId
from forkjoin_studio.model.nodes import in_mptcp

MOST_OBSTACLES = 120
"""In a drawing with more nodes, edges do not look for a way round them."""


class Scene(QGraphicsScene):
    """It is `editable` in the window, and not in a picture. `redrawn` follows any change in what it shows."""

    redrawn = Signal()

    def __init__(self, document: Document, *, editable: bool = True) -> None:
        super().__init__(document)
        self.document, self._editable = document, editable
        self.nodes: dict[str, NodeItem] = {}
        self.edges: dict[EdgeId, EdgeItem] = {}
        """In the order of the network's edges."""
        self.notes: list[NoteItem] = []
        self.marks = Marks()
        self._traffic: Traffic | None = None
        self._connection: int | None = None
        self._following = False
        self.setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        document.changed.connect(self._follow_model)
        document.revised.connect(self._follow_problems)
        document.selected.connect(self._follow_selection)
        self.selectionChanged.connect(self._report_selection)
        self._follow_model()

    def show_marks(self, marks: Marks) -> None:
        if marks != self.marks:
            self.marks = marks
            self._restyle()

    def highlight(self, traffic: Traffic | None) -> None:
        self._traffic = traffic
        self._restyle()

    def show_paths(self, connection: int | None) -> None:
        """Colour the paths of one connection, or of all."""
        if connection != self._connection:
            self._connection = connection
            self._restyle()

    def _follow_model(self) -> None:
        self._following = True
        network = self.document.network
        for name, item in list(self.nodes.items()):
            if name not in network.by_id or network.by_id[name].kind != item.node.kind:
                self.removeItem(self.nodes.pop(name))
        for node in network.nodes:
            if node.id not in self.nodes:
                self.nodes[node.id] = NodeItem(node, editable=self._editable)
                self.addItem(self.nodes[node.id])
            elif self.nodes[node.id].node is not node:
                self.nodes[node.id].show_node(node)
        old = self.edges
        self.edges = {
            edge_id: old.pop(edge_id) if edge_id in old else self._add_edge(edge_id) for edge_id in network.edge_ids
        }
        for deleted in old.values():
            self.removeItem(deleted)
        while len(self.notes) > len(network.notes):
            self.removeItem(self.notes.pop())
        for index, note in enumerate(network.notes):
            if index == len(self.notes):
                self.notes.append(NoteItem(index, note))
                self.addItem(self.notes[-1])
            self.notes[index].show_note(note)
        self.route_edges()
        self._restyle()
        self._following = False

    def _add_edge(self, edge_id: EdgeId) -> EdgeItem:
        self.addItem(item := EdgeItem(edge_id))
        return item

    def _follow_problems(self) -> None:
        problems: dict[str | EdgeId | None, list[Problem]] = defaultdict(list)
        for problem in self.document.problems:
            problems[problem.node if problem.edge is None else self.document.network.edge_ids[problem.edge]].append(
                problem
            )
        for name, item in self.nodes.items():
            item.show_problems(problems[name])
        for edge_id, edge in self.edges.items():
            edge.show_problems(problems[edge_id])
        self.redrawn.emit()

    def route_edges(self, moved: Collection[str] | None = None) -> None:
        """All edges, or only those of the nodes that are being moved."""
        few = self.nodes.values() if len(self.nodes) <= MOST_OBSTACLES else ()
        obstacles = [
            item.box.adjusted(-6, -12 if item.node.kind == "station" else -4, 6, 32).translated(item.pos())
            for item in few
        ]
        tracks: list[QRectF] | None = [] if few else None
        for edge, item in self.edges.items():
            if moved is None or edge.from_ in moved or edge.to in moved:
                start, end = self.nodes[edge.from_], self.nodes[edge.to]
                path_inputs = (
                    None if few or moved else (start.node.position, start.box, end.node.position, end.box, edge.twin)
                )
                if path_inputs is None or path_inputs != item.path_inputs:
                    if in_mptcp(start.node) and in_mptcp(end.node):
                        path = channel_path(start.pos(), end.pos())
                    else:
                        path = edge_path(start.outlet, end.inlet, edge.twin, obstacles, tracks)
                    item.path_inputs = path_inputs
                    item.show_edge(path, item.style)

    def _restyle(self) -> None:
        network, compiled, marks = self.document.network, self.document.compiled, self.marks
        edges_shown = edges_taken(compiled, self._traffic) if compiled and self._traffic else None
        stripes: dict[tuple[str, str], tuple[int, ...]] = defaultdict(tuple)
        paths = ((index, c, path) for index, c in enumerate(network.connections) for path in c.paths)
        for colour, (index, connection, path) in enumerate(paths):
            for hop in connection.hops(path) if self._connection in (None, index) and path.weight != 0 else ():
                stripes[hop] += (colour,)
        last_to_arrive = dict(marks.last_to_arrive)
        for name, node in self.nodes.items():
            node.show_load(marks.loads.get(name), name == marks.bottleneck)
        for edge_id, edge in network.edges_by_id.items():
            item, ends = self.edges[edge_id], (edge.from_, edge.to)
            load = marks.loads.get(channel_name(*ends)) if edge.rate else None
            if load and channel_name(*ends) == marks.bottleneck:
                load = load._replace(text=f"{load.text}, bottleneck")
            caption, flow = edge_caption(edge, network.by_id[edge.from_]), round(marks.flows.get(edge_id, 0.0), 2)
            if edge.rate and network.connections and compiled and not load:
                caption = ""
            taken = None if edges_shown is None else edge_id in edges_shown
            item.show_edge(
                item.path,
                EdgeStyle(
                    caption, last_to_arrive.pop(ends, None), load, flow, stripes.get(ends, ()), taken, bool(edge.rate)
                ),
            )
        self.redrawn.emit()

    def _selection(self) -> Selection:
        items = self.selectedItems()
        return Selection(
            frozenset(item.node.id for item in items if isinstance(item, NodeItem)),
            frozenset(item.edge_id for item in items if isinstance(item, EdgeItem)),
            frozenset(item.index for item in items if isinstance(item, NoteItem)),
        )

    def _follow_selection(self) -> None:
        selection = self.document.selection
        if selection != self._selection():
            self._following = True
            self.clearSelection()
            items: list[Item] = [
                *(self.nodes[name] for name in selection.nodes),
                *(self.edges[edge_id] for edge_id in selection.edges),
            ]
            for item in (*items, *(self.notes[index] for index in selection.notes)):
                item.setSelected(True)
            self._following = False

    def _report_selection(self) -> None:
        if not self._following:
            self.document.select(self._selection())
