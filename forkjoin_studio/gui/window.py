"""The main window: how the canvas, the panels and the commands fit together."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QCloseEvent, QKeySequence
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QProgressBar, QToolBar, QWidget

from forkjoin_studio.examples import example_names, load_example
from forkjoin_studio.formats.pictures import PICTURES
from forkjoin_studio.gui import widgets
from forkjoin_studio.gui.canvas.palette import Palette, kind_of
from forkjoin_studio.gui.canvas.scene import Scene
from forkjoin_studio.gui.canvas.view import Canvas
from forkjoin_studio.gui.document import Document
from forkjoin_studio.gui.inspector.inspector import Inspector
from forkjoin_studio.gui.panels.dock import ResultsDock
from forkjoin_studio.gui.panels.problems import Problems
from forkjoin_studio.gui.projects import Projects, finish_typing, recent_files
from forkjoin_studio.gui.results import Results
from forkjoin_studio.gui.solve_bar import MethodBox, SimulationSettings
from forkjoin_studio.gui.worker import Worker
from forkjoin_studio.results import Progress

Key = QKeySequence.StandardKey
Area = Qt.DockWidgetArea


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.document = Document(self)
        self.results = Results(self.document)
        self.projects = Projects(self, self.document)
        self.canvas = Canvas(Scene(self.results))
        self.node_palette, self.inspector = Palette(), Inspector(self.document)
        self.problems, self.dock = Problems(self.document), ResultsDock(self.results)
        self.method, self.simulation = MethodBox(self.document), SimulationSettings()
        self.progress = QProgressBar(textVisible=False)
        self.progress.setMaximumWidth(220)
        self.commands: dict[str, QAction] = {}
        self._build_menus(self._build_docks())
        self._build_toolbar()

        self.node_palette.itemActivated.connect(lambda item: self.canvas.add(kind_of(item)))
        self.problems.chosen.connect(self.canvas.reveal)
        self.dock.compare_asked.connect(self._compare)
        self.results.worker.progressed.connect(self._show_progress)
        self.results.worker.failed.connect(lambda text, details: widgets.tell(self, text, details))
        document = self.document
        for signal in (
            document.selected,
            document.history.cleanChanged,
            document.history.indexChanged,
            self.results.changed,
            self.results.worker.busy_changed,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def _build_docks(self) -> list[QDockWidget]:
        self.setCentralWidget(self.canvas)
        self.setCorner(Qt.Corner.BottomRightCorner, Area.RightDockWidgetArea)
        contents: list[tuple[str, QWidget, Area]] = [
            ("Palette", self.node_palette, Area.LeftDockWidgetArea),
            ("Inspector", self.inspector, Area.RightDockWidgetArea),
            ("Problems", self.problems, Area.RightDockWidgetArea),
            ("Results", self.dock, Area.BottomDockWidgetArea),
        ]
        docks = [QDockWidget(title, self) for title, _, _ in contents]
        for dock, (_, content, area) in zip(docks, contents, strict=True):
            dock.setWidget(content)
            dock.setFeatures(QDockWidget.DockWidgetFeature.DockWidgetClosable)
            self.addDockWidget(area, dock)
        docks[-1].setTitleBarWidget(QWidget())
        self.resize(1340, 730)
        self.resizeDocks(docks[1:], [480, 150, 320], Qt.Orientation.Vertical)
        self.resizeDocks(docks[1:2], [290], Qt.Orientation.Horizontal)
        self.statusBar().addPermanentWidget(self.progress)
        return docks

    def _command(self, menu: QMenu, text: str, slot: Callable[[], object], *keys: Key | str) -> None:
        action = menu.addAction(text)
        action.setShortcuts(
            [s for k in keys for s in ([QKeySequence(k)] if isinstance(k, str) else QKeySequence.keyBindings(k))]
        )
        action.triggered.connect(lambda: slot())
        self.commands[text.replace("&", "").rstrip("…")] = action

    def _build_menus(self, docks: list[QDockWidget]) -> None:
        file, edit, view, run = (self.menuBar().addMenu(title) for title in ("&File", "&Edit", "&View", "&Solve"))
        self._command(file, "&New", self.projects.new, Key.New)
        self._command(file, "&Open…", self.projects.open, Key.Open)
        self.recent_menu, self.examples_menu = file.addMenu("Open &recent"), file.addMenu("&Examples")
        file.aboutToShow.connect(self.list_files)
        self._command(file, "&Save", self.projects.save, Key.Save)
        self._command(file, "Save &as…", self.projects.save_as, "Ctrl+Shift+S")
        file.addSeparator()
        self._command(file, "Export &plot…", lambda: self._export("Export plot", PICTURES), "Ctrl+Shift+E")
        self._command(file, "Export plot &data…", lambda: self._export("Export plot data", {".csv": "CSV table"}))
        file.addSeparator()
        self._command(file, "&Quit", self.close, "Ctrl+Q")
        self._command(edit, "&Undo", self.document.history.undo, Key.Undo)
        self._command(edit, "&Redo", self.document.history.redo, Key.Redo)
        edit.addSeparator()
        self._command(edit, "&Delete", self.canvas.delete_selection, "Del", "Backspace")
        self._command(edit, "Select &all", self.canvas.select_all, Key.SelectAll)
        self._command(view, "Zoom &in", lambda: self.canvas.zoom(1.25), "Ctrl++", "Ctrl+=")
        self._command(view, "Zoom &out", lambda: self.canvas.zoom(0.8), "Ctrl+-")
        self._command(view, "&Fit", self.canvas.fit, "Ctrl+0")
        view.addSeparator()
        view.addActions([dock.toggleViewAction() for dock in docks])
        self._command(run, "&Solve", self._solve, "F5", "Ctrl+Return")
        self._command(run, "&Compare", self._compare, "F6")
        self._command(run, "C&ancel", self.results.worker.cancel, "Shift+F5")
        self._command(run, "C&lear results", self.results.clear)
        self.commands["Compare"].setToolTip("Run every method that applies beside a simulation (F6)")

    def _build_toolbar(self) -> None:
        bar = QToolBar("Commands", self, movable=False)
        self.addToolBar(bar)
        for group in (("New", "Open", "Save"), ("Undo", "Redo", "Fit")):
            bar.addActions([self.commands[name] for name in group])
            bar.addSeparator()
        bar.addWidget(self.method)
        bar.addActions([self.commands[name] for name in ("Solve", "Compare", "Cancel")])
        bar.widgetForAction(self.commands["Solve"]).setObjectName("primary")
        bar.addSeparator()
        bar.addWidget(self.simulation)

    def list_files(self) -> None:
        self.recent_menu.clear()
        for path in recent_files():
            action = self.recent_menu.addAction(widgets.menu_text(str(path)))
            action.triggered.connect(lambda _=False, path=path: self.projects.open(path))
        self.recent_menu.setEnabled(not self.recent_menu.isEmpty())
        for name in example_names() if self.examples_menu.isEmpty() else ():
            action = self.examples_menu.addAction(widgets.menu_text(load_example(name).name))
            action.triggered.connect(lambda _=False, name=name: self.projects.open_example(name))

    def _refresh(self) -> None:
        document, busy, shown = self.document, self.results.worker.busy, bool(self.results.shown)
        self.setWindowTitle(f"{document.title.replace('[*]', '[*][*]')}[*] — ForkJoin Studio")
        self.setWindowModified(not document.history.isClean())
        enabled = {"Undo": document.history.canUndo(), "Redo": document.history.canRedo(), "Cancel": busy}
        enabled |= {"Delete": bool(document.selection), "Export plot": shown, "Export plot data": shown}
        for name, on in enabled.items():
            self.commands[name].setEnabled(on)
        self.progress.setVisible(busy)
        if not busy:
            self.progress.setRange(0, 0)
            self.statusBar().clearMessage()

    def _show_progress(self, progress: Progress) -> None:
        self.progress.setRange(0, 100 if progress.fraction else 0)
        self.progress.setValue(round(100 * (progress.fraction or 0)))
        self.statusBar().showMessage(progress.message)

    def _solve(self) -> None:
        finish_typing()
        self.results.solve(self.method.currentText(), **self.simulation.values())

    def _compare(self) -> None:
        finish_typing()
        self.results.compare(**self.simulation.values())

    def _export(self, title: str, kinds: dict[str, str]) -> None:
        if path := widgets.ask_path(self, title, kinds, (self.document.path or Path("plot")).with_suffix("")):
            self.dock.plot_in_view.export(path)

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(self.projects.may_discard())
        for worker in self.findChildren(Worker) if event.isAccepted() else ():
            worker.close()
