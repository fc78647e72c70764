"""The distribution of the number at a station."""

import itertools
from pathlib import Path

from PySide6.QtWidgets import QComboBox

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.tables import save_csv
from forkjoin_studio.gui.panels.panel import Panel
from forkjoin_studio.gui.plots.curves import name_of
from forkjoin_studio.gui.plots.export import save_figure
from forkjoin_studio.gui.plots.figure import CountFigure
from forkjoin_studio.gui.results import Results
from forkjoin_studio.gui.widgets import offer


class Counts(Panel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.choice, self.figure = QComboBox(), CountFigure()
        self.choice.setMinimumContentsLength(14)
        self.controls.addWidget(self.choice)
        self.controls.addWidget(self.note, 1)
        self.column.addWidget(self.figure)
        self.choice.currentIndexChanged.connect(self._show_chosen)
        results.changed.connect(self.invalidate)

    def refresh(self) -> None:
        stations = {name: name for r in self.results.shown for name, figures in r.nodes.items() if figures.count_pmf}
        offer(self.choice, stations)
        self.note.setText(
            "Waiting and in service." if stations else "No result has these yet. A simulation gives them."
        )
        self._show_chosen()

    def _show_chosen(self) -> None:
        self.figure.show_counts(self.results.shown, self.choice.currentText())

    def export(self, path: Path) -> None:
        """The plot as a picture or, for a name in .csv, its data."""
        results, station = self.results.shown, self.choice.currentText()
        pmfs = {name_of(r): pmf for r in results if (pmf := getattr(r.nodes.get(station), "count_pmf", None))}
        if not pmfs:
            raise ForkJoinError("There is no distribution to export.")
        if path.suffix.lower() == ".csv":
            rows = enumerate(itertools.zip_longest(*pmfs.values(), fillvalue=""))
            save_csv(path, [[f"number at {station}", *pmfs], *([count, *row] for count, row in rows)])
            return
        figure = CountFigure()
        figure.show_counts(results, station)
        save_figure(figure, path)
