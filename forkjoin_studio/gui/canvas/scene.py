"""The canvas's items, kept in step with the document."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import reduce

from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtWidgets import QGraphicsScene

from forkjoin_studio.compiler.expansion.mptcp import channel_name
from forkjoin_studio.errors import Problem
from forkjoin_studio.gui.canvas.captions import edge_caption
from forkjoin_studio.gui.canvas.edges import Arrow, EdgeItem, EdgeStyle
from forkjoin_studio.gui.canvas.fallbacks import FallbackItem
from forkjoin_studio.gui.canvas.groups import CollapsedItem, FrameItem
from forkjoin_studio.gui.canvas.items import Block, Item, NodeItem, NoteItem
from forkjoin_studio.gui.canvas.marks import Marks, Traffic, edges_taken, returning_edges
from forkjoin_studio.gui.canvas.names import word_counts
from forkjoin_studio.gui.canvas.routing.ways import Link
from forkjoin_studio.gui.canvas.wiring import Wiring, edge_link, fallback_link
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model import EdgeId
from forkjoin_studio.model.formulas import evaluated_or_default, evaluation
from forkjoin_studio.model.outline import NODE, Outline, Point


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
        self.groups: dict[str, CollapsedItem | FrameItem] = {}
        """Those in sight, each before the groups inside it."""
        self.blocks: dict[str, Block] = {}
        """The nodes and collapsed groups in sight. The items of hidden nodes and edges stay, invisible."""
        self.bundles: dict[EdgeId, list[EdgeId]] = {}
        """Each edge in sight, with those that it stands for: all that join the same collapsed group and other end."""
        self.fallbacks: dict[str, FallbackItem] = {}
        """By their groups."""
        self.outline = Outline(document.network)
        self.network = document.network
        """The drawing with numbers in place of its formulas."""
        self.marks, self._wiring = Marks(), Wiring()
        self._traffic: Traffic | None = None
        self._connection: int | None = None
        self._following = False
        self._structure: object = None
        """While this stays the same, an edit has only moved things."""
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
        self.network = network = evaluated_or_default(self.document.network)
        for name, item in list(self.nodes.items()):
            if name not in network.by_id or network.by_id[name].kind != item.node.kind:
                self.removeItem(self.nodes.pop(name))
        faulty = {int(steps[1]) for steps in evaluation(self.document.network).faults if steps[:1] == ("nodes",)}
        for index, node in enumerate(network.nodes):
            if node.id not in self.nodes:
                self.nodes[node.id] = NodeItem(node, editable=self._editable)
                self.addItem(self.nodes[node.id])
            elif self.nodes[node.id].node is not node:
                self.nodes[node.id].show_node(node)
            if index in faulty:
                # The number that stands in for the formula is not the user's.
                self.nodes[node.id].caption = "faulty formula"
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
        before, self._structure = self._structure, (self.document.without_layout, network.groups, network.time_unit)
        if rebuilt := before != self._structure:
            self._follow_groups()
            self._follow_rules()
        self.place_groups()
        self.follow_bends()
        if rebuilt:
            self._restyle()
            # Collapsing revises nothing, but it changes the items on which problems show.
            self._follow_problems()
        else:
            self.route_edges()
        self._following = False
        self.redrawn.emit()

    def _follow_groups(self) -> None:
        self.outline = outline = Outline(self.network)
        network, old = self.network, self.groups
        self.groups = {}
        for name in (name for name in outline.groups if name not in outline.hidden):
            group = network.groups_by_id[name]
            kind = CollapsedItem if group.collapsed else FrameItem
            if type(old.get(name)) is kind:
                item = old.pop(name)
            else:
                self.addItem(item := kind(group, editable=self._editable))
            self.groups[name] = item
            if isinstance(item, CollapsedItem):
                item.show_group(group, len(outline.nodes_in([name])))
            else:
                item.show_group(group, len(network.groups_round(name)))
        for deleted in old.values():
            self.removeItem(deleted)
        self.blocks = {name: item for name, item in (self.nodes | self.groups).items() if isinstance(item, Block)}
        for name, node in self.nodes.items():
            node.setVisible(name not in outline.hidden)
            if name in outline.hidden:
                del self.blocks[name]
        bundles: dict[EdgeId, list[EdgeId]] = defaultdict(list)
        for edge in self.edges:
            start, end = outline.shown(edge.from_), outline.shown(edge.to)
            if (start, end) == (edge.from_, edge.to):
                bundles[edge].append(edge)
            elif start != end:
                bundles[EdgeId(start, end)].append(edge)
        self.bundles = {bundle[0]: bundle for bundle in bundles.values()}
        for edge, edge_item in self.edges.items():
            edge_item.setVisible(edge in self.bundles)

    def _follow_rules(self) -> None:
        network, outline = self.network, self.outline
        counts = word_counts(name for name in self.blocks if len(name) > 12)
        for name, block in self.blocks.items():
            block.show_name(counts)
            if block.rules or name in outline.rules:
                block.show_rules(outline.block_lines(name))
        for item in self.fallbacks.values():
            self.removeItem(item)
        targets = {
            g.id: outline.shown(g.fallback) for g in network.groups if g.fallback and g.fallback in network.by_id
        }
        self.fallbacks = {
            name: FallbackItem(self.groups[outline.shown(name)], self.blocks[target])
            for name, target in targets.items()
            if outline.shown(name) != target
        }
        for item in self.fallbacks.values():
            self.addItem(item)

    def place_groups(self, still: Collection[str] = ()) -> None:
        """Round the nodes' items, where those are now. The boxes of the groups `still` stay as they are."""
        if not self.groups:
            return
        positions: Mapping[str, Point] = {name: (item.x(), item.y()) for name, item in self.nodes.items()}
        rects = self.outline.rects(positions)
        for name, item in self.groups.items():
            if isinstance(item, CollapsedItem):
                item.setPos(rects[name].centre[0], rects[name].top - NODE.top)
            elif name not in still:
                item.show_box(rects[name], self.outline.rules.get(name, ()))

    @property
    def frames(self) -> list[FrameItem]:
        """The boxes of the expanded groups, inner ones first."""
        return [item for item in reversed(self.groups.values()) if isinstance(item, FrameItem)]

    def group_at(self, place: QPointF, barred: Collection[str] = ()) -> str | None:
        """The innermost expanded group whose box holds that place, other than the `barred` ones."""
        return next((frame.name for frame in self.frames if frame.name not in barred and frame.holds(place)), None)

    def extent(self) -> QRectF:
        """Of all that is in sight."""
        if not self.outline.hidden:
            return self.itemsBoundingRect()
        return reduce(QRectF.united, (item.sceneBoundingRect() for item in self.items() if item.isVisible()))

    def _add_edge(self, edge_id: EdgeId) -> EdgeItem:
        self.addItem(item := EdgeItem(edge_id))
        return item

    def _follow_problems(self) -> None:
        """A problem of something hidden shows on the collapsed group, or on the edge, that is drawn in its place."""
        problems: dict[str | EdgeId, list[Problem]] = defaultdict(list)
        drawn = {edge: first for first, bundle in self.bundles.items() for edge in bundle}
        for problem in self.document.problems:
            if problem.edge is not None:
                edge = self.network.edge_ids[problem.edge]
                problems[drawn.get(edge) or self.outline.shown(edge.from_)].append(problem)
            elif problem.node is not None:
                problems[self.outline.shown(problem.node)].append(problem)
        for name, item in (self.nodes | self.groups).items():
            item.show_problems(problems[name])
        for edge_id, edge_item in self.edges.items():
            edge_item.show_problems(problems[edge_id])
        self.redrawn.emit()

    def ends(self, edge: EdgeId) -> tuple[Block, Block]:
        return self.blocks[self.outline.shown(edge.from_)], self.blocks[self.outline.shown(edge.to)]

    def joins_nodes(self, edge: EdgeId) -> bool:
        """Whether both its ends are in sight. Only then are its bends shown."""
        return edge.from_ not in self.outline.hidden and edge.to not in self.outline.hidden

    def follow_bends(self) -> None:
        for edge_id, edge in self.network.edges_by_id.items():
            self.edges[edge_id].bends = tuple(edge.bends) if edge.bends and self.joins_nodes(edge_id) else ()

    def route_edges(self, moved: Collection[str] | None = None) -> None:
        """Bring routes and labels up to date. During a drag, `moved` are the nodes that it affects."""
        self._wiring.show_obstacles({**self.blocks, **self.groups}, None if moved is None else [*moved, *self.groups])
        links: dict[Arrow, Link] = {
            self.edges[edge]: edge_link(self.network, self.edges[edge], *self.ends(edge))
            for edge in self.bundles
            if moved is None or edge.from_ in moved or edge.to in moved or not self.joins_nodes(edge)
        }
        links |= {item: fallback_link(self.network, item) for item in self.fallbacks.values()}
        self._wiring.show_links(links, in_a_drag=moved is not None)

    def _restyle(self) -> None:
        network, compiled, marks = self.network, self.document.compiled, self.marks
        edges_shown = edges_taken(compiled, self._traffic) if compiled and self._traffic else None
        stripes: dict[tuple[str, str], tuple[int, ...]] = defaultdict(tuple)
        paths = ((index, c, path) for index, c in enumerate(network.connections) for path in c.paths)
        for colour, (index, connection, path) in enumerate(paths):
            for hop in connection.hops(path) if self._connection in (None, index) and path.weight != 0 else ():
                stripes[hop] += (colour,)
        last_to_arrive = dict(marks.last_to_arrive)
        for name, node in self.nodes.items():
            node.show_load(marks.loads.get(name), name == marks.bottleneck)
        for name, block in (*self.nodes.items(), *self.groups.items()):
            failures = marks.failures_within if isinstance(block, CollapsedItem) else marks.failures
            block.show_failures(failures.get(name, ""))
        self._mark_groups()
        returning = returning_edges(compiled) if compiled else ()
        for edge_id, bundle in self.bundles.items():
            edge = network.edges_by_id[edge_id]
            item, ends = self.edges[edge_id], (edge.from_, edge.to)
            flow = round(min(sum(marks.flows.get(one, 0.0) for one in bundle), 1), 2)
            taken = None if edges_shown is None else not edges_shown.isdisjoint(bundle)
            if len(bundle) > 1:
                item.show_style(EdgeStyle(f"{len(bundle):,} edges", flow=flow, highlighted=taken))
                continue
            load = marks.loads.get(channel_name(*ends)) if edge.rate else None
            if load and channel_name(*ends) == marks.bottleneck:
                load = load._replace(text=f"{load.text}, bottleneck")
            copied = None if edge_id in returning else network.copied_end(edge)
            caption = edge_caption(edge, network.by_id[edge.from_], copied)
            if edge.rate and network.connections and compiled and not load:
                caption = ""
            item.show_style(
                EdgeStyle(
                    caption, last_to_arrive.pop(ends, None), load, flow, stripes.get(ends, ()), taken, bool(edge.rate)
                )
            )
        self.route_edges()
        self.redrawn.emit()

    def _mark_groups(self) -> None:
        marks = self.marks
        for name, item in self.groups.items():
            if isinstance(item, FrameItem):
                item.show_share(marks.group_shares.get(name))
            elif name in marks.loads:
                item.show_load(marks.loads[name], False)
                item.show_figures(marks.times.get(name, ""), "")
            else:
                loads = {node: marks.loads[node] for node in self.outline.nodes_in([name]) if node in marks.loads}
                busiest = max(loads, key=lambda node: loads[node].value, default="")
                item.show_load(loads.get(busiest), busiest == marks.bottleneck)
                item.show_figures(marks.times.get(name, ""), busiest)

    def _selection(self) -> Selection:
        items = self.selectedItems()
        return Selection(
            frozenset(item.name for item in items if isinstance(item, NodeItem)),
            frozenset(edge for item in items if isinstance(item, EdgeItem) for edge in self.bundles[item.edge_id]),
            frozenset(item.index for item in items if isinstance(item, NoteItem)),
            frozenset(item.name for item in items if isinstance(item, CollapsedItem | FrameItem)),
        )

    def _follow_selection(self) -> None:
        selection = self.document.selection
        if selection != self._selection():
            self._following = True
            self.clearSelection()
            items: list[Item] = [
                *(self.nodes[name] for name in selection.nodes),
                *(self.edges[edge_id] for edge_id in selection.edges),
                *(self.groups[name] for name in selection.groups if name in self.groups),
            ]
            for item in (*items, *(self.notes[index] for index in selection.notes)):
                item.setSelected(True)
            self._following = False

    def _report_selection(self) -> None:
        if not self._following:
            self.document.select(self._selection())
