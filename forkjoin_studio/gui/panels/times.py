"""The response time: its figures by each method, beside its plots and a deadline."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QVBoxLayout

from forkjoin_studio.formats.typed import parse_number
from forkjoin_studio.gui.panels.panel import PlotPanel
from forkjoin_studio.gui.plots.curves import Curve, Subject, curves_of, measured_curve, table_of, time_of
from forkjoin_studio.gui.plots.times import TimeFigure, time_figure
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.gui.toolkit.widgets import choice, configured, row, set_choices, show_text
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import ResponseTime, Result
from forkjoin_studio.results.text import RESPONSE_TIME_LABELS, figure_of, marked
from forkjoin_studio.studies import distance_to_data
from forkjoin_studio.studies.compare import agreement

NO_RESULTS = "The response-time distribution appears here once the network is solved."
NO_DISTRIBUTION = "These results have no distribution of this time."


class Times(PlotPanel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.choice, self.table, self.figure = choice("Whose time"), ReadOnlyTable(), TimeFigure()
        self.deadline = configured(QLineEdit(), placeholderText="deadline", accessibleName="Deadline", maximumWidth=70)
        self.deadline.setToolTip("Type a time, or double-click a plot, to see the share of jobs that take longer.")
        side, across = QVBoxLayout(), QHBoxLayout()
        side.addLayout(row(self.choice, self.deadline, stretch=self.choice))
        side.addWidget(self.table)
        across.addLayout(side)
        across.addWidget(self.figure, 1)
        across.addWidget(self.note, 1)
        self.note.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.column.addLayout(across)
        self.choice.currentIndexChanged.connect(self._show_chosen)
        self.deadline.textChanged.connect(lambda: self.figure.show_deadline(self._deadline()))
        self.figure.deadline_moved.connect(lambda time: self.deadline.setText(f"{time:.3g}"))
        results.changed.connect(self.invalidate)
        self.document.opened.connect(self.deadline.clear)
        self._drawn: object = None

    def restyle(self) -> None:
        self._drawn = None
        super().restyle()

    def _deadline(self) -> float | None:
        try:
            time = parse_number(self.deadline.text())
        except ValueError:
            return None
        return time if 0 < time < 1e30 else None

    def refresh(self) -> None:
        subjects: dict[str, Subject] = {"All jobs": None}
        for result in self.results.shown:
            subjects |= {f"Class {name}": ("classes", name) for name in result.classes}
            subjects |= {f"Split to merge at {n}": ("nodes", n) for n, f in result.nodes.items() if f.response_time}
        set_choices(self.choice, subjects)
        self._show_chosen()

    def _baseline(self) -> list[Result]:
        pinned = self.results.baseline
        return [pinned] if pinned and not any(pinned is result for result in self.results.shown) else []

    def _measured(self) -> list[tuple[Array, ResponseTime, ResponseTime]]:
        return [self.results.measured] if self.results.measured and not self.choice.currentData() else []

    def _curves(self) -> list[Curve]:
        subject = self.choice.currentData()
        pinned = [c._replace(style=c.style.in_role("baseline", None)) for c in curves_of(self._baseline(), subject)]
        return (
            pinned + curves_of(self.results.shown, subject) + [measured_curve(time) for _, time, _ in self._measured()]
        )

    def _show_chosen(self) -> None:
        results, subject, unit = self.results.shown, self.choice.currentData(), self.document.network.time_unit
        # An edit only outdates the results, and is no reason to draw them again.
        if (results, self._baseline(), subject, unit, id(self.results.measured)) == self._drawn:
            return
        self._drawn = (results, self._baseline(), subject, unit, id(self.results.measured))
        columns = [self._column(result, subject) for result in (*results, *self._baseline())]
        columns += [
            [*(figure_of(time, widths, name) for name in RESPONSE_TIME_LABELS), ""]
            for _, time, widths in self._measured()
        ]
        rows = [*RESPONSE_TIME_LABELS.values(), *(["distance"] if any(column[-1] for column in columns) else [])]
        titles = [
            *(result.accuracy if result.settled else "unsettled" for result in results),
            *(marked("baseline", result.settled) for result in self._baseline()),
            *["measured"] * len(self._measured()),
        ]
        self.table.show_cells(rows, titles, lambda i, j: columns[j][i])
        width = self.table.horizontalHeader().length() + self.table.verticalHeader().sizeHint().width()
        self.table.setFixedWidth(max(width + 18, 200))
        curves = self._curves()
        self.figure.show_curves(curves, "", unit)
        show_text(self.note, "" if curves else NO_DISTRIBUTION if results else NO_RESULTS)
        for widget, wanted in (
            (self.figure, curves),
            (self.deadline, curves),
            (self.table, results),
            (self.choice, results),
        ):
            widget.setVisible(bool(wanted))

    def _column(self, result: Result, subject: Subject) -> list[str]:
        """The figures, and last the Kolmogorov distance from the measured times, or else from a settled simulation."""
        time, widths = time_of(result, subject), time_of(result.half_width, subject)
        simulation = next((other for other in self.results.shown if other.run and other.settled), None)
        comparable = not result.run and subject is None and not self.results.running and result not in self._baseline()
        distance = agreement(result, simulation).kolmogorov_distance if simulation and comparable else None
        for values, *_ in self._measured():
            distance = distance_to_data(time.distribution, values) if time.distribution else None
        return [
            *(figure_of(time, widths, name) for name in RESPONSE_TIME_LABELS),
            "" if distance is None else f"{distance:.4f}",
        ]

    def plotted(self) -> TimeFigure:
        network, whose = self.document.network, self.choice.currentText() if self.choice.currentData() else ""
        figure = time_figure(
            self._curves(),
            ": ".join(filter(None, [network.name, whose, "outdated" if self.is_outdated else ""])),
            network.time_unit,
        )
        figure.show_deadline(self._deadline())
        return figure

    def rows(self) -> list[Sequence[object]]:
        curves = self._curves()
        return table_of(curves, self.document.network.time_unit) if curves else []
