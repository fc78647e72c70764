"""The Over time tab: a timeline's plot, with its settings and warnings."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QLineEdit

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.gui import settings
from forkjoin_studio.gui.panels.panel import PlotPanel
from forkjoin_studio.gui.panels.span_box import read_choices
from forkjoin_studio.gui.plots.contents import ContentsFigure
from forkjoin_studio.gui.plots.figure import Figure
from forkjoin_studio.gui.plots.timeline import TimelineFigure, figure_kind, timeline_figure
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.solving.solve_bar import ProgressLine
from forkjoin_studio.gui.solving.timelines import Timelines
from forkjoin_studio.gui.toolkit.widgets import button, choice, configured, label, row, set_choices, show_text, tooltip
from forkjoin_studio.results.timeline_series import timeline_rows
from forkjoin_studio.results.timeline_text import views_of

HINT = "Shows what happens over time, from an empty network: in a spike, over a day's shifts, or after an outage."
MOST_WARNINGS = 2

_ENTRIES = {
    "until": "When the timeline ends. By default that follows from the model",
    "windows": "The number of equal stretches of time",
    "runs": "Independent runs to average. By default as many as take a second or so",
}


class OverTime(PlotPanel):
    """`simulation` gives the toolbar's settings, of which a timeline takes the seed."""

    def __init__(self, results: Results, simulation: Callable[[], dict[str, Any]]) -> None:
        super().__init__(results)
        self.timelines, self._simulation = Timelines(results), simulation
        self.entries = {
            name: configured(QLineEdit(), accessibleName=name, toolTip=words, maximumWidth=76)
            for name, words in _ENTRIES.items()
        }
        self.queue = choice("Whose queue", letters=24)
        self.figure: TimelineFigure | ContentsFigure = TimelineFigure()
        self.run_button, self.notice = button("Run", self._run_or_cancel), label(style="notice")
        self._fault = ""
        self._drawn: tuple[object, ...] = ()
        progress = ProgressLine(self.timelines.worker)
        named = (part for pair in self.entries.items() for part in pair)
        self.controls.addLayout(row(*named, "show", self.queue, self.run_button, progress, stretch=progress))
        self.note.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.column.addWidget(self.figure, 1)
        self.column.addWidget(self.note, 1)
        self.column.addWidget(self.notice)
        for entry in self.entries.values():
            entry.editingFinished.connect(self._read)
        self.queue.currentIndexChanged.connect(self.invalidate)
        self.timelines.changed.connect(self.invalidate)
        self.document.opened.connect(self._forget)

    def showEvent(self, event: QShowEvent) -> None:
        self.timelines.watch(True)
        super().showEvent(event)

    def hideEvent(self, event: QHideEvent) -> None:
        self.timelines.watch(False)

    def restyle(self) -> None:
        self._drawn = ()
        super().restyle()

    def _forget(self) -> None:
        for entry in self.entries.values():
            entry.clear()
        set_choices(self.queue, {})
        self._read()

    def _read(self) -> None:
        """A value that is refused stays in its field, and the timeline keeps the last good one."""
        try:
            choices = read_choices(self.entries, self.document.network.time_unit)
        except ValueError as error:
            self._fault = str(error)
            self.invalidate()
        else:
            self._fault = ""
            self.timelines.choose(choices)

    def run(self) -> None:
        self._read()
        try:
            seed = self._simulation().get("seed")
        except ForkJoinError as error:
            self._fault = str(error)
            self.invalidate()
        if not self._fault:
            self.timelines.run(seed=seed, scheduler=settings.scheduler())

    def _run_or_cancel(self) -> None:
        if self.timelines.worker.busy:
            self.timelines.worker.cancel()
        else:
            self.run()

    @property
    def is_outdated(self) -> bool:
        return self.timelines.outdated

    def _notices(self) -> list[str]:
        timelines = self.timelines
        if fault := self._fault or timelines.error:
            return [fault]
        if not timelines.outdated:
            return list(timelines.warnings)
        if timelines.is_awaited or self.document.checker.busy:
            return []
        advice = ", and the model has errors." if self.document.compiled is None else ". Press Run."
        return [f"Outdated: the model or the settings have changed since this timeline{advice}"]

    def refresh(self) -> None:
        timelines, found, span = self.timelines, self.timelines.found, self.timelines.span
        unit, notices = self.document.network.time_unit, self._notices()
        blanks = (f"{span.until:g} {unit}", f"{span.windows}") if span else ("", "")
        for entry, blank in zip(self.entries.values(), (*blanks, "auto"), strict=True):
            entry.setPlaceholderText(blank)
        self.run_button.setText("Cancel" if timelines.worker.busy else "Run")
        shown = [text.splitlines()[0] for text in notices[:MOST_WARNINGS]]
        show_text(self.notice, "\n".join(shown) + ("  Point here for more." if shown != notices else ""))
        self.notice.setToolTip(tooltip("\n\n".join(notices)))
        show_text(self.note, "" if found else HINT if timelines.is_awaited or not span else f"{HINT} Press Run.")
        if found and self._drawn[:1] != (timelines.revision,):
            set_choices(self.queue, {title: path for path, title in views_of(found).items()})
        if found:
            self._fit_figure()
        self.figure.setVisible(found is not None)
        # While a new timeline is on its way, dimming would only flicker.
        self.figure.ci.setOpacity(0.35 if timelines.outdated and not timelines.is_awaited else 1)
        self.queue.setEnabled(found is not None)
        drawn = (timelines.revision, self._queue, unit)
        if found and drawn != self._drawn:
            self.figure.show_timeline(found, self._queue, unit, baseline=timelines.baseline)
        self._drawn = drawn

    def _fit_figure(self) -> None:
        """The count and volume have a figure of their own kind."""
        if not isinstance(old := self.figure, kind := figure_kind(self._queue)):
            self.figure = kind()
            self.column.replaceWidget(old, self.figure)
            old.hide()
            old.deleteLater()

    @property
    def _queue(self) -> str:
        return self.queue.currentData() or ""

    def plotted(self) -> Figure:
        assert self.timelines.found
        network = self.document.network
        title = f"{network.name} (outdated)".strip() if self.is_outdated else network.name
        return timeline_figure(self.timelines.found, self._queue, network.time_unit, title, self.timelines.baseline)

    def rows(self) -> list[Sequence[object]]:
        found, unit = self.timelines.found, self.document.network.time_unit
        return timeline_rows(found, self._queue, unit, self.timelines.baseline) if found else []
