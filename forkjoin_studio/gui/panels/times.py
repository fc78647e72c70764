"""The response time: its figures by each method, beside its plots."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout

from forkjoin_studio.gui.panels.panel import PlotPanel
from forkjoin_studio.gui.panels.table import Table
from forkjoin_studio.gui.plots.curves import Subject, curves_of, table_of, time_of
from forkjoin_studio.gui.plots.times import TimeFigure
from forkjoin_studio.gui.results import Results
from forkjoin_studio.gui.widgets import offer, show_text
from forkjoin_studio.results import Result
from forkjoin_studio.results.text import RESPONSE_TIME_LABELS, figure_of
from forkjoin_studio.studies.compare import agreement

NO_RESULTS = "The response-time distribution appears here once the network is solved."
NO_DISTRIBUTION = "These results have no distribution of this time."


class Times(PlotPanel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.choice, self.table, self.figure = QComboBox(), Table(), TimeFigure()
        side, row = QVBoxLayout(), QHBoxLayout()
        side.addWidget(self.choice)
        side.addWidget(self.table)
        row.addLayout(side)
        row.addWidget(self.figure, 1)
        row.addWidget(self.note, 1)
        self.note.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.column.addLayout(row)
        self.choice.currentIndexChanged.connect(self._show_chosen)
        results.changed.connect(self.invalidate)
        self._drawn: object = None

    def refresh(self) -> None:
        subjects: dict[str, Subject] = {"Response time of all jobs": None}
        for result in self.results.shown:
            subjects |= {f"Class {name}": ("classes", name) for name in result.classes}
            subjects |= {f"Split to merge at {n}": ("nodes", n) for n, f in result.nodes.items() if f.response_time}
        offer(self.choice, subjects)
        self._show_chosen()

    def _show_chosen(self) -> None:
        results, subject, unit = self.results.shown, self.choice.currentData(), self.document.network.time_unit
        # An edit only outdates the results, and is no reason to draw them again.
        if (results, subject, unit) == self._drawn:
            return
        self._drawn = (results, subject, unit)
        columns = [self._column(result, subject) for result in results]
        rows = [*RESPONSE_TIME_LABELS.values(), *(["distance"] if any(column[-1] for column in columns) else [])]
        self.table.show_cells(rows, [result.accuracy for result in results], lambda i, j: columns[j][i])
        width = self.table.horizontalHeader().length() + self.table.verticalHeader().sizeHint().width()
        self.table.setFixedWidth(max(width + 18, 210))
        curves = curves_of(results, subject)
        self.figure.show_curves(curves, "", unit)
        show_text(self.note, "" if curves else NO_DISTRIBUTION if results else NO_RESULTS)
        for widget, wanted in ((self.figure, curves), (self.table, results), (self.choice, results)):
            widget.setVisible(bool(wanted))

    def _column(self, result: Result, subject: Subject) -> list[str]:
        """The figures, and last the Kolmogorov distance from a finished simulation."""
        time, widths = time_of(result, subject), time_of(result.half_width, subject)
        simulation = next((other for other in self.results.shown if other.run), None)
        comparable = simulation and not result.run and subject is None and not self.results.running
        distance = agreement(result, simulation).kolmogorov_distance if simulation and comparable else None
        return [
            *(figure_of(time, widths, name) for name in RESPONSE_TIME_LABELS),
            "" if distance is None else f"{distance:.4f}",
        ]

    def plotted(self) -> TimeFigure:
        network, subject = self.document.network, self.choice.currentData()
        titles = [network.name, self.choice.currentText() if subject else "", "outdated" * self.results.outdated]
        figure = TimeFigure()
        figure.show_curves(curves_of(self.results.shown, subject), ": ".join(filter(None, titles)), network.time_unit)
        return figure

    def rows(self) -> list[Sequence[object]]:
        curves = curves_of(self.results.shown, self.choice.currentData())
        return table_of(curves, self.document.network.time_unit) if curves else []
