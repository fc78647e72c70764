"""Optimal weights and routing: before and after in one plot, and one step to apply them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QHBoxLayout

from forkjoin_studio.gui.panels.pickers import FigureBox
from forkjoin_studio.gui.panels.runs import RunPanel
from forkjoin_studio.gui.panels.tuned_box import TunedBox
from forkjoin_studio.gui.plots.curves import Curve, curves_of, plot_title, table_of
from forkjoin_studio.gui.plots.times import TimeFigure, time_figure
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.gui.toolkit.widgets import button, row
from forkjoin_studio.gui.toolkit.worker import Task
from forkjoin_studio.results.catalogue import ALL_JOBS
from forkjoin_studio.results.paths import split_path
from forkjoin_studio.studies import Optimum, optimize

HINT = "Finds how to share the work among the branches of dividers and connections, or the servers of a balancer."
OBJECTIVES = ("response_time", "loss_probability")
TABLE_WIDTHS = 340, 520
"""The table grows between these, in pixels, to show its intervals whole."""


class Weights(RunPanel):
    found: Optimum | None

    def __init__(self, results: Results, simulation: Callable[[], dict[str, Any]]) -> None:
        super().__init__(results, "Optimise", simulation)
        self.objective, self.apply_button = FigureBox(self.document, only=OBJECTIVES), button("Apply", self._apply)
        self.tuned = TunedBox(self.document)
        self.table, self.figure = ReadOnlyTable(), TimeFigure()
        self.controls.addLayout(row("least", self.objective, self.tuned, self.run_button, self.apply_button))
        self.controls.addStretch()
        across = QHBoxLayout()
        across.addWidget(self.table)
        across.addWidget(self.figure, 1)
        self.column.addWidget(self.note)
        self.column.addWidget(self.bar)
        self.column.addWidget(self.unsettled)
        self.column.addLayout(across, 1)
        self.objective.choose("mean")

    def _forget(self) -> None:
        self.objective.choose("mean")
        self.tuned.forget()
        super()._forget()

    @property
    def _subject(self) -> str:
        """The time that was optimised, or that of all jobs if the objective is no time."""
        path = split_path(self.found.objective if self.found else ALL_JOBS)
        return path.owner + path.key if path.entry else ALL_JOBS

    @property
    def _noun(self) -> str:
        return self.found.tuned if self.found else ""

    def plan(self, settings: dict[str, Any]) -> Task:
        network, objective = self.document.network, self.objective.name
        settings = settings | {"routing": self.tuned.routing, "weights": self.tuned.weights}
        return lambda progress, stop: optimize(network, objective, progress=progress, cancel=stop, **settings)

    def _curves(self) -> list[Curve]:
        """Simulated where they are, since that is what real queues do."""
        stages = (("before", None, self.found.start), ("after", 0, self.found.best)) if self.found else ()
        return [
            curve._replace(style=curve.style.in_role(name, colour_index))
            for name, colour_index, stage in stages
            for curve in curves_of([result for result in [stage.simulation or stage.result] if result], self._subject)
        ]

    def _title(self, name: str) -> str:
        result = (self.found.best.simulation or self.found.best.result) if self.found else None
        return plot_title(name, [result] if result else [], self._subject)

    def refresh(self) -> None:
        found, network = self.found, self.document.network
        self.objective.refresh()
        self.tuned.refresh()
        figures, weights = (grid.rows for grid in found.tables()) if found else ([], [])
        objective = found.objective.rpartition("/")[2].replace("_", " ") if found else ""
        failures = found.failures if found else {}
        rows = [*([name if name in failures else f"{objective}, {name}", *cells] for name, *cells in figures), *weights]
        self.table.show_cells(
            [row[0] for row in rows], ["before", "after"] if rows else [], lambda i, j: rows[i][j + 1]
        )
        wanted = self.table.verticalHeader().sizeHint().width() + self.table.horizontalHeader().length() + 24
        self.table.setFixedWidth(min(max(wanted, TABLE_WIDTHS[0]), TABLE_WIDTHS[1]))
        self.figure.show_curves(self._curves(), self._title(""), network.time_unit)
        applied = found is not None and (found.network.edges, found.network.connections) == (
            network.edges,
            network.connections,
        )
        self.apply_button.setEnabled(found is not None and not self.is_outdated and not applied)
        self.show_note(" ".join([found.method_line(), *self.other_warnings]) if found else HINT)
        if applied and self.is_outdated:
            self.note.setText(f"These {self._noun} are applied.")

    def _apply(self) -> None:
        if self.found:
            best = self.found.network
            self.document.edit(
                f"Apply {self._noun}", replace(self.document.network, edges=best.edges, connections=best.connections)
            )

    def plotted(self) -> TimeFigure:
        return time_figure(self._curves(), self._title(self.document.network.name), self.document.network.time_unit)

    def rows(self) -> list[Sequence[object]]:
        return table_of(self._curves(), self.document.network.time_unit) if self.found else []
