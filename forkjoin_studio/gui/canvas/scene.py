"""The canvas's items, kept in step with the document."""

from collections import Counter, defaultdict
from collections.abc import Collection

from PySide6.QtCore import QRectF, Signal
from PySide6.QtWidgets import QGraphicsScene

from forkjoin_studio.compiler.expansion.mptcp import channel_name
from forkjoin_studio.errors import Problem
from forkjoin_studio.gui.canvas.captions import edge_caption
from forkjoin_studio.gui.canvas.curves import channel_path, edge_path
from forkjoin_studio.gui.canvas.edges import Dress, EdgeItem
from forkjoin_studio.gui.canvas.items import Item, NodeItem, NoteItem
from forkjoin_studio.gui.canvas.marks import Kind, Marks, edges_taken
from forkjoin_studio.gui.project.document import Document, Selection
from forkjoin_studio.model.nodes import in_mptcp

MOST_AVOIDED = 120
"""In a drawing with more nodes, edges do not look for a way round them."""


class Scene(QGraphicsScene):
    """It is `editable` in the window, and not in a picture. `redrawn` follows any change in what it shows."""

    redrawn = Signal()

    def __init__(self, document: Document, *, editable: bool = True) -> None:
        super().__init__(document)
        self.document, self._editable = document, editable
        self.nodes: dict[str, NodeItem] = {}
        self.edges: list[EdgeItem] = []
        self.notes: list[NoteItem] = []
        self.marks = Marks()
        self._kind: Kind | None = None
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
            self._dress()

    def highlight(self, kind: Kind | None) -> None:
        self._kind = kind
        self._dress()

    def show_paths(self, connection: int | None) -> None:
        """Colour the paths of one connection, or of all."""
        if connection != self._connection:
            self._connection = connection
            self._dress()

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
        while len(self.edges) > len(network.edges):
            self.removeItem(self.edges.pop())
        for index in range(len(self.edges), len(network.edges)):
            self.edges.append(EdgeItem(index))
            self.addItem(self.edges[-1])
        while len(self.notes) > len(network.notes):
            self.removeItem(self.notes.pop())
        for index, note in enumerate(network.notes):
            if index == len(self.notes):
                self.notes.append(NoteItem(index, note))
                self.addItem(self.notes[-1])
            self.notes[index].show_note(note)
        self.route_edges()
        self._dress()
        self._following = False

    def _follow_problems(self) -> None:
        problems: dict[str | int | None, list[Problem]] = defaultdict(list)
        for problem in self.document.problems:
            problems[problem.node if problem.edge is None else problem.edge].append(problem)
        for name, item in self.nodes.items():
            item.show_problems(problems[name])
        for edge in self.edges:
            edge.show_problems(problems[edge.index])
        self.redrawn.emit()

    def route_edges(self, moved: Collection[str] | None = None) -> None:
        """All edges, or only those of the nodes that are being moved."""
        few = self.nodes.values() if len(self.nodes) <= MOST_AVOIDED else ()
        obstacles = [
            item.box.adjusted(-6, -12 if item.node.kind == "station" else -4, 6, 32).translated(item.pos())
            for item in few
        ]
        ranks: Counter[tuple[str, str]] = Counter()
        lanes: list[QRectF] | None = [] if few else None
        for edge, item in zip(self.document.network.edges, self.edges, strict=True):
            if moved is None or edge.from_ in moved or edge.to in moved:
                ends, start, end = (edge.from_, edge.to), self.nodes[edge.from_], self.nodes[edge.to]
                course = (
                    None if few or moved else (start.node.position, start.box, end.node.position, end.box, ranks[ends])
                )
                if course is None or course != item.course:
                    if in_mptcp(start.node) and in_mptcp(end.node):
                        path = channel_path(start.pos(), end.pos())
                    else:
                        path = edge_path(start.outlet, end.inlet, ranks[ends], obstacles, lanes)
                    item.course = course
                    item.show_edge(path, item.dress)
                ranks[ends] += 1

    def _dress(self) -> None:
        network, compiled, marks = self.document.network, self.document.compiled, self.marks
        lit = edges_taken(compiled, self._kind) if compiled and self._kind else None
        stripes: dict[tuple[str, str], tuple[int, ...]] = defaultdict(tuple)
        paths = ((index, c, path) for index, c in enumerate(network.connections) for path in c.paths)
        for colour, (index, connection, path) in enumerate(paths):
            for hop in connection.hops(path) if self._connection in (None, index) and path.weight != 0 else ():
                stripes[hop] += (colour,)
        blames = dict(marks.blames)
        for name, node in self.nodes.items():
            node.show_load(marks.loads.get(name), name == marks.bottleneck)
        for index, (edge, item) in enumerate(zip(network.edges, self.edges, strict=True)):
            ends = (edge.from_, edge.to)
            load = marks.loads.get(channel_name(*ends)) if edge.rate else None
            if load and channel_name(*ends) == marks.bottleneck:
                load = load._replace(text=f"{load.text}, bottleneck")
            caption, flow = (
                edge_caption(edge, network.by_id[edge.from_]),
                round(marks.flows.get(network.edge_ids[index], 0.0), 2),
            )
            if edge.rate and network.connections and compiled and not load:
                caption = ""
            taken = None if lit is None else network.edge_ids[index] in lit
            item.show_edge(
                item.path,
                Dress(caption, blames.pop(ends, None), load, flow, stripes.get(ends, ()), taken, bool(edge.rate)),
            )
        self.redrawn.emit()

    def _selection(self) -> Selection:
        items = self.selectedItems()
        return Selection(
            frozenset(item.node.id for item in items if isinstance(item, NodeItem)),
            frozenset(item.index for item in items if isinstance(item, EdgeItem)),
            frozenset(item.index for item in items if isinstance(item, NoteItem)),
        )

    def _follow_selection(self) -> None:
        selection = self.document.selection
        if selection != self._selection():
            self._following = True
            self.clearSelection()
            items: list[Item] = [
                *(self.nodes[name] for name in selection.nodes),
                *(self.edges[i] for i in selection.edges),
            ]
            for item in (*items, *(self.notes[index] for index in selection.notes)):
                item.setSelected(True)
            self._following = False

    def _report_selection(self) -> None:
        if not self._following:
            self.document.select(self._selection())
