"""The auxiliary distributions of M/D/n and of the batch queue, and the roots in the unit disc."""

from collections.abc import Sequence

from PySide6.QtWidgets import QSplitter

from forkjoin_studio.gui.panels.markov_chain import MarkovChainPanel
from forkjoin_studio.gui.panels.panel import PlotPanel
from forkjoin_studio.gui.plots.embedded import EmbeddedFigure, embedded_figure
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.widgets import choice, set_choices
from forkjoin_studio.results.embedded import DISTRIBUTIONS, ROOTS, EmbeddedChain, cell_text
from forkjoin_studio.solvers import embedded_chain

_VIEWS = {DISTRIBUTIONS: "Distributions", ROOTS: "Roots in the unit disc"}


class EmbeddedPanel(MarkovChainPanel, PlotPanel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.found: EmbeddedChain | None = None
        self.choice, self.figure, halves = choice("What to show", letters=18), EmbeddedFigure(), QSplitter()
        self.controls.insertWidget(0, self.choice)
        for widget in (self.figure, self.table):
            halves.addWidget(widget)
        halves.setSizes([1000, 1000])
        self.column.addWidget(halves, 1)
        self.choice.hide()
        self.table.verticalHeader().hide()
        self.choice.currentIndexChanged.connect(self._show_chosen)

    @property
    def is_outdated(self) -> bool:
        """It follows the model, and not the last results."""
        return False

    def refresh(self) -> None:
        self.found, network = None, self.document.network
        self.figure.show_nothing()
        if self._begin():
            self.worker.start(lambda _, stop: embedded_chain(network, cancel=stop), self._show)

    def _show(self, found: EmbeddedChain) -> None:
        self.found = found
        set_choices(self.choice, {_VIEWS[view]: view for view in found.views})
        self.choice.setVisible(len(found.views) > 1)
        self.note.setText(found.sentence())
        self._show_chosen()

    def _show_chosen(self) -> None:
        if self.found:
            self.figure.show_chain(self.found, self.choice.currentData())
            named = self.found.columns(self.choice.currentData())
            numbers, *columns = named.values()
            self.table.show_cells(
                [""] * len(numbers),
                [title.replace(": ", "\n") for title in named],
                lambda row, column: cell_text(columns[column - 1], row) if column else str(numbers[row]),
            )
            self.table.setColumnWidth(0, self.fontMetrics().horizontalAdvance(f"root{numbers[-1]}"))
            # With many servers, the first rows hold next to nothing.
            first = min(int((abs(column) > 1e-4 * abs(column).max()).argmax()) for column in columns)
            self.table.scrollTo(self.table.cells.index(first, 0), self.table.ScrollHint.PositionAtTop)

    def plotted(self) -> EmbeddedFigure:
        assert self.found
        return embedded_figure(self.found, self.choice.currentData(), "")

    def rows(self) -> list[Sequence[object]]:
        return self.found.rows(self.choice.currentData()) if self.found else []
