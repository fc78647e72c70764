"""The response time: its figures by each method, beside its plots and a deadline."""

from collections.abc import Iterator, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QSizePolicy, QVBoxLayout

from forkjoin_studio.formats.entries import plain_number
from forkjoin_studio.gui.panels.panel import PlotPanel
from forkjoin_studio.gui.plots.curves import Curve, curves_of, measured_curve, overlaid_classes, plot_title, table_of
from forkjoin_studio.gui.plots.times import TimeFigure, time_figure
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.gui.toolkit.widgets import choice, configured, label, row, set_choices, show_text
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import ResponseTime, Result
from forkjoin_studio.results.catalogue import ALL_CLASSES, ALL_JOBS, plotted_times
from forkjoin_studio.results.failures import causes_line, failure_line, percentage
from forkjoin_studio.results.paths import time_at, value_at
from forkjoin_studio.results.text import RESPONSE_TIME_LABELS, figure, figure_of, formatted, marked, short_number
from forkjoin_studio.studies.compare import agreement
from forkjoin_studio.studies.fitting import Summary, known_distance

NO_RESULTS = "The response-time distribution appears here once the network is solved."
NO_DISTRIBUTION = "These results have no distribution of this time."

_ROWS = {"failed": "failed", "wait_probability": "P(wait)", **RESPONSE_TIME_LABELS, "distance": "distance"}
_BY_CLASS = ("mean", "p99")


