"""The open project. A gesture makes an undo command, the command replaces the model, and the views follow."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.errors import Problem
from forkjoin_studio.formats.files import Opened
from forkjoin_studio.gui.edits import laid_out
from forkjoin_studio.gui.project.checks import CheckResult
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit.worker import Worker
from forkjoin_studio.model import Network
from forkjoin_studio.model.declarations import without_layout

MOST_CHECKED_AT_ONCE = 400
"""A model with more nodes and edges is checked in the background."""


class Document(QObject):
    """`changed` follows every edit, and `revised` only those that can change results. `opened` starts afresh.

    A large model is `revised` twice: at once, and again when it has been checked.
    """

    changed = Signal()
    revised = Signal()
    opened = Signal()
    selected = Signal()
    refusals_changed = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.history = QUndoStack(self)
        self.network = Network()
        self.path: Path | None = None
        self.origin = Opened(self.network)
        """The file as it was opened, with what came with the model."""
        self.selection = Selection()
        self.without_layout: object = None
        """A result is current for as long as this equals what it was when the run began."""
        self.refused: dict[str, str] = {}
        """For each panel that shows a value which the model does not have, why that was refused."""
        self.checked = CheckResult()
        self.checker = Worker(self)
        self.checker.failed.connect(lambda text, _: self._take(CheckResult(None, (Problem(text),))))
        self._show(self.network, self.selection)

    @property
    def compiled(self) -> CompiledNetwork | None:
        return self.checked.compiled

    @property
    def problems(self) -> tuple[Problem, ...]:
        return self.checked.problems

    @property
    def solvable(self) -> bool:
        return self.compiled is not None and not any(problem.severity == "error" for problem in self.problems)

    @property
    def title(self) -> str:
        return self.path.stem if self.path else self.network.name or "Untitled"

    def open(self, network: Network, path: Path | None = None, origin: Opened | None = None) -> None:
        self.path, self.origin = path, origin or Opened(network)
        self.history.clear()
        # Clearing an empty history does nothing, even if that is marked as unsaved.
        self.history.setClean()
        self._show(laid_out(network), Selection())
        self.opened.emit()

    def replace_with(self, description: str, network: Network) -> None:
        self.edit(description, laid_out(network), Selection())

    def saved_as(self, path: Path) -> None:
        self.path = path
        self.history.setClean()
        self.history.cleanChanged.emit(True)

    def edit(
        self, description: str, network: Network, selection: Selection | None = None, gesture: object = None
    ) -> None:
        """Edits in a row that share a `gesture` are one step of undo."""
        if network != self.network:
            self.history.push(
                _Edit(self, description, network, self.selection if selection is None else selection, gesture)
            )

    def note_refusal(self, panel: str, reason: str) -> None:
        """An empty reason says that the panel agrees with the model again."""
        if self.refused.get(panel, "") != reason:
            self.refused = {name: text for name, text in (self.refused | {panel: reason}).items() if text}
            self.refusals_changed.emit()

    def select(self, selection: Selection) -> None:
        if selection != self.selection:
            self.selection = selection
            self.selected.emit()

    def _show(self, network: Network, selection: Selection) -> None:
        before, self.without_layout = self.without_layout, without_layout(network)
        self.network, self.selection = network, selection.within(network)
        revised = before != self.without_layout
        if revised and len(network.nodes) + len(network.edges) <= MOST_CHECKED_AT_ONCE:
            self.checker.cancel()
            self.checked = CheckResult.of(network)
        elif revised:
            self.checked = CheckResult()
            self.checker.start(lambda *_: CheckResult.of(network), self._take)
        self.changed.emit()
        if revised:
            self.revised.emit()
        self.selected.emit()

    def _take(self, checked: CheckResult) -> None:
        self.checked = checked
        self.revised.emit()


class _Edit(QUndoCommand):
    """Models are immutable and share their parts, so a step simply keeps the one before and the one after."""

    def __init__(
        self, document: Document, description: str, network: Network, selection: Selection, gesture: object
    ) -> None:
        super().__init__(description)
        self._document, self._gesture = document, gesture
        self._before = (document.network, document.selection)
        self._after = (network, selection)

    def id(self) -> int:
        return -1 if self._gesture is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if isinstance(other, _Edit) and other._gesture is self._gesture:
            self._after = other._after
            return True
        return False

    def redo(self) -> None:
        self._document._show(*self._after)

    def undo(self) -> None:
        self._document._show(*self._before)
