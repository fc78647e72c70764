"""The main window: how the canvas, the panels and the commands fit together."""

from pathlib import Path
from typing import ClassVar

from PySide6.QtCore import QByteArray, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QApplication,
    QDockWidget,
    QFrame,
    QMainWindow,
    QStackedWidget,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from forkjoin_studio.compiler.expansion import equivalent_network
from forkjoin_studio.gui.canvas.marks import marks_of
from forkjoin_studio.gui.canvas.palette import Palette, kind_of
from forkjoin_studio.gui.canvas.scene import Scene
from forkjoin_studio.gui.canvas.view import Canvas
from forkjoin_studio.gui.commands import Commands
from forkjoin_studio.gui.dialogs import data_dialog, settings
from forkjoin_studio.gui.dialogs.gallery import Gallery
from forkjoin_studio.gui.edits import laid_out
from forkjoin_studio.gui.export.exporting import Exporting
from forkjoin_studio.gui.inspector.inspector import Inspector
from forkjoin_studio.gui.panels.dock import ResultsDock
from forkjoin_studio.gui.panels.headline import Headline
from forkjoin_studio.gui.panels.problems import Problems
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.project.projects import Projects, finish_typing
from forkjoin_studio.gui.project.recovery import orphans
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.solving.solve_bar import MethodBox, ProgressLine, SimulationSettings
from forkjoin_studio.gui.toolkit import theme, widgets
from forkjoin_studio.gui.toolkit.widgets import Button, configured
from forkjoin_studio.gui.toolkit.worker import Worker

Area = Qt.DockWidgetArea


