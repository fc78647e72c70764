"""The distribution of the number at a station: over time, as arrivals find it, and by class."""

import itertools
from collections.abc import Sequence

from PySide6.QtWidgets import QComboBox

from forkjoin_studio.gui.panels.panel import PlotPanel
from forkjoin_studio.gui.plots.counts import CountFigure
from forkjoin_studio.gui.plots.figure import CurveStyle, with_reasons
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.gui.toolkit.widgets import set_choices
from forkjoin_studio.model.formulas import evaluated_or_default
from forkjoin_studio.results import Result
from forkjoin_studio.results.occupancy import JointTable

_VIEWS = {"count_pmf": "", "count_pmf_at_arrivals": ", as arrivals find it", "occupancy": ", by class"}


class Counts(PlotPanel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.choice, self.figure, self.table = QComboBox(), CountFigure(), ReadOnlyTable()
        self.choice.setMinimumContentsLength(20)
        self.controls.addWidget(self.choice)
        self.controls.addWidget(self.note, 1)
        self.column.addWidget(self.figure)
        self.column.addWidget(self.table)
        self.choice.currentIndexChanged.connect(self._show_chosen)
        results.changed.connect(self.invalidate)

    def refresh(self) -> None:
        views = {
            name + words: (name, view)
            for result in self.results.shown
            for name, figures in result.nodes.items()
            for view, words in _VIEWS.items()
            if getattr(figures, view)
        }
        set_choices(self.choice, views)
        self.note.setText("Waiting and in service." if views else "No result has these yet. A simulation gives them.")
        self._show_chosen()

    def _chosen(self) -> tuple[str, str]:
        station, view = self.choice.currentData() or ("", "count_pmf")
        return station, view

    def _pmfs(self) -> list[tuple[Result, Sequence[float]]]:
        station, view = self._chosen()
        view = view.replace("occupancy", "count_pmf")
        return [(r, pmf) for r in self.results.shown if (pmf := getattr(r.nodes.get(station), view, None))]

    def _with_occupancy(self) -> list[Result]:
        station, view = self._chosen()
        return [r for r in self.results.shown if view == "occupancy" and getattr(r.nodes.get(station), view, None)]

    def _draw(self, figure: CountFigure) -> CountFigure:
        control = getattr(evaluated_or_default(self.document.network).by_id.get(self._chosen()[0]), "control", None)
        figure.show_counts(self._pmfs(), self.choice.currentText(), None if self.results.outdated else control)
        return figure

    def _show_chosen(self) -> None:
        results = self._with_occupancy()
        self.figure.setVisible(not results)
        self.table.setVisible(bool(results))
        if results:
            joint = JointTable(results, self._chosen()[0])
            self.table.show_cells([""] * len(joint.states), joint.heading, joint.text)
        else:
            self._draw(self.figure)

    def plotted(self) -> CountFigure:
        return self._draw(CountFigure())

    def rows(self) -> list[Sequence[object]]:
        if results := self._with_occupancy():
            return with_reasons(JointTable(results, self._chosen()[0]).rows(), list(map(CurveStyle.of, results)))
        pmfs = {CurveStyle.of(result): pmf for result, pmf in self._pmfs()}
        rows = enumerate(itertools.zip_longest(*pmfs.values(), fillvalue=""))
        heading = [f"number at {self.choice.currentText()}", *(style.name for style in pmfs)]
        return with_reasons([heading, *([n, *row] for n, row in rows)], list(pmfs)) if pmfs else []
