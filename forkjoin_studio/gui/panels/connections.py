"""MPTCP connections: their ends, rates and paths."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QRectF, QSize, Qt, QTimer
from PySide6.QtGui import QColor, QIcon
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QListWidget, QListWidgetItem, QSpinBox, QVBoxLayout

from forkjoin_studio.compiler.path_search import propose_paths
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.canvas import Canvas
from forkjoin_studio.gui.inspector.fields import Field
from forkjoin_studio.gui.inspector.forms import Form
from forkjoin_studio.gui.inspector.formulas import Scope
from forkjoin_studio.gui.inspector.numbers import NumberField
from forkjoin_studio.gui.panels.panel import Panel
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit import icons, theme
from forkjoin_studio.gui.toolkit.widgets import button, configured, row
from forkjoin_studio.model import Connection, Network, Subflow
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.formulas import evaluated_or_default
from forkjoin_studio.model.parameters import with_parameter
from forkjoin_studio.model.variables import with_variables


def _swatch(number: int) -> QIcon:
    colour = QColor(theme.now.curves[number % len(theme.now.curves)])
    return icons.painted(QSize(16, 16), lambda painter: painter.fillRect(QRectF(0, 6, 16, 4), colour))


class Connections(Panel):
    def __init__(self, results: Results, canvas: Canvas) -> None:
        super().__init__(results)
        self._canvas = canvas
        self._picked: list[str] = []
        self._applying = False
        self.names, self.paths = (
            configured(QListWidget(), maximumWidth=170, accessibleName="Connections"),
            configured(QListWidget(), accessibleName="Paths"),
        )
        self.count, self.disjoint = (
            configured(QSpinBox(), minimum=1, maximum=100, value=2, accessibleName="How many"),
            QCheckBox("disjoint"),
        )
        self.form: Form | None = None
        self.weight: NumberField | None = None
        self.add_button, self.pick_button = button("Add", self._add), button("Pick on the canvas", self._pick)
        self.propose_button, self.drop_button = button("Propose", self._propose), button("Remove path", self._drop)
        self.remove_button = button(
            "Remove",
            lambda: self.document.edit(
                "Remove connection", edits.change_connection(self.document.network, self._index, None)
            ),
        )
        left, self._middle, right, across = QVBoxLayout(), QVBoxLayout(), QVBoxLayout(), QHBoxLayout()
        left.addWidget(self.names)
        left.addLayout(row(self.add_button, self.remove_button))
        self._middle.addStretch(1)
        right.addWidget(self.paths)
        self._tools = row(self.pick_button, self.propose_button, self.count, self.disjoint, self.drop_button, "weight")
        right.addLayout(self._tools)
        for part, stretch in ((left, 0), (self._middle, 1), (right, 3)):
            across.addLayout(part, stretch)
        self.column.addLayout(across, 1)
        self.column.addWidget(self.note)
        self.names.currentRowChanged.connect(self._show_chosen)
        self.paths.currentRowChanged.connect(self._show_weight)
        self.document.revised.connect(self.invalidate)

    @property
    def _index(self) -> int:
        return self.names.currentRow()

    @property
    def _chosen(self) -> Connection:
        return self.document.network.connections[self._index]

    def hideEvent(self, event: object) -> None:
        self._stop_picking()
        self._canvas.drawing.show_paths(None)
        self.invalidate()

    def refresh(self) -> None:
        connections, index = self.document.network.connections, self._index
        self._stop_picking()
        self.names.blockSignals(True)
        self.names.clear()
        self.names.addItems([connection.id for connection in connections])
        self.names.setCurrentRow(min(max(index, 0), len(connections) - 1))
        self.names.blockSignals(False)
        self._show_chosen()

    def _show_chosen(self) -> None:
        network, chosen, position = self.document.network, self._index >= 0, self.paths.currentRow()
        self._canvas.drawing.show_paths(self._index if chosen and self.isVisible() else None)
        for widget in (self.remove_button, self.pick_button, self.propose_button):
            widget.setEnabled(chosen)
        self.note.setText("" if chosen else "Add a connection between two terminals.")
        if not self._applying:
            if self.form:
                self.form.blockSignals(True)
                self.form.hide()
                self.form.deleteLater()
            self.form = Form(self._chosen, network) if chosen else None
            if self.form:
                self.form.edited.connect(self._submit)
                self._middle.insertWidget(0, self.form)
        self.paths.blockSignals(True)
        self.paths.clear()
        first = sum(len(connection.paths) for connection in network.connections[: self._index])
        weights = evaluated_or_default(network).connections[self._index].weights if chosen else []
        for number, path in enumerate(self._chosen.paths if chosen else ()):
            swatch = _swatch(first + number)
            stops = " → ".join([self._chosen.from_ or "?", *path.via, self._chosen.to or "?"])
            QListWidgetItem(swatch, f"{stops}      weight {weights[number]:.4g}", self.paths)
        self.paths.setCurrentRow(min(max(position, 0), self.paths.count() - 1))
        self.paths.blockSignals(False)
        self._show_weight()

    def _show_weight(self) -> None:
        position = self.paths.currentRow()
        self.drop_button.setEnabled(position >= 0)
        if self._applying:
            return
        if self.weight:
            self.weight.blockSignals(True)
            self.weight.hide()
            self.weight.deleteLater()
        scope = Scope(declarations(Subflow)["weight"], self.document.network)
        self.weight = NumberField(self._chosen.weights[position] if position >= 0 else None, scope)
        self.weight.setEnabled(self.paths.count() > 1)
        self.weight.edited.connect(self._reweigh)
        self._tools.addWidget(self.weight, 1, Qt.AlignmentFlag.AlignVCenter)

    def _typed(self, change: Callable[[Network], Network], field: Field) -> None:
        """The field that is being typed in stays as it is."""
        self._applying = True
        try:
            network = with_variables(self.document.network, field.new_variables)
            self.document.edit("Edit connection", change(network), gesture=field.drag or field.gesture)
            if field.new_variables:
                QTimer.singleShot(0, self, self.invalidate)
        except (ValueError, ForkJoinError) as error:
            self.note.setText(str(error))
        finally:
            self._applying = False

    def _submit(self) -> None:
        if form := self.form:
            paths = self._chosen.paths
            self._typed(
                lambda network: edits.change_connection(network, self._index, replace(form.value(), paths=paths)), form
            )

    def _reweigh(self) -> None:
        if field := self.weight:
            path = f"{self._chosen.id}/paths/{self.paths.currentRow()}/weight"
            self._typed(lambda network: with_parameter(network, path, field.value()), field)

    def _add(self) -> None:
        self.document.edit("Add connection", edits.add_connection(self.document.network))
        self.names.setCurrentRow(self.names.count() - 1)

    def _drop(self) -> None:
        self.document.edit(
            "Remove path", edits.remove_path(self.document.network, self._index, self.paths.currentRow())
        )

    def _propose(self) -> None:
        network, chosen = self.document.network, self._chosen
        try:
            paths = propose_paths(
                network, chosen.from_ or "", chosen.to or "", self.count.value(), disjoint=self.disjoint.isChecked()
            )
        except ForkJoinError as error:
            self.note.setText(str(error))
            return
        self.document.edit("Propose paths", edits.change_connection(network, self._index, replace(chosen, paths=paths)))

    def _pick(self) -> None:
        self._picked, self._canvas.picking = [self._chosen.from_ or ""], self._take
        self._canvas.setFocus()
        self._say_picked()

    def _say_picked(self, error: str = "") -> None:
        self.document.select(Selection(frozenset(self._picked) & self.document.network.by_id.keys()))
        self.note.setText(
            f"{' → '.join(self._picked)} → …   {error or 'Click the next router, or the receiver. Esc stops.'}"
        )

    def _take(self, name: str | None) -> None:
        network, last = self.document.network, self._picked[-1]
        if name is None:
            self._stop_picking()
        elif name == last:
            return
        elif not any((edge.from_, edge.to) == (last, name) for edge in network.edges):
            self._say_picked(f"No channel leads from '{last}' to '{name}'.")
        elif name == self._chosen.to:
            path = Subflow(self._picked[1:])
            self._stop_picking()
            self.document.edit("Add path", edits.add_paths(network, self._index, [path]))
        elif name in self._picked or network.by_id[name].kind != "router":
            self._say_picked("A path passes only routers, and each once.")
        else:
            self._picked.append(name)
            self._say_picked()

    def _stop_picking(self) -> None:
        if self._canvas.picking:
            self._canvas.picking = None
            self.note.setText("")
            self.document.select(Selection())
