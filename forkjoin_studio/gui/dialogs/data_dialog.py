"""The dialog that reads measurements, and fits them or hands them over as they are."""

import re
from collections.abc import Callable
from pathlib import Path
from threading import Event
from typing import Any

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QTableView, QVBoxLayout, QWidget

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.entries import step_settings
from forkjoin_studio.formats.measurements import UNIT_TAKEN, Measurements, conditions, contents_of, read_measurements
from forkjoin_studio.formats.measurements.cells import DURATION_NAME
from forkjoin_studio.formats.pictures import PICTURES
from forkjoin_studio.gui.dialogs.data_settings import DataSettings, Purpose
from forkjoin_studio.gui.dialogs.steps import StepSettings
from forkjoin_studio.gui.export import pictures
from forkjoin_studio.gui.plots.fits import FitFigure, fit_figure
from forkjoin_studio.gui.plots.schedules import ScheduleFigure, schedule_figure
from forkjoin_studio.gui.toolkit import dialogs
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.gui.toolkit.widgets import label
from forkjoin_studio.gui.toolkit.worker import Worker
from forkjoin_studio.results.text import RESPONSE_TIME_LABELS
from forkjoin_studio.studies.fitting import Fit, Fits, ScheduleFit, Summary, fit_schedule

KINDS = {".csv": "CSV", ".tsv": "TSV", ".txt": "Text", ".log": "Log", ".xlsx": "Workbook", ".gz": "Packed"}
KINDS |= dict.fromkeys((".jtl", ".xml", ".json", ".jsonl", ".ndjson", ".hgrm", ".hlog", ".prom", ".out"), "Output")

_ARRIVALS = re.compile(r"timestamp|arriv|interval", re.IGNORECASE)


def _likely(names: list[str], purpose: Purpose) -> str | None:
    """The one column whose heading suits the purpose. The dialog shows it, and another can be chosen."""
    suited = list(filter((_ARRIVALS if purpose == "arrivals" else DURATION_NAME).search, names))
    return suited[0] if len(suited) == 1 else None


def _without_flags(text: str) -> str:
    return re.sub(r" \(--[^)]*\)", "", text)


def _summary_text(summary: Summary) -> str:
    figures = ", ".join(f"{RESPONSE_TIME_LABELS[name]} {text}" for name, text in summary.cells().items() if text)
    return f"{summary.resolution} The data give {figures}." if figures else summary.resolution


