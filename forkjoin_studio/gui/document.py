"""The open project. A gesture makes an undo command, the command replaces the model, and the views follow."""

from dataclasses import dataclass, fields
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from forkjoin_studio.compiler import CompiledNetwork, compile_network
from forkjoin_studio.errors import ModelError, Problem
from forkjoin_studio.gui.layout import laid_out
from forkjoin_studio.model import Network


@dataclass(frozen=True)
class Selection:
    """Nodes by id, and edges by index."""

    nodes: frozenset[str] = frozenset()
    edges: frozenset[int] = frozenset()

    @classmethod
    def of(cls, node: str | None = None, edge: int | None = None) -> "Selection":
        return cls(frozenset([] if node is None else [node]), frozenset([] if edge is None else [edge]))

    def __len__(self) -> int:
        return len(self.nodes) + len(self.edges)


def essence(network: Network) -> object:
    """What results depend on: everything but positions and titles."""
    nodes = [[getattr(node, f.name) for f in fields(node) if f.name != "position"] for node in network.nodes]
    return nodes, network.edges, network.classes, network.connections


class Document(QObject):
    """`changed` follows every edit, and `revised` only those that can change results. `opened` starts afresh."""

    changed = Signal()
    revised = Signal()
    opened = Signal()
    selected = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.history = QUndoStack(self)
        self.network = Network()
        self.path: Path | None = None
        self.selection = Selection()
        self.essence: object = None
        self.compiled: CompiledNetwork | None = None
        """There also for an overloaded network, whose matrices and flows are worth seeing."""
        self.problems: tuple[Problem, ...] = ()
        self._show(self.network, self.selection)

    @property
    def solvable(self) -> bool:
        return not any(problem.severity == "error" for problem in self.problems)

    @property
    def title(self) -> str:
        return self.path.stem if self.path else self.network.name or "Untitled"

    def open(self, network: Network, path: Path | None = None) -> None:
        self.path = path
        self.history.clear()
        self._show(laid_out(network), Selection())
        self.opened.emit()

    def saved_as(self, path: Path) -> None:
        self.path = path
        self.history.setClean()
        self.history.cleanChanged.emit(True)

    def edit(self, description: str, network: Network, selection: Selection | None = None) -> None:
        if network != self.network:
            self.history.push(_Edit(self, description, network, self.selection if selection is None else selection))

    def select(self, selection: Selection) -> None:
        if selection != self.selection:
            self.selection = selection
            self.selected.emit()

    def _show(self, network: Network, selection: Selection) -> None:
        before, self.essence = self.essence, essence(network)
        self.network, self.selection = network, selection
        revised = before != self.essence
        if revised:
            try:
                self.compiled = compile_network(network, allow_overload=True)
                self.problems = self.compiled.warnings
            except ModelError as error:
                self.compiled, self.problems = None, error.problems
        self.changed.emit()
        if revised:
            self.revised.emit()
        self.selected.emit()


class _Edit(QUndoCommand):
    """Models are immutable and share their parts, so a step simply keeps the one before and the one after."""

    def __init__(self, document: Document, description: str, network: Network, selection: Selection) -> None:
        super().__init__(description)
        self._document = document
        self._before = (document.network, document.selection)
        self._after = (network, selection)

    def redo(self) -> None:
        self._document._show(*self._after)

    def undo(self) -> None:
        self._document._show(*self._before)
