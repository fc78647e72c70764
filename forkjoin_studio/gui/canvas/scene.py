"""The canvas's items, kept in step with the document."""

from collections import Counter, defaultdict
from collections.abc import Collection

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QGraphicsScene

from forkjoin_studio.errors import Problem
from forkjoin_studio.gui import theme
from forkjoin_studio.gui.canvas.captions import edge_caption
from forkjoin_studio.gui.canvas.curves import edge_path
from forkjoin_studio.gui.canvas.items import EdgeItem, NodeItem
from forkjoin_studio.gui.document import Selection
from forkjoin_studio.gui.results import Results
from forkjoin_studio.results.text import has_quorum

MOST_AVOIDED = 120
"""In a drawing with more nodes, edges do not look for a way round them."""


class Scene(QGraphicsScene):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.document = results.document
        self.nodes: dict[str, NodeItem] = {}
        self.edges: list[EdgeItem] = []
        self._results = results
        self._blames: dict[tuple[str, str], tuple[str, float]] = {}
        self._following = False
        self.setBackgroundBrush(QColor(theme.CANVAS))
        self.setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.document.changed.connect(self._follow_model)
        self.document.selected.connect(self._follow_selection)
        results.changed.connect(self._follow_results)
        self.selectionChanged.connect(self._report_selection)

    def _follow_model(self) -> None:
        self._following = True
        network = self.document.network
        for name, item in list(self.nodes.items()):
            if name not in network.by_id or network.by_id[name].kind != item.node.kind:
                self.removeItem(self.nodes.pop(name))
        for node in network.nodes:
            if node.id not in self.nodes:
                self.nodes[node.id] = NodeItem(node)
                self.addItem(self.nodes[node.id])
            elif self.nodes[node.id].node is not node:
                self.nodes[node.id].show_node(node)
        while len(self.edges) > len(network.edges):
            self.removeItem(self.edges.pop())
        for index in range(len(self.edges), len(network.edges)):
            self.edges.append(EdgeItem(index))
            self.addItem(self.edges[-1])
        problems: dict[str | int | None, list[Problem]] = defaultdict(list)
        for problem in self.document.problems:
            problems[problem.node if problem.edge is None else problem.edge].append(problem)
        for name, item in self.nodes.items():
            item.show_problems(problems[name])
        for edge in self.edges:
            edge.show_problems(problems[edge.index])
        self.route_edges()
        self._following = False

    def route_edges(self, moved: Collection[str] | None = None) -> None:
        """All edges, or only those of the nodes that are being moved."""
        few = self.nodes.values() if len(self.nodes) <= MOST_AVOIDED else ()
        obstacles = [item.box.adjusted(-6, -4, 6, 32).translated(item.pos()) for item in few]
        ranks: Counter[tuple[str, str]] = Counter()
        lanes: list[QRectF] | None = [] if few else None
        for edge, item in zip(self.document.network.edges, self.edges, strict=True):
            if moved is None or edge.from_ in moved or edge.to in moved:
                ends, start = (edge.from_, edge.to), self.nodes[edge.from_]
                path = edge_path(start.outlet, self.nodes[edge.to].inlet, ranks[ends], obstacles, lanes)
                item.show_edge(path, edge_caption(edge, start.node), None if ranks[ends] else self._blames.get(ends))
                ranks[ends] += 1

    def _follow_results(self) -> None:
        """Mark each branch with its chance of being last, from an exact result or else a simulated one."""
        current = [] if self._results.outdated else self._results.shown
        blames = {}
        for result in sorted(current, key=lambda result: ["approximate", "simulated", "exact"].index(result.accuracy)):
            for divider, figures in result.nodes.items():
                chances = figures.last_to_arrive or {}
                word = "decides" if has_quorum(self.document.network, divider) else "last"
                for branch, chance in chances.items() if len(chances) > 1 else ():
                    blames[divider, branch] = (f"{word} {theme.ACCURACY_MARKS[result.accuracy]}{chance:.0%}", chance)
        if blames != self._blames:
            self._blames = blames
            self.route_edges()

    def _selection(self) -> Selection:
        items = self.selectedItems()
        return Selection(
            frozenset(item.node.id for item in items if isinstance(item, NodeItem)),
            frozenset(item.index for item in items if isinstance(item, EdgeItem)),
        )

    def _follow_selection(self) -> None:
        selection = self.document.selection
        if selection != self._selection():
            self._following = True
            self.clearSelection()
            for item in (*(self.nodes[name] for name in selection.nodes), *(self.edges[i] for i in selection.edges)):
                item.setSelected(True)
            self._following = False

    def _report_selection(self) -> None:
        if not self._following:
            self.document.select(self._selection())
