"""What-if studies: set up, run, plotted as the points come in, and saved in the project."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QFormLayout, QHBoxLayout, QLineEdit, QMenu, QPushButton, QVBoxLayout, QWidget

from forkjoin_studio.errors import ForkJoinError, counted
from forkjoin_studio.formats.entries import plain_number
from forkjoin_studio.formats.typed import parse_values, values_text
from forkjoin_studio.gui import settings as stored
from forkjoin_studio.gui.panels.pickers import FigureBox, ParameterBox
from forkjoin_studio.gui.panels.runs import RunPanel
from forkjoin_studio.gui.panels.span_box import SpanBox
from forkjoin_studio.gui.panels.study_remarks import remarks, why_lacking
from forkjoin_studio.gui.plots.studies import StudyFigure, study_figure
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.gui.toolkit.widgets import button, choice, configured, label, row, scrolled, set_choices, show_text
from forkjoin_studio.gui.toolkit.worker import Task
from forkjoin_studio.model import Axis, Study
from forkjoin_studio.model.parameters import find
from forkjoin_studio.model.studies import MOST_CURVES
from forkjoin_studio.results.text import figure
from forkjoin_studio.simulation import cores
from forkjoin_studio.solvers import METHODS
from forkjoin_studio.studies import Sweep, sweep
from forkjoin_studio.studies.proposals import proposed_values

NEW = "New study"
REDRAW_SECONDS = 0.3
STEP_MILLISECONDS = 15


def _extent(study: Study) -> str:
    """The field of values is too narrow for long numbers, and may show only the first."""
    axes = (
        f"{counted(len(a.values), 'value')} from {figure(min(a.values))} to {figure(max(a.values))}" for a in study.vary
    )
    return f"The saved study has {', by '.join(axes)}."


class Studies(RunPanel):
    found: Sweep | None
    survives_edits = True

    def __init__(self, results: Results, simulation: Callable[[], dict[str, Any]]) -> None:
        super().__init__(results, "Run", simulation)
        self.saved, self.figure = choice("Study", letters=14), StudyFigure()
        self.shown = FigureBox(self.document, self._figures_found, of_study=True)
        self.span = SpanBox(self.document)
        self.saved.setEditable(True)
        if entry := self.saved.lineEdit():
            entry.setPlaceholderText(NEW)
        self.saved.setInsertPolicy(self.saved.InsertPolicy.NoInsert)
        self.axes = [
            (
                ParameterBox(name, self.document, optional=optional),
                configured(QLineEdit(), placeholderText="from:to:count", maximumWidth=150, accessibleName="Values"),
            )
            for name, optional in (("Parameter", False), ("Second parameter", True))
        ]
        self.method_button, menu = QPushButton(), QMenu(self)
        self.methods = {method: menu.addAction(method) for method in METHODS}
        self.method_button.setMenu(menu)
        self.save_button, self.remove_button = button("Save", self._save), button("Remove", self._remove)
        self.table, self.as_table = ReadOnlyTable(), QCheckBox("table")
        self.table.verticalHeader().hide()
        self.table.hide()
        self.as_table.setToolTip("Show the points as a table, in place of the plot")
        self.as_table.toggled.connect(self.invalidate)
        side = QWidget(maximumWidth=400)
        left, rows, across, right = QVBoxLayout(side), QFormLayout(), QHBoxLayout(), QVBoxLayout()
        left.setContentsMargins(0, 0, 0, 0)
        left.addLayout(rows)
        rows.addRow("study", self.saved)
        for title, (box, values) in zip(("vary", "and"), self.axes, strict=True):
            rows.addRow(title, row(box, values, stretch=box))
            box.picked.connect(partial(self._propose, box, values))
            values.setToolTip("START:STOP:COUNT, or a list of values. A time or a rate may have a unit, as in 2s")
            self.run_on_enter(values)
        self.curves = QCheckBox("a curve for each of its values")
        self.curves.setToolTip(f"In place of a heat map, for up to {MOST_CURVES} values")
        self.curves.toggled.connect(self.invalidate)
        self.axes[1][0].picked.connect(self.invalidate)
        rows.addRow("", self.curves)
        rows.addRow("by", self.method_button)
        rows.addRow("show", self.shown)
        rows.addRow("until", self.span)
        rows.setRowVisible(self.span, False)
        self._rows = rows
        rows.addRow(row(self.run_button, self.save_button, self.remove_button, self.as_table))
        rows.addRow(self.bar)
        self.about = configured(label(), visible=False)
        right.addWidget(self.figure, 1)
        right.addWidget(self.table, 1)
        right.addWidget(self.unsettled)
        left.addWidget(scrolled(self.note, self.about), 1)
        across.addWidget(side)
        across.addLayout(right, 1)
        self.column.addLayout(across)
        for action in self.methods.values():
            action.setCheckable(True)
            action.toggled.connect(lambda: self.method_button.setText(", ".join(self._methods()) or "auto"))
        self._loaded: Study | None = None
        self._fresh = True
        self._proposed: dict[QLineEdit, tuple[str, object]] = {}
        """The text proposed for each field that has not been run or saved, and the parameter's value at that time."""
        self._drawn: object = None
        self._drawn_at = 0.0
        self._preparing: Iterator[None] = iter(())
        self._pacer = QTimer(self, interval=STEP_MILLISECONDS)
        self._pacer.timeout.connect(self._step)
        self._plot_title, self._plotted_figure = "", "p99"
        self.saved.activated.connect(lambda: self._load(self.saved.currentData()))
        self.shown.changed.connect(self.invalidate)
        self.document.changed.connect(self.invalidate)

    def _forget(self) -> None:
        self._fresh = True
        super()._forget()

    def _methods(self) -> list[str]:
        return [method for method, action in self.methods.items() if action.isChecked()]

    def _figures_found(self) -> dict[str, None]:
        return dict.fromkeys(path for point in (self.found.points if self.found else ()) for path in point.figures)

    def _propose(self, box: ParameterBox, values: QLineEdit) -> None:
        try:
            values.setText(values_text(proposed_values(self.document.network, box.key)) if box.key else "")
        except ForkJoinError:
            values.clear()
        values.setCursorPosition(0)
        self._proposed[values] = (values.text(), box.value)

    def _is_stale(self, box: ParameterBox, values: QLineEdit) -> bool:
        """Whether the field still holds what was proposed for another value of the parameter."""
        text, value = self._proposed.get(values, (None, None))
        return text == values.text() and value != box.value

    def _load(self, study: Study | None) -> None:
        self._loaded = study
        self._proposed.clear()
        self.saved.setCurrentText(study.name if study else "")
        for number, (box, values) in enumerate(self.axes):
            axis = study.vary[number] if study and number < len(study.vary) else None
            box.choose(axis.parameter if axis else box.likeliest)
            if axis:
                values.setText(values_text(axis.values))
                values.setCursorPosition(0)
            else:
                self._propose(box, values)
        for method, action in self.methods.items():
            action.setChecked(method in (study.methods if study else ["auto"]))
        if study:
            self.shown.choose(study.figure)
        else:
            self.shown.choose_usual()
        self.curves.setChecked(bool(study and study.curves))
        self.span.load(study)
        self._show_settings()
        self.remove_button.setEnabled(study is not None)

    def _show_settings(self) -> None:
        """Only a simulation gives a figure over time, so its span takes the place of the methods."""
        self._rows.setRowVisible(self.curves, bool(self.axes[1][0].key))
        show_text(self.about, self._loaded.note if self._loaded else "")
        self._rows.setRowVisible(self.method_button, not self.shown.is_over_time)
        self._rows.setRowVisible(self.span, self.shown.is_over_time)
        if self.shown.is_over_time:
            self.span.refresh()

    def _axis(self, path: str, text: str) -> Axis:
        network = self.document.network
        read = partial(plain_number, unit=find(network, path).unit, time_unit=network.time_unit)
        return Axis(path, parse_values(text, read))

    def _study(self, settings: dict[str, Any]) -> Study:
        axes = [self._axis(box.key, values.text()) for box, values in self.axes if box.key]
        kept = {key: getattr(self._loaded, key) for key in ("jobs", "seed", "note")} if self._loaded else {}
        kept["curves"] = len(axes) == 2 and self.curves.isChecked()
        runs = kept | {name: settings[name] for name in ("jobs", "seed") if name in settings}
        name = (
            self.saved.currentText().strip()
            or " and ".join(box.currentText() for box, _ in self.axes if box.key)
            or NEW
        )
        if self._loaded and name != self._loaded.name:
            # A note may say that the study agrees with a paper, which a new study made from it need not.
            runs["note"] = ""
        if self.shown.is_over_time:
            return Study(name, axes, figure=self.shown.name, **(runs | {"jobs": None}), **self.span.settings())
        return Study(name, axes, methods=self._methods() or ["auto"], figure=self.shown.name, **runs)

    def plan(self, settings: dict[str, Any]) -> Task:
        network, study, scheduler = self.document.network, self._study(settings), stored.scheduler()
        # The simulator runs outside the GIL. Other solvers compete for it with the window, so it keeps a core.
        simulated = {"simulation", "auto"} if self.document.checked.refusals.get("exact") else {"simulation"}
        threads = None if study.until or simulated.issuperset(study.methods) else max(cores() - 1, 1)

        def task(report: Callable[[Any], None], stop: Event) -> Sweep:
            return sweep(
                network, study, threads=threads, scheduler=scheduler, progress=report, found=report, cancel=stop
            )

        self._proposed.clear()
        self._drawn_at, self._plot_title = 0.0, self.saved.currentText().strip()
        self._preparing = self.figure.preparing(study, len(network.classes) + len(network.connections))
        self._pacer.start()
        return task

    def take(self, found: Sweep | None) -> None:
        """Every point is kept as it comes, so that a cancel loses none, but they are drawn only now and then."""
        self.found = found
        if found is None or not self.worker.busy:
            super().take(found)
        elif not self._pacer.isActive():
            self._pacer.start()

    def _step(self) -> None:
        """While a study runs, do one piece of the drawing: make a part of the figure, or show the points so far."""
        if self.worker.busy:
            for _ in self._preparing:
                return
            if self.found and time.monotonic() < self._drawn_at + REDRAW_SECONDS:
                return
            if self.found:
                super().take(self.found)
                self._drawn_at = time.monotonic()
        self._pacer.stop()

    def restyle(self) -> None:
        self._drawn = None
        super().restyle()

    def refresh(self) -> None:
        network, found, name = self.document.network, self.found, self.saved.currentText()
        set_choices(self.saved, {study.name: study for study in network.studies} | {NEW: None})
        self.saved.setCurrentText(name)
        for box, values in self.axes:
            if not box.refresh() or self._is_stale(box, values):
                self._propose(box, values)
        self.shown.refresh()
        if self._fresh or not self.axes[0][0].key:
            self._fresh = False
            self._load(next(iter(network.studies), None))
        self._show_settings()
        self.remove_button.setEnabled(any(study.name == self.saved.currentText() for study in network.studies))
        self.figure.setVisible(not self.as_table.isChecked())
        self.table.setVisible(self.as_table.isChecked())
        if found is None:
            self._drawn = None
            self.figure.show_nothing()
            self.table.show_cells((), (), lambda i, j: "")
            advice = "Choose a parameter and its values. A second parameter gives a heat map."
            self.show_note(f"Press Run. {_extent(self._loaded)}" if self._loaded else advice)
            return
        hint = self._show_figure(found)
        self.show_note(
            " ".join(filter(None, [hint, *remarks(found, self._plotted_figure, is_running=self.worker.busy)]))
        )

    def _as_chosen(self, found: Sweep) -> Sweep:
        """Curves and a heat map show the same points, so the choice needs no new run."""
        vary = found.study.vary
        curves = self.curves.isChecked() and len(vary) == 2 and len(set(vary[1].values)) <= MOST_CURVES
        return replace(found, study=replace(found.study, curves=curves))

    def as_shown(self, found: Sweep) -> Sweep:
        """With the figure that is chosen, unless the study cannot have that one."""
        chosen = self._as_chosen(found)
        paths = found.paths(self._plotted_figure).values()
        if not any(path in point.figures for point in found.points for path in paths):
            return chosen
        return replace(chosen, study=replace(chosen.study, figure=self._plotted_figure))

    def _draw(self, found: Sweep) -> None:
        """The end of a run and every edit refresh the tab, mostly with nothing new to draw."""
        chosen, unit = self._as_chosen(found), self.document.network.time_unit
        if (drawn := (chosen, self._plotted_figure, unit, self.as_table.isChecked())) == self._drawn:
            return
        self._drawn = drawn
        if self.as_table.isChecked():
            heading, rows = self.as_shown(found).table()
            self.table.show_cells([""] * len(rows), heading, lambda i, j: rows[i][j])
        else:
            self.figure.show_sweep(chosen, self._plotted_figure, unit)

    def _show_figure(self, found: Sweep) -> str:
        """Plot the chosen figure. Returns a sentence if that cannot be read, or if some of the points lack it."""
        try:
            self._plotted_figure, fault = self.shown.name, ""
        except ValueError as error:
            self._plotted_figure, fault = found.study.figure, str(error)
        self._draw(found)
        return fault or why_lacking(found, self._plotted_figure)

    def _save(self) -> None:
        try:
            study = self._study(self._simulation())
        except (ValueError, ForkJoinError) as error:
            self._fail(str(error), "")
            return
        studies = {saved.name: saved for saved in self.document.network.studies} | {study.name: study}
        self.document.edit("Save study", replace(self.document.network, studies=list(studies.values())))
        self._load(study)

    def _remove(self) -> None:
        network = self.document.network
        self.document.edit(
            "Remove study", replace(network, studies=[s for s in network.studies if s.name != self.saved.currentText()])
        )
        self._load(None)

    def plotted(self) -> StudyFigure:
        assert self.found
        title = self._plot_title + (" (outdated)" if self.is_outdated else "")
        return study_figure(self._as_chosen(self.found), self._plotted_figure, self.document.network.time_unit, title)

    def rows(self) -> list[Sequence[object]]:
        return list(self.found.rows()) if self.found else []