class Times(PlotPanel):
    subject_changed = Signal(str)
    """With the path of the time that is chosen."""

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.choice, self.table, self.figure = choice("Whose time"), ReadOnlyTable(), TimeFigure()
        self.deadline = configured(QLineEdit(), placeholderText="deadline", accessibleName="Deadline", maximumWidth=70)
        self.deadline.setToolTip("Type a time, or double-click a plot, to see the share of jobs that miss it.")
        self.remark = label(wrap=False)
        self.remark.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        side, right, across = QVBoxLayout(), QVBoxLayout(), QHBoxLayout()
        side.addLayout(row(self.choice, self.deadline, stretch=self.choice))
        side.addWidget(self.table)
        across.addLayout(side)
        right.addWidget(self.figure, 1)
        right.addWidget(self.note, 1)
        right.addWidget(self.remark)
        across.addLayout(right, 1)
        self.note.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.column.addLayout(across)
        self.choice.currentIndexChanged.connect(self._show_chosen)
        self.deadline.textChanged.connect(lambda: self.figure.show_deadline(self._deadline()))
        self.figure.deadline_moved.connect(lambda time: self.deadline.setText(short_number(time)))
        results.changed.connect(self.invalidate)
        self.document.opened.connect(self.deadline.clear)
        self._drawn: object = None

    def restyle(self) -> None:
        self._drawn = None
        super().restyle()

    def _deadline(self) -> float | None:
        try:
            time = plain_number(self.deadline.text(), "time", self.document.network.time_unit)
        except ValueError:
            return None
        return time if 0 < time < 1e30 else None

    def refresh(self) -> None:
        set_choices(self.choice, {title: path for path, title in plotted_times(self.results.shown).items()})
        self._show_chosen()

    @property
    def _subject(self) -> str:
        return self.choice.currentData() or ALL_JOBS

    def _baseline(self) -> list[Result]:
        pinned = None if self._subject == ALL_CLASSES else self.results.baseline
        return [pinned] if pinned and not any(pinned is result for result in self.results.shown) else []

    def _measured(self) -> list[tuple[Array | Summary, ResponseTime, ResponseTime]]:
        return [self.results.measured] if self.results.measured and self._subject == ALL_JOBS else []

    def _curves(self) -> list[Curve]:
        subject = self._subject
        pinned = [c._replace(style=c.style.in_role("baseline", None)) for c in curves_of(self._baseline(), subject)]
        measured = [
            measured_curve(values if isinstance(values, Summary) else time) for values, time, _ in self._measured()
        ]
        return pinned + curves_of(self.results.shown, subject) + measured

    def _show_chosen(self) -> None:
        self.subject_changed.emit(self._subject)
        results, subject, unit = self.results.shown, self._subject, self.document.network.time_unit
        # An edit only outdates the results, and is no reason to draw them again.
        if (results, self._baseline(), subject, unit, id(self.results.measured)) == self._drawn:
            return
        self._drawn = (results, self._baseline(), subject, unit, id(self.results.measured))
        self._fill_table()
        width = self.table.horizontalHeader().length() + self.table.verticalHeader().sizeHint().width()
        self.table.setFixedWidth(max(width + 18, 200))
        show_text(self.remark, self._remark())
        curves = self._curves()
        self.figure.show_curves(curves, plot_title("", results, subject), unit)
        show_text(self.note, "" if curves else self._why_empty())
        for widget, wanted in (
            (self.figure, curves),
            (self.deadline, curves),
            (self.table, results),
            (self.choice, results),
        ):
            widget.setVisible(bool(wanted))

    def _why_empty(self) -> str:
        if (best := self.results.best) is None:
            return NO_RESULTS
        all_fail = best.loss_probability == 1 and self._subject == ALL_JOBS
        return f"{failure_line(best)} {causes_line(best)}".strip() if all_fail else NO_DISTRIBUTION

    def _fill_table(self) -> None:
        if self._subject == ALL_CLASSES:
            best, classes = overlaid_classes(self.results.shown)
            lines = [self._column(best, f"classes/{name}/response_time") for name in classes]
            self.table.show_cells(
                classes, [marked(name, best.settled) for name in _BY_CLASS], lambda i, j: lines[i][_BY_CLASS[j]]
            )
            return
        titles, columns = zip(*self._columns(), strict=True) if self.results.shown else ((), ())
        rows = [name for name in _ROWS if name in RESPONSE_TIME_LABELS or any(column.get(name) for column in columns)]
        self.table.show_cells([_ROWS[name] for name in rows], list(titles), lambda i, j: columns[j].get(rows[i], ""))

    def _columns(self) -> Iterator[tuple[str, dict[str, str]]]:
        """The title and cells of each method's column."""
        for result in self.results.shown:
            yield result.accuracy if result.settled else "unsettled", self._column(result, self._subject)
        for result in self._baseline():
            yield marked("baseline", result.settled), self._column(result, self._subject)
        for values, time, widths in self._measured():
            yield "measured", values.cells() if isinstance(values, Summary) else _cells(time, widths)

    def _column(self, result: Result, subject: str) -> dict[str, str]:
        """`distance` is the Kolmogorov distance from the measured times, or else from a settled simulation."""
        time = time_at(result, subject)
        cells = _cells(time, time_at(result.half_width, subject))
        simulation = next((other for other in self.results.shown if other.run and other.settled), None)
        comparable = (
            not result.run and subject == ALL_JOBS and not self.results.running and result not in self._baseline()
        )
        distance = agreement(result, simulation).kolmogorov_distance if simulation and comparable else None
        for values, *_ in self._measured():
            distance = known_distance(time, values)
        owner = subject.removesuffix("response_time")
        if owner != subject and (failed := value_at(result, f"{owner}loss")):
            cells["failed"] = percentage(failed, value_at(result.half_width, f"{owner}loss"))
        if subject.endswith("/waiting_time"):
            chance = subject.removesuffix("waiting_time") + "wait_probability"
            cells["wait_probability"] = figure(value_at(result, chance), value_at(result.half_width, chance))
        return cells | {"distance": formatted(distance, ".4f")}

    def _remark(self) -> str:
        """Whose copy the time is, or how long jobs wait if the network has a single queue."""
        if (best := self.results.best) is None:
            return ""
        collection, _, name = self._subject.rpartition("/")[0].partition("/")
        if collection in ("nodes", "groups"):
            copy = f"At one of its {best.copies[name]:,} copies." if name in best.copies else ""
            is_cut = collection == "nodes" and any(g.cancel for g in self.document.network.groups_round(name))
            return f"{copy} {'Visits that a timeout cancels are left out.' if is_cut else ''}".strip()
        queues = [name for name, node in best.nodes.items() if node.wait_probability]
        if self._subject != ALL_JOBS or len(queues) != 1:
            return ""
        node, unit = best.nodes[queues[0]], self.document.network.time_unit
        mark, wait = theme.ACCURACY_MARKS[best.accuracy], node.waiting_time or ResponseTime()
        times = (
            f"{name} {mark}{short_number(time)} {unit}".strip()
            for name in ("mean", "p99")
            if (time := getattr(wait, name))
        )
        who = " of those served" if node.loss_probability else ""
        share = f"{mark}{100 * (node.wait_probability or 0):.3g}%{who} wait at {queues[0]}."
        return marked(f"{share} Waiting time: {text}." if (text := ", ".join(times)) else share, best.settled)

    def plotted(self) -> TimeFigure:
        network = self.document.network
        title = plot_title(network.name, self.results.shown, self._subject)
        made = time_figure(
            self._curves(), ": ".join(filter(None, [title, "outdated" if self.is_outdated else ""])), network.time_unit
        )
        made.show_deadline(self._deadline())
        return made

    def rows(self) -> list[Sequence[object]]:
        curves, whose = self._curves(), plot_title("", self.results.shown, self._subject)
        return (
            table_of(curves, self.document.network.time_unit, f"{whose}: time" if whose else "time") if curves else []
        )


def _cells(time: ResponseTime, half_widths: ResponseTime) -> dict[str, str]:
    return {name: figure_of(time, half_widths, name) for name in RESPONSE_TIME_LABELS}
