"""The dialog that reads distributed traces, infers a model and shows it against them."""

from collections.abc import Callable, Sequence
from pathlib import Path
from threading import Event
from typing import Any

from PySide6.QtCore import QRegularExpression, Qt, QTimer, Signal
from PySide6.QtGui import QRegularExpressionValidator
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QHeaderView,
    QLineEdit,
    QPlainTextEdit,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from forkjoin_studio.errors import counted
from forkjoin_studio.formats.traces import read_traces
from forkjoin_studio.gui.plots.curves import curves_of, measured_curve
from forkjoin_studio.gui.plots.times import TimeFigure
from forkjoin_studio.gui.solving.solve_bar import ProgressLine
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.gui.toolkit.table_export import offer_export
from forkjoin_studio.gui.toolkit.widgets import button, choice, configured, label, row, set_choices, show_text, tooltip
from forkjoin_studio.gui.toolkit.worker import Worker
from forkjoin_studio.results.traces import Traces
from forkjoin_studio.studies.fitting import measured_time
from forkjoin_studio.studies.tracing import TracedModel, infer_model
from forkjoin_studio.studies.tracing.inference import traces_by_root

_MOST_ROOTS = 500
"""Operations that have ids in their names can be as many as the traces. The list has the commonest."""


class ServersTable(QTableWidget):
    """A row for each service, with its number of servers and any suggestion."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__(0, 3)
        self.boxes: dict[str, QLineEdit] = {}
        self.setAccessibleName("Servers of each service")
        self.setHorizontalHeaderLabels(["service", "servers", "suggested"])
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.verticalHeader().hide()
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        offer_export(self)
        self.setWordWrap(False)

    def servers(self) -> dict[str, int]:
        return {name: int(box.text()) for name, box in self.boxes.items() if box.text()}

    def forget(self) -> None:
        self.boxes = {}
        self.setRowCount(0)

    def show_services(self, model: TracedModel) -> None:
        """The suggested services come first. Rows stay where they are until the root changes."""
        if not self.boxes:
            self.setRowCount(len(model.services))
            for index, name in enumerate(dict.fromkeys([*model.suggested, *model.services])):
                self.setItem(index, 0, item := QTableWidgetItem(name))
                item.setToolTip(tooltip(name))
                box = self.boxes[name] = configured(
                    QLineEdit(), placeholderText="delay", accessibleName=f"Servers of {name}"
                )
                box.setValidator(QRegularExpressionValidator(QRegularExpression("[1-9][0-9]{0,5}"), box))
                box.textChanged.connect(lambda: self.changed.emit())
                self.setCellWidget(index, 1, box)
        for index, name in enumerate(self.boxes):
            self.setItem(index, 2, QTableWidgetItem(f"★ {model.suggested[name]}" if name in model.suggested else ""))


class TracesDialog(QDialog):
    """It reads the files once, and infers the model again whenever the root or the servers change."""

    def __init__(self, parent: QWidget, paths: Sequence[Path]) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Import traces — {paths[0].name if len(paths) == 1 else counted(len(paths), 'file')}")
        self.traces: Traces | None = None
        self.model: TracedModel | None = None
        self.worker = Worker(self)
        self.root, self.services = choice("Root operation", letters=24), ServersTable()
        self.summary, self.error = label(style="hint", wrap=False), label(style="error")
        self.notes = configured(QPlainTextEdit(), readOnly=True, accessibleName="Notes", tabChangesFocus=True)
        self.figure, self.errors = TimeFigure(), ReadOnlyTable()
        self.suggest_button = button("Take the suggestions", self._take_suggestions)
        self.suggest_button.setAutoDefault(False)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel | QDialogButtonBox.StandardButton.Help)
        self.help_button = buttons.button(QDialogButtonBox.StandardButton.Help)
        self.help_button.setShortcut("F1")
        self.use_button = buttons.addButton("Draw the model", QDialogButtonBox.ButtonRole.AcceptRole)
        self._lay_out(buttons)
        # A number of servers is typed digit by digit.
        self._soon = QTimer(self, singleShot=True, interval=400)
        self._soon.timeout.connect(self._infer)
        self.root.currentIndexChanged.connect(self._change_root)
        self.services.changed.connect(self._change_servers)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.finished.connect(self._soon.stop)
        self.finished.connect(self.worker.close)
        self.worker.failed.connect(lambda text, details: show_text(self.error, text))
        self.worker.failed.connect(lambda text, details: self.notes.appendPlainText(details))

        def read(report: Callable[[Any], None], stop: Event) -> tuple[Traces, dict[str, int]]:
            traces = read_traces(paths, progress=report, cancel=stop)
            return traces, {name: len(numbers) for name, numbers in traces_by_root(traces).items()}

        self._show(None)
        self.worker.start(read, self._take_traces)

    def _lay_out(self, buttons: QDialogButtonBox) -> None:
        hint = label(
            "A delay is right only at the measured load. To predict another load, give the busy services their numbers "
            "of servers. ★ marks those whose time grows with their concurrency.",
            "hint",
        )
        progress = ProgressLine(self.worker)
        self.errors.setFixedHeight(4 * self.errors.verticalHeader().defaultSectionSize() + 12)
        grid = QGridLayout(self)
        grid.addLayout(row("root operation", self.root, self.summary, stretch=self.root), 0, 0, 1, 2)
        grid.addWidget(self.error, 1, 0, 1, 2)
        grid.addWidget(self.services, 2, 0)
        grid.addLayout(row(hint, self.suggest_button, stretch=hint), 3, 0)
        grid.addWidget(self.notes, 2, 1)
        grid.addWidget(self.errors, 3, 1)
        grid.addWidget(self.figure, 4, 0, 1, 2)
        grid.addLayout(row(progress, buttons, stretch=progress), 5, 0, 1, 2)
        for index in (0, 1):
            grid.setColumnStretch(index, 1)
            grid.setRowStretch(2 + 2 * index, 1)
        self.resize(1020, 680)

    @property
    def busy(self) -> bool:
        return self.worker.busy or self._soon.isActive()

    def _take_traces(self, found: tuple[Traces, dict[str, int]]) -> None:
        self.traces, roots = found
        self.summary.setText(f"{counted(len(self.traces.trace), 'span')} in {counted(len(self.traces), 'trace')}")
        names = list(roots)[:_MOST_ROOTS]
        set_choices(self.root, {f"{name} ({counted(roots[name], 'trace')})": name for name in names})
        self._infer()

    def _change_root(self) -> None:
        self.services.forget()
        self._infer()

    def _change_servers(self) -> None:
        self.worker.cancel()
        self._show(None)
        self._soon.start()

    def _take_suggestions(self) -> None:
        for name, count in self.model.suggested.items() if self.model else ():
            self.services.boxes[name].setText(str(count))

    def _infer(self) -> None:
        traces, root, servers = self.traces, self.root.currentData(), self.services.servers()
        assert traces is not None
        self._soon.stop()
        self._show(None)
        self.worker.start(
            lambda report, stop: infer_model(traces, root, servers, progress=report, cancel=stop), self._show
        )

    def _show(self, model: TracedModel | None) -> None:
        self.model = model
        show_text(self.error, "")
        self.use_button.setEnabled(model is not None)
        self.suggest_button.setEnabled(bool(model and model.suggested))
        notes = model.notes if model else self.traces.notes if self.traces else ()
        self.notes.setPlainText("\n".join(f"• {note}" for note in sorted(notes, key=lambda note: not is_warning(note))))
        heading, rows = model.table() if model else ([], [])
        self.errors.show_cells([cells[0] for cells in rows], heading[1:], lambda i, j: rows[i][j + 1])
        curves = [*curves_of([model.result]), measured_curve(measured_time(model.measured)[0])] if model else []
        self.figure.show_curves(curves, "", "ms")
        if model:
            self.services.show_services(model)


def is_warning(note: str) -> bool:
    return note.startswith("Warning")


def ask_model(parent: QWidget, paths: Sequence[Path], explain: Callable[[QWidget, str], None]) -> TracedModel | None:
    """The model of these traces, once the user has accepted it. `explain` opens the manual over a dialog."""
    dialog = TracesDialog(parent, paths)
    dialog.help_button.clicked.connect(lambda: explain(dialog, "traces.md#in-the-window"))
    model = dialog.model if dialog.exec() else None
    dialog.deleteLater()
    return model


def verdict(model: TracedModel) -> str:
    """The errors and the warnings, to stay in view above the drawing."""
    errors = ", ".join(f"{cells[0]} {cells[-1]}" for cells in model.table()[1])
    traces = counted(len(model.measured), "trace")
    return "\n".join([f"The imported model's errors against {traces}: {errors}.", *filter(is_warning, model.notes)])
