"""Why slow jobs are slow: the parts of their critical paths beside those of typical jobs, or one job's waterfall."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QRadioButton, QSizePolicy

from forkjoin_studio.gui.canvas.canvas import Canvas
from forkjoin_studio.gui.canvas.marks import Marks
from forkjoin_studio.gui.panels.runs import OUTDATED, RunPanel
from forkjoin_studio.gui.panels.slow_shares import Legend, with_shares
from forkjoin_studio.gui.plots.breakdown import BreakdownFigure, breakdown_figure
from forkjoin_studio.gui.plots.figure import CurveStyle, Figure, with_reasons
from forkjoin_studio.gui.plots.waterfall import WaterfallFigure, waterfall_figure
from forkjoin_studio.gui.solving.results import LIVE_SEED, Results
from forkjoin_studio.gui.toolkit.widgets import choice, label, row, set_choices, show_text, tooltip
from forkjoin_studio.gui.toolkit.worker import Task
from forkjoin_studio.results.explanation import Explanation, slow_level
from forkjoin_studio.results.percentiles import label_of
from forkjoin_studio.results.waterfall import waterfall_table
from forkjoin_studio.simulation import cores
from forkjoin_studio.studies import explain

HINT = "Simulates the model, and shows where slow jobs spend their time beside typical ones."
STOPPED = "Stopped. Press Explain to run it again."

_PAUSE = 300
"""Milliseconds without an edit before a live run begins."""


class WhySlow(RunPanel):
    """It runs only while it can be seen: by its button, or while Live is on whenever what it shows is not current.

    The last explanation stays in view, dimmed, until the next one comes.
    """

    colours_changed = Signal()
    found: Explanation | None

    def __init__(self, results: Results, canvas: Canvas, simulation: Callable[[], dict[str, Any]]) -> None:
        super().__init__(results, "Explain", simulation)
        self.beyond = choice("Slow jobs lie beyond", ("p90", "p95", "p99", "p99.9"), 5)
        self.beyond.setEditable(True)
        self.beyond.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.beyond.setCompleter(None)  # type: ignore[arg-type]
        self.beyond.setCurrentText("p99")
        self.beyond.setToolTip("Any percentile from p75 to p99.99")
        self.job_class, self.example = choice("Class", letters=10), choice("The percentile of the job", letters=5)
        self.all_parts, self.one_job = QRadioButton("typical beside slow"), QRadioButton("one job at")
        self.all_parts.setChecked(True)
        self.colours, self.legend = QCheckBox("Colour the canvas"), Legend(canvas)
        self.colours.setToolTip("Show each node's share of the slow jobs' time in place of its load")
        self.answer, self.breakdown, self.waterfall = label(style="title"), BreakdownFigure(), WaterfallFigure()
        self.answer.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.warning, self.source = label(style="notice"), label(style="hint", wrap=False)
        self.source.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.controls.addLayout(row("jobs beyond", self.beyond, self.job_class, self.run_button))
        self.controls.addStretch(1)
        self.controls.addWidget(self.all_parts)
        self.controls.addSpacing(12)
        self.controls.addLayout(row(self.one_job, self.example))
        self.controls.addStretch(1)
        self.controls.addWidget(self.colours)
        for widget in (self.bar, self.unsettled, self.answer, self.breakdown, self.waterfall):
            self.column.addWidget(widget, isinstance(widget, Figure))
        for widget in (self.warning, self.note, self.source):
            self.column.addWidget(widget)
        self.column.addStretch()
        self._asked: object = None
        """What the last run was for, even if it failed or was cancelled."""
        self._running_on: object = None
        self._drawn: object = None
        self._soon = QTimer(self, singleShot=True, interval=_PAUSE)
        self._soon.timeout.connect(self._keep_up)
        self.beyond.activated.connect(self._choose)
        if entry := self.beyond.lineEdit():
            entry.editingFinished.connect(self._choose)
        self.job_class.activated.connect(self._choose)
        self.example.activated.connect(self._pick_job)
        self.one_job.toggled.connect(self.invalidate)
        self.colours.toggled.connect(self.colours_changed)
        results.changed.connect(self._soon.start)

    @property
    def current(self) -> Explanation | None:
        return None if self.is_outdated else self.found

    @property
    def _question(self) -> object:
        return self.document.without_layout, self.beyond.currentText(), self.job_class.currentData()

    def coloured(self, marks: Marks) -> Marks:
        """The canvas's marks, with the shares while the switch is on and they are current."""
        found = self.current if self.colours.isChecked() else None
        self.legend.show_for(found)
        return with_shares(marks, self.document.network, found) if found else marks

    def plan(self, settings: dict[str, Any]) -> Task:
        network, level = self.document.network, slow_level(self.beyond.currentText())
        settings = {"seed": LIVE_SEED, "threads": max(cores() - 1, 1), **settings}
        settings["job_class"] = self.job_class.currentData()
        return lambda progress, stop: explain(network, level, progress=progress, cancel=stop, **settings)

    def run(self) -> None:
        last, found_on = self.found, self._found_on
        self._asked, self._running_on = self._question, self.document.without_layout
        self._message = STOPPED if self.worker.busy else ""
        super().run()
        self.found, self._found_on = last, found_on
        self.invalidate()

    def take(self, found: Explanation | None) -> None:
        self._found_on = self._running_on
        super().take(found)
        self.colours_changed.emit()

    def clear(self) -> None:
        self.worker.cancel()
        self.take(None)

    def _keep_up(self) -> None:
        if self.isVisible() and self.results.live and self.document.solvable and self._asked != self._question:
            self._run_afresh()

    def _run_afresh(self) -> None:
        self.worker.cancel()
        self.run()

    def _choose(self) -> None:
        if self._asked != self._question and self.isVisible() and (self.found or self.worker.busy or self.results.live):
            self._run_afresh()

    def _pick_job(self) -> None:
        self.one_job.setChecked(True)
        self.invalidate()

    def _interrupt(self) -> None:
        if self.worker.busy:
            self._asked = None
            self.worker.cancel()

    def _follow_edit(self) -> None:
        if self._running_on != self.document.without_layout:
            self._interrupt()
            self._message = ""
            self._asked = self._asked if self.current else None
        self.invalidate()

    def _forget(self) -> None:
        self._asked = None
        self.clear()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._soon.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._interrupt()

    def restyle(self) -> None:
        self._drawn = None
        super().restyle()

    def _list_choices(self) -> None:
        network, found = self.document.network, self.found
        names = [part.id for parts in (network.classes, network.connections) for part in parts]
        classes = {"all classes": None} | {f"class {name}": name for name in names if len(names) > 1}
        levels = {label_of(level): level for level in (found.examples if found else [0.99])}
        for box, choices in ((self.job_class, classes), (self.example, levels)):
            if list(choices) != [box.itemText(index) for index in range(box.count())]:
                is_kept = box.currentText() in choices
                set_choices(box, choices)
                if found and box is self.example and not is_kept:
                    box.setCurrentText(label_of(found.level))
        self.job_class.setVisible(len(classes) > 1)

    @property
    def _level(self) -> float | None:
        """That of the job in view."""
        return self.example.currentData() if self.one_job.isChecked() else None

    def refresh(self) -> None:
        self._list_choices()
        found, unit, level = self.found, self.document.network.time_unit, self._level
        if found and self._drawn != (drawn := (found, id(found), unit, level)):
            self._drawn = drawn
            if level is None:
                self.breakdown.show_explanation(found, unit)
            else:
                self.waterfall.show_job(found, level, unit)
        is_fresh = not self.is_outdated and not self.worker.busy
        for figure, wanted in ((self.breakdown, level is None), (self.waterfall, level is not None)):
            figure.setVisible(found is not None and wanted)
            figure.ci.setOpacity(1 if is_fresh else 0.35)
        show_text(self.answer, found.sentence(unit) if found else "")
        self.answer.setEnabled(is_fresh)
        show_text(self.unsettled, (found and found.unsettled_reason) or "")
        warnings = self.other_warnings if found and is_fresh else []
        show_text(self.warning, "".join(warnings[:1]) + ("  Point here for more." if warnings[1:] else ""))
        self.warning.setToolTip(tooltip("\n\n".join(warnings)))
        show_text(self.note, self._status())
        show_text(self.source, found.provenance if found and not self.note.text() else "")
        self.source.setToolTip(tooltip(self.source.text()))

    def _status(self) -> str:
        if self.worker.busy:
            return f"{OUTDATED} Simulating…" if self.is_outdated else "Simulating…"
        idle = "" if self.found else HINT if self.document.solvable else f"{HINT} The model has errors."
        return " ".join(filter(None, [OUTDATED if self.is_outdated else "", self._message])) or idle

    def plotted(self) -> Figure:
        assert self.found
        network = self.document.network
        title = ": ".join(filter(None, [network.name, "outdated" if self.is_outdated else ""]))
        if self._level is None:
            return breakdown_figure(self.found, network.time_unit, title)
        return waterfall_figure(self.found, self._level, network.time_unit, title)

    def rows(self) -> list[Sequence[object]]:
        if not self.found:
            return []
        unit = self.document.network.time_unit
        rows = self.found.rows(unit) if self._level is None else waterfall_table(self.waterfall.rows, unit)
        return with_reasons(rows, [CurveStyle("", None, "simulated", self.found.unsettled_reason)])
