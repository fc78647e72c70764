"""The window's export commands."""

from pathlib import Path

from PySide6.QtWidgets import QSpinBox, QWidget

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


class Exporting:
    def __init__(self, window: QWidget, results: Results, dock: ResultsDock) -> None:
        self._window, self._results, self._dock, self._document = window, results, dock, results.document
        self._plot_size = pictures.PLOT_SIZE

    def _ask_path(self, title: str, kinds: dict[str, str], stem: str) -> Path | None:
        return dialogs.ask_path(self._window, title, kinds, (self._document.path or Path(stem)).with_suffix(""))

    def _ask_size(self, title: str, usual: pictures.Size) -> pictures.Size | None:
        width, height = (
            QSpinBox(minimum=pictures.SMALLEST, maximum=pictures.LARGEST, value=side, suffix=" px") for side in usual
        )
        hint = "96 px make an inch. A PNG has twice the pixels, for print."
        return (
            (width.value(), height.value())
            if dialogs.ask_fields(self._window, title, {"Width": width, "Height": height}, hint)
            else None
        )

    def _plot(self) -> pictures.Picture:
        if not self._dock.plot_in_view.rows():
            raise ForkJoinError("There is no plot to export.")
        return pictures.of_plot(self._dock.plot_in_view.plotted, self._plot_size)

    def _diagram(self, size: pictures.Size | None = None) -> pictures.Picture:
        return pictures.of_diagram(self._document.network, [] if self._results.outdated else self._results.shown, size)

    def plot(self) -> None:
        self._plot()
        if (size := self._ask_size("Export plot", self._plot_size)) and (
            path := self._ask_path("Export plot", PICTURES, "plot")
        ):
            self._plot_size = size
            pictures.save(self._plot(), path)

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
        if not (results or over_time or explanations):
            raise ForkJoinError("A report needs finished results of the model as it is now. Solve it first.")
        if path := self._ask_path("Export report", {".html": "Web page"}, "report"):
            write_atomically(path, report_html(self._document.network, results, over_time, explanations).encode())
