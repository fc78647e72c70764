"""The window's export commands."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QSpinBox, QTableView, QWidget

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats import writing
from forkjoin_studio.formats.files import write_atomically
from forkjoin_studio.formats.pictures import PICTURES
from forkjoin_studio.formats.tables import save_csv
from forkjoin_studio.gui.export import pictures
from forkjoin_studio.gui.export.report import report_html
from forkjoin_studio.gui.panels.dock import ResultsDock
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit import dialogs
from forkjoin_studio.gui.toolkit.table_export import export_table
from forkjoin_studio.gui.toolkit.widgets import choice
from forkjoin_studio.studies.findings import Findings
from forkjoin_studio.studies.side_by_side import Measured


class Exporting:
    def __init__(self, window: QWidget, results: Results, dock: ResultsDock) -> None:
        self._window, self._results, self._dock, self._document = window, results, dock, results.document
        self._sizes = {False: pictures.PLOT_SIZE, True: pictures.PANEL_SIZE}
        """The last size of a whole plot, and of one panel alone."""

    def _ask_path(self, title: str, kinds: dict[str, str], stem: str) -> Path | None:
        return dialogs.ask_path(self._window, title, kinds, (self._document.path or Path(stem)).with_suffix(""))

    def _ask_size(self, title: str, usual: pictures.Size, panels: QComboBox | None = None) -> pictures.Size | None:
        width, height = (
            QSpinBox(minimum=pictures.SMALLEST, maximum=pictures.LARGEST, value=side, suffix=" px") for side in usual
        )
        hint = "96 px make an inch. A PNG has twice the pixels, for print."
        fields: dict[str, QWidget] = {"Width": width, "Height": height}
        if panels:

            def propose(place: int) -> None:
                for box, side in zip((width, height), self._sizes[place > 0], strict=True):
                    box.setValue(side)

            panels.currentIndexChanged.connect(propose)
            fields = {"Panel": panels, **fields}
        return (width.value(), height.value()) if dialogs.ask_fields(self._window, title, fields, hint) else None

    def _plot(self, panel: int | None = None) -> pictures.Picture:
        if not self._dock.plot_in_view.rows():
            raise ForkJoinError("There is no plot to export.")
        return pictures.of_plot(self._dock.plot_in_view.plotted, self._sizes[panel is not None], panel)

    def _diagram(self, size: pictures.Size | None = None) -> pictures.Picture:
        return pictures.of_diagram(self._document.network, [] if self._results.outdated else self._results.shown, size)

    def plot(self) -> None:
        self._plot()
        names = pictures.panel_names(self._dock.plot_in_view.plotted)
        panels = choice("Panel", ["all", *(f"{number}: {name}" for number, name in enumerate(names, 1))], letters=24)
        size = self._ask_size("Export plot", self._sizes[False], panels if len(names) > 1 else None)
        if size and (path := self._ask_path("Export plot", PICTURES, "plot")):
            self._sizes[panels.currentIndex() > 0] = size
            pictures.save(self._plot(panels.currentIndex() or None), path)

    def _tables(self) -> list[QTableView]:
        """Those in the tab that is in view."""
        views = self._dock.tabs.currentWidget().findChildren(QTableView)
        return [view for view in views if view.isVisible() and view.model().rowCount(view.rootIndex())]

    def table(self) -> None:
        if not (tables := self._tables()):
            raise ForkJoinError("This tab shows no table. A right click on any table exports it.")
        export_table(tables[0], (self._document.path or Path("table")).with_suffix(""))

    def data(self) -> None:
        panel = self._dock.plot_in_view
        if not (rows := panel.rows()):
            raise ForkJoinError("There is no plot to export.")
        if path := self._ask_path(
            f"Export plot data: {self._dock.tabs.tabText(self._dock.tabs.indexOf(panel))}",
            {".csv": "CSV table"},
            "plot",
        ):
            save_csv(path, [[f"{title} (outdated)" for title in rows[0]] if panel.is_outdated else rows[0], *rows[1:]])

    def diagram(self) -> None:
        own = self._diagram().size
        size = self._ask_size("Export diagram", (own.width(), own.height()))
        if size and (path := self._ask_path("Export diagram", PICTURES, "diagram")):
            pictures.save(self._diagram(size), path)

    def model(self, kinds: dict[str, str]) -> None:
        if path := self._ask_path("Export", kinds, "network"):
            writing.write(self._document.network, path)

    def copy_plot(self) -> None:
        pictures.copy(self._plot())

    def copy_diagram(self) -> None:
        pictures.copy(self._diagram())

    def report(self) -> None:
        timelines = self._dock.over_time.timelines
        results = [] if self._results.outdated or self._results.running else self._results.shown
        over_time = [timelines.current] if timelines.current and not timelines.refining else []
        explanations = [found] if (found := self._dock.why_slow.current) else []
        studies = self._dock.studies
        is_current = not (studies.is_outdated or studies.worker.busy)
        sweeps = [studies.as_shown(studies.found)] if studies.found and studies.found.points and is_current else []
        if not (results or over_time or explanations or sweeps):
            raise ForkJoinError("A report needs finished results of the model as it is now. Solve it first.")
        if path := self._ask_path("Export report", {".html": "Web page"}, "report"):
            network, measured = self._document.network, self._results.measured
            named = replace(network, name=network.name or (self._document.path or path).stem)
            findings = Findings(named, results, over_time, explanations, sweeps, measured and Measured(*measured))
            write_atomically(path, report_html(findings).encode())