class DataDialog(QDialog):
    """It reads again whenever a setting changes. For an `overlay` nothing is fitted.

    Arrivals give ranked `fits` or, if the user asks for one, a `schedule`.
    """

    def __init__(
        self, parent: QWidget, path: Path, purpose: Purpose, time_unit: str, *, as_schedule: bool = False
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"From data — {path.name}")
        self._path, self._purpose, self._time_unit = path, purpose, time_unit
        self._is_column_named = False
        self.data: Measurements | None = None
        self.fits: Fits | None = None
        self.schedule: ScheduleFit | None = None
        self.steps, self.schedule_figure = StepSettings(is_on=as_schedule), ScheduleFigure()
        self.settings = DataSettings(path, purpose, time_unit)
        self.column, self.timestamps = self.settings.column, self.settings.timestamps
        self.table, self.figure, self.note, self.worker = ReadOnlyTable(), FitFigure(), label(), Worker(self)
        self.table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.use_button = buttons.addButton("Use", QDialogButtonBox.ButtonRole.AcceptRole)
        self.export_button = buttons.addButton("Export plot…", QDialogButtonBox.ButtonRole.ActionRole)
        layout = QVBoxLayout(self)
        for widget in (self.settings, self.steps, self.note):
            layout.addWidget(widget)
        for large, stretch in ((self.table, 6), (self.figure, 5), (self.schedule_figure, 5), (buttons, 0)):
            layout.addWidget(large, stretch)
        self.steps.setVisible(purpose == "arrivals")
        for fitted in (self.table, self.export_button):
            fitted.setVisible(purpose != "overlay")
        self.resize(960, 120 if purpose == "overlay" else 660)
        for signal in (self.settings.changed, self.steps.changed):
            signal.connect(self.read)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.export_button.clicked.connect(self._export)
        self.finished.connect(self.worker.close)
        self.table.selectionModel().selectionChanged.connect(self._show_chosen)
        self.worker.progressed.connect(self.settings.offer)
        self.worker.failed.connect(self._refuse)
        self.read()

    @property
    def chosen(self) -> Fit | None:
        return self.fits.candidates[max(self.table.currentIndex().row(), 0)] if self.fits else None

    @property
    def part(self) -> Any:
        """The distribution or arrival process that the user takes, if there is one."""
        taken = self.schedule or self.chosen
        return taken and taken.part

    def read(self) -> None:
        path, purpose, time_unit = self._path, self._purpose, self._time_unit
        options, filters = self.settings.options(), self.settings.filters()
        stepping = self.steps.texts()
        self.figure.setVisible(purpose != "overlay" and not stepping)
        self.schedule_figure.setVisible(bool(stepping))

        def task(report: Callable[[Any], None], stop: Event) -> tuple[Measurements, Fits | ScheduleFit | None]:
            report(contents := contents_of(path, **options))
            column = options["column"] or (
                None if contents.tool or options["shape"] else _likely(contents.columns, purpose)
            )
            data = read_measurements(path, **options | {"column": column, "where": conditions(filters)})
            if data.from_timestamps and purpose != "arrivals":
                raise ForkJoinError(f"Column '{data.column}' holds timestamps. This needs durations.")
            if purpose == "overlay":
                return data.compared_in(time_unit), None
            data = data.in_unit(time_unit)
            if stepping:
                return data, fit_schedule(data.times, **step_settings(stepping, data.unit or time_unit))
            return data, data.fit(arrivals=purpose == "arrivals", cancel=stop)

        self._is_column_named = options["column"] is not None
        self._take((None, None))
        self.note.setText("Reading…")
        self.worker.start(task, self._take)

    def _refuse(self, message: str) -> None:
        self.settings.ask_for(message)
        self._say(message)

    def _say(self, text: str) -> None:
        self.note.setText(_without_flags(text))
        if self._purpose == "overlay":
            self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))

    def _take(self, found: tuple[Measurements | None, Fits | ScheduleFit | None]) -> None:
        self.data, fitted = found
        self.fits, self.schedule = (None, fitted) if isinstance(fitted, ScheduleFit) else (fitted, None)
        self.use_button.setEnabled(self.data is not None)
        self.export_button.setEnabled(fitted is not None)
        heading, rows = fitted.table() if fitted else ([], [])
        self.table.show_cells([cells[0] for cells in rows], heading[1:], lambda i, j: rows[i][j + 1])
        if self.schedule:
            self.schedule_figure.show_schedule(self.schedule, self._unit)
        else:
            self.schedule_figure.show_nothing()
            self.table.selectRow(0)
        self._show_chosen()
        if self.data:
            self.settings.show_column(self.data.column, is_usual=bool(self.data.tool) and not self._is_column_named)
            values, what = self.data.values, self.data.description(arrivals=self._purpose == "arrivals")
            about = [_summary_text(values)] if isinstance(values, Summary) else []
            about += [self.schedule.summary(self._unit)] if self.schedule else []
            warnings = list(dict.fromkeys([*about, *self.data.warnings, *(fitted.warnings if fitted else ())]))
            if fitted and self.data.unit and not self._time_unit:
                warnings.append(UNIT_TAKEN.format(self.data.unit))
            self._say(" ".join([f"{what}.", *warnings]))

    @property
    def _unit(self) -> str:
        return (self.data.unit if self.data else "") or self._time_unit

    def _show_chosen(self) -> None:
        if self.fits and self.data and self.chosen:
            self.figure.show_fit(self.fits, self.chosen, self._unit)
        else:
            self.figure.show_nothing()

    def _export(self) -> None:
        fits, chosen, schedule, unit = self.fits, self.chosen, self.schedule, self._unit
        path = dialogs.ask_path(self, "Export plot", PICTURES, Path("fit"))
        if path and schedule:
            pictures.save(pictures.of_plot(lambda: schedule_figure(schedule, unit)), path)
        elif path and fits and chosen:
            pictures.save(pictures.of_plot(lambda: fit_figure(fits, chosen, unit)), path)


def ask_data(parent: QWidget, purpose: Purpose, time_unit: str, *, as_schedule: bool = False) -> DataDialog | None:
    """The dialog, once the user has picked a file and accepted what it shows."""
    path = dialogs.ask_path(parent, "Measurements", KINDS)
    dialog = DataDialog(parent.window(), path, purpose, time_unit, as_schedule=as_schedule) if path else None
    if dialog is None:
        return None
    accepted = dialog.exec()
    dialog.deleteLater()
    return dialog if accepted else None