class Window(QMainWindow):
    others: ClassVar[list["Window"]] = []
    """Windows that a window has opened, which nothing else keeps alive."""

    toolbar: QToolBar

    def __init__(self) -> None:
        super().__init__()
        self.starts_dark = settings.chosen_theme() is theme.DARK
        self.document = document = Document(self)
        self.results, self.projects = Results(document), Projects(self, document)
        self.canvas, self.gallery, self.headline = Canvas(Scene(document)), Gallery(), Headline(self.results)
        self.node_palette, self.inspector, self.problems = Palette(), Inspector(document), Problems(document)
        self.method, self.simulation, self.progress = (
            MethodBox(document),
            SimulationSettings(),
            ProgressLine(self.results.worker),
        )
        self.dock = ResultsDock(self.results, self.canvas, self.simulation.values)
        self.exporting = Exporting(self, self.results, self.dock)
        self._runs = [self.results.worker, self.dock.studies.worker, self.dock.weights.worker, self.dock.sizing.worker]
        self._before_gallery: QByteArray | None = None
        self._build_centre()
        self.docks = self._build_docks()
        self.commands = Commands(self)
        self._wire()
        self.setAcceptDrops(True)
        self.restoreGeometry(settings.stored().value("geometry", QByteArray(), QByteArray))  # type: ignore[arg-type]
        self.restoreState(settings.stored().value("docks", QByteArray(), QByteArray))  # type: ignore[arg-type]
        self.follow_method()
        self._follow_results()
        self.canvas.setFocus()

    def _build_centre(self) -> None:
        self.notice, self._banner = widgets.label(), configured(QFrame(), objectName="banner", visible=False)
        self.reload_button = widgets.button("Reload", self.projects.reload)
        line = widgets.row(
            self.notice, self.reload_button, widgets.button("Dismiss", self._banner.hide), stretch=self.notice
        )
        line.setContentsMargins(10, 3, 6, 3)
        self._banner.setLayout(line)
        drawing, self._pages = QWidget(), QStackedWidget()
        column = QVBoxLayout(drawing)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for widget in (self._banner, self.headline, self.canvas):
            column.addWidget(widget, widget is self.canvas)
        for page in (drawing, self.gallery):
            self._pages.addWidget(page)
        self.setCentralWidget(self._pages)

    def _build_docks(self) -> list[QDockWidget]:
        self.setCorner(Qt.Corner.BottomRightCorner, Area.RightDockWidgetArea)
        contents: list[tuple[str, QWidget, Area]] = [
            ("Palette", self.node_palette, Area.LeftDockWidgetArea),
            ("Inspector", self.inspector, Area.RightDockWidgetArea),
            ("Problems", self.problems, Area.RightDockWidgetArea),
            ("Results", self.dock, Area.BottomDockWidgetArea),
        ]
        docks = [configured(QDockWidget(title, self), objectName=title) for title, _, _ in contents]
        for dock, (title, content, area) in zip(docks, contents, strict=True):
            dock.setWidget(content)
            dock.setFeatures(
                QDockWidget.DockWidgetFeature.DockWidgetClosable | QDockWidget.DockWidgetFeature.DockWidgetMovable
            )
            self.addDockWidget(area, dock)
            if title in ("Palette", "Results"):
                dock.setTitleBarWidget(QWidget())
        self.resize(1340, 720)
        self.resizeDocks(docks[1:], [540, 110, 272], Qt.Orientation.Vertical)
        self.resizeDocks(docks[1:2], [300], Qt.Orientation.Horizontal)
        return docks

    def _wire(self) -> None:
        document, history = self.document, self.document.history
        self.node_palette.itemActivated.connect(lambda item: self.canvas.editor.add(kind_of(item)))
        self.problems.chosen.connect(self.canvas.reveal)
        self.dock.compare_asked.connect(self.compare)
        self.method.currentIndexChanged.connect(self.follow_method)
        self.results.failed.connect(lambda text, details: widgets.tell(self, text, details))
        self.results.changed.connect(self._follow_results)
        self.projects.noticed.connect(self._notify)
        self.projects.autosave.failed.connect(self._notify)
        self.gallery.chosen.connect(self.projects.open_example)
        self.gallery.left.connect(self.show_canvas)
        self.gallery.open_asked.connect(self.projects.open)
        document.opened.connect(self._begin)
        document.changed.connect(lambda: self.show_canvas() if self.gallery.isVisible() else None)
        for signal in (
            document.selected,
            history.cleanChanged,
            history.indexChanged,
            *(run.busy_changed for run in self._runs),
        ):
            signal.connect(self._refresh)

    @property
    def is_busy(self) -> bool:
        return any(run.busy for run in self._runs)

    def _refresh(self) -> None:
        self.setWindowTitle(f"{self.document.title.replace('[*]', '[*][*]')}[*] — ForkJoin Studio")
        self.setWindowModified(not self.document.history.isClean())
        self.commands.refresh()

    def _follow_results(self) -> None:
        current = [] if self.results.outdated else self.results.shown
        self.canvas.drawing.show_marks(marks_of(self.document.network, self.document.compiled, current))
        self._refresh()

    def _begin(self) -> None:
        self.method.setCurrentIndex(0)
        self.show_canvas()

    def _notify(self, text: str) -> None:
        self.notice.setText(text)
        self.reload_button.setVisible("changed by another" in text)
        self._banner.setVisible(bool(text))

    def show_gallery(self) -> None:
        if self._before_gallery is None:
            self._before_gallery = self.saveState()
            for widget in (*self.docks, self.toolbar):
                widget.hide()
        self._pages.setCurrentWidget(self.gallery)
        self.gallery.tiles.setFocus()

    def show_canvas(self) -> None:
        state, self._before_gallery = self._before_gallery, None
        self._pages.setCurrentIndex(0)
        if state is not None:
            self.restoreState(state)
        self.canvas.setFocus()

    def show_tab(self, panel: QWidget) -> None:
        self.show_canvas()
        self.docks[-1].show()
        self.dock.tabs.setCurrentWidget(panel)
        self.dock.tabs.tabBar().setFocus()

    def open_another(self) -> "Window":
        Window.others[:] = [*(window for window in Window.others if window.isVisible()), other := Window()]
        other.move(self.x() + 30, self.y() + 30)
        other.show()
        return other

    def show_equivalent(self) -> None:
        plain = laid_out(equivalent_network(self.document.network), afresh=True)
        self.open_another().projects.take(plain)

    def offer_recovery(self) -> None:
        """Each piece of work that a crash left behind gets a window, unless the user gives it up."""
        for orphan in orphans():
            name = orphan.path.name if orphan.path else orphan.network.name or "Untitled"
            question = f"ForkJoin Studio was stopped while '{name}' had unsaved changes. Recover them?"
            answer = widgets.tell(self, question, buttons=Button.Yes | Button.Discard | Button.Cancel)
            if answer == Button.Yes:
                (self.open_another() if self.document.network.nodes else self).projects.recover(orphan)
            elif answer == Button.Discard:
                orphan.file.unlink()

    def switch_theme(self) -> None:
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        theme.apply_theme(application, settings.chosen_theme())
        for window in application.topLevelWidgets():
            if isinstance(window, Window):
                window.commands["Dark"].setChecked(theme.now is theme.DARK)
                for part in (
                    window.commands,
                    window.node_palette,
                    window.gallery,
                    window.problems,
                    *window.dock.panels.values(),
                ):
                    part.restyle()  # type: ignore[attr-defined]
                window.canvas.repaint_all()

    def follow_method(self) -> None:
        self.results.go_live(self.commands["Live"].isChecked(), self.method.currentText())

    def solve(self) -> None:
        finish_typing()
        self.results.solve(self.method.currentText(), **self.simulation.values())

    def compare(self) -> None:
        finish_typing()
        self.results.compare(**self.simulation.values())

    def replicate(self) -> None:
        finish_typing()
        given = {name: value for name, value in self.simulation.values().items() if name != "precision"}
        self.results.replicate(settings.replications(), scheduler=settings.scheduler(), **given)

    def cancel(self) -> None:
        self.results.cancel()
        for run in self._runs:
            run.cancel()

    def overlay(self) -> None:
        """Lay measured response times over the results, or take them away."""
        if self.results.measured is not None:
            self.results.overlay(None)
        elif (dialog := data_dialog.ask_data(self, "overlay", self.document.network.time_unit)) and dialog.data:
            self.results.overlay(dialog.data.values)
            self.show_tab(self.dock.times)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        # Later, so that no question holds up the program that the file is dragged from.
        path = next(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile())
        QTimer.singleShot(0, self, lambda: self.projects.open(path))

    def quit(self) -> None:
        QApplication.closeAllWindows()

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(self.projects.may_discard())
        if event.isAccepted():
            settings.stored().setValue("geometry", self.saveGeometry())
            settings.stored().setValue("docks", self._before_gallery or self.saveState())
            self.results.live = False
            self.projects.autosave.discard()
            for worker in self.findChildren(Worker):
                worker.close()
