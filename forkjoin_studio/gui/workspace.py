"""The contents of a window: how the canvas, the panels and the runs fit together. `Window` adds the commands."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QByteArray, Qt, Signal
from PySide6.QtWidgets import (
    QDockWidget,
    QFrame,
    QMainWindow,
    QStackedWidget,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from forkjoin_studio.examples import PAPERS, SECTIONS
from forkjoin_studio.gui import settings
from forkjoin_studio.gui.canvas.canvas import Canvas
from forkjoin_studio.gui.canvas.marks import marks_of
from forkjoin_studio.gui.canvas.palette import Palette, kind_of
from forkjoin_studio.gui.canvas.scene import Scene
from forkjoin_studio.gui.dialogs import data_dialog, traces_dialog
from forkjoin_studio.gui.dialogs.gallery import Gallery
from forkjoin_studio.gui.exporting import Exporting
from forkjoin_studio.gui.inspector.inspector import Inspector
from forkjoin_studio.gui.panels.dock import ResultsDock
from forkjoin_studio.gui.panels.headline import Headline
from forkjoin_studio.gui.panels.over_time_layout import OverTimeLayout
from forkjoin_studio.gui.panels.problems import Problems
from forkjoin_studio.gui.panels.timeline_headline import TimelineHeadline
from forkjoin_studio.gui.panels.variables import Variables
from forkjoin_studio.gui.panels.visit_log import VisitLog
from forkjoin_studio.gui.play.bar import PlayBar
from forkjoin_studio.gui.play.player import Player
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.project.projects import Projects
from forkjoin_studio.gui.solving.results import LIVE_SEED, Results
from forkjoin_studio.gui.solving.solve_bar import MethodBox, ProgressLine, SimulationSettings
from forkjoin_studio.gui.toolkit import dialogs, widgets
from forkjoin_studio.gui.toolkit.widgets import configured, finish_typing
from forkjoin_studio.model import Network

Area = Qt.DockWidgetArea


class Workspace(QMainWindow):
    help_asked = Signal(QWidget, str)
    """A modal dialog wants this link of the manual."""
    state_changed = Signal()
    """Something has changed that can enable or disable a command."""

    def __init__(self) -> None:
        super().__init__()
        self.document = document = Document(self)
        self.results, self.projects = Results(document), Projects(self, document)
        self.canvas, self.gallery, self.headline = Canvas(Scene(document)), Gallery(), Headline(self.results)
        self.node_palette, self.inspector, self.problems = Palette(), Inspector(document), Problems(document)
        self.variables = Variables(document)
        self.method, self.simulation, self.progress = (
            MethodBox(document),
            SimulationSettings(),
            ProgressLine(self.results.worker),
        )
        self.dock = ResultsDock(self.results, self.canvas, self.simulation.values)
        self.timelines = self.dock.over_time.timelines
        self.timeline_headline = TimelineHeadline(self.timelines)
        self.exporting = Exporting(self, self.results, self.dock)
        self._runs = [self.results.worker, self.dock.studies.worker, self.dock.weights.worker, self.dock.sizing.worker]
        self.visit_log = VisitLog(self, self.results, self.simulation.values)
        self._runs += [self.dock.why_slow.worker, self.visit_log.worker, self.timelines.worker]
        self.player = Player(self.canvas, lambda: self.simulation.values().get("seed", LIVE_SEED))
        self.play_bar = PlayBar(self.player)
        self._runs.append(self.player.worker)
        self._before_gallery: QByteArray | None = None
        self._build_centre()
        self.docks = self._build_docks()
        self.toolbar = configured(QToolBar("Commands", self), objectName="Commands", movable=False)
        self.toolbar.toggleViewAction().setVisible(False)
        self.addToolBar(self.toolbar)
        self._connect_signals()
        OverTimeLayout(self, self._results_dock, self.dock, self.headline, self.timeline_headline)
        self._follow_results()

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
        for widget in (self._banner, self.headline, self.timeline_headline, self.canvas, self.play_bar):
            column.addWidget(widget, widget is self.canvas)
        for page in (drawing, self.gallery):
            self._pages.addWidget(page)
        self.setCentralWidget(self._pages)

    def _build_docks(self) -> list[QDockWidget]:
        self.setCorner(Qt.Corner.BottomRightCorner, Area.RightDockWidgetArea)
        palette = self._add_dock("Palette", "Palette", self.node_palette, Area.LeftDockWidgetArea)
        column = QVBoxLayout(side := QWidget())
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.inspector, 1)
        column.addWidget(self.variables)
        inspector = self._inspector_dock = self._add_dock("Inspector", "Inspector", side, Area.RightDockWidgetArea)
        problems = self._add_dock("Problems", "Problems", self.problems, Area.RightDockWidgetArea)
        results = self._results_dock = self._add_dock("Results", "Results", self.dock, Area.BottomDockWidgetArea)
        for untitled in (palette, results):
            untitled.setTitleBarWidget(QWidget())
        self.resize(1340, 720)
        self.resizeDocks([inspector, problems, results], [540, 110, 272], Qt.Orientation.Vertical)
        self.resizeDocks([inspector], [300], Qt.Orientation.Horizontal)
        return [palette, inspector, problems, results]

    def _add_dock(self, key: str, title: str, content: QWidget, area: Area) -> QDockWidget:
        """Users' settings hold the dock's place under `key`, which must therefore not change."""
        dock, feature = configured(QDockWidget(title, self), objectName=key), QDockWidget.DockWidgetFeature
        dock.setWidget(content)
        dock.setFeatures(feature.DockWidgetClosable | feature.DockWidgetMovable)
        self.addDockWidget(area, dock)
        return dock

    def _connect_signals(self) -> None:
        document, history = self.document, self.document.history
        self.node_palette.itemActivated.connect(lambda item: self.canvas.editor.add(kind_of(item)))
        self.inspector.rule_asked.connect(self.canvas.editor.add_rule)
        self.dock.times.subject_changed.connect(self.headline.follow)
        self.problems.chosen.connect(self.canvas.reveal)
        self.dock.compare_asked.connect(self.compare)
        self.method.currentIndexChanged.connect(lambda: self.set_live(self.results.live))
        self.results.failed.connect(lambda text, details: dialogs.show_message(self, text, details))
        self.results.changed.connect(self._follow_results)
        self.timelines.changed.connect(self._follow_timeline)
        self.projects.noticed.connect(self._notify)
        self.projects.traces_chosen.connect(self.import_traces)
        self.visit_log.noticed.connect(self._notify)
        self.dock.why_slow.colours_changed.connect(self._follow_results)
        self.projects.autosave.failed.connect(self._notify)
        self.gallery.chosen.connect(self._open_example)
        self.gallery.recent.chosen.connect(self.projects.open)
        self.gallery.left.connect(self.show_canvas)
        self.gallery.open_asked.connect(self.projects.open)
        document.opened.connect(self._begin)
        document.changed.connect(lambda: self.show_canvas() if self.gallery.isVisible() else None)
        for signal in (
            document.selected,
            self.player.changed,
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
        self.state_changed.emit()

    def _follow_results(self) -> None:
        current = [] if self.results.outdated else self.results.shown
        marks = marks_of(self.document.network, self.document.compiled, current, self.timelines.current)
        self.canvas.drawing.show_marks(self.dock.why_slow.coloured(marks))
        self._refresh()

    def _follow_timeline(self) -> None:
        if not self.timelines.has_long_run:
            self._follow_results()

    def _open_example(self, name: str) -> None:
        """A paper's example opens on its first experiment."""
        self.projects.open_example(name)
        if name in SECTIONS[PAPERS] and self.document.network.studies and not self.gallery.isVisible():
            self.dock.tabs.setCurrentWidget(self.dock.studies)

    def _begin(self) -> None:
        wants_means = self.document.origin.means_only and not self.document.checked.refusals.get("exact")
        self.method.setCurrentText("exact" if wants_means else "auto")
        self.show_canvas()

    def _notify(self, text: str, can_reload: bool = False) -> None:
        self.notice.setText(text)
        self.reload_button.setVisible(can_reload)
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
        self._results_dock.show()
        self.dock.tabs.setCurrentWidget(panel)
        self.dock.tabs.tabBar().setFocus()

    def add_variable(self) -> None:
        self.show_canvas()
        self._inspector_dock.show()
        self.variables.add()

    def restyle(self) -> None:
        """The theme has changed."""
        for part in (self.node_palette, self.gallery, self.problems, self.play_bar):
            part.restyle()
        for panel in (*self.dock.panels.values(), self.dock.embedded):
            panel.restyle()
        self.canvas.repaint_all()

    def set_live(self, live: bool) -> None:
        """Whether to solve again after every edit, by the method that is chosen."""
        self.results.go_live(live, self.method.currentText())
        self.timelines.follow()

    def solve(self) -> None:
        """It finds what the strip shows: the long run or a timeline."""
        finish_typing()
        if self.headline.isHidden():
            self.show_tab(self.dock.over_time)
            self.dock.over_time.run()
        else:
            self.results.solve(self.method.currentText(), **self.simulation.values())

    def pin(self) -> None:
        (self.timeline_headline if self.headline.isHidden() else self.headline).pin.click()

    def clear_results(self) -> None:
        self.results.clear()
        self.timelines.clear()
        self.dock.why_slow.clear()

    def compare(self) -> None:
        finish_typing()
        self.results.compare(**self.simulation.values())

    def replicate(self) -> None:
        finish_typing()
        given = {name: value for name, value in self.simulation.values().items() if name != "precision"}
        self.results.replicate(settings.replications(), scheduler=settings.scheduler(), **given)

    def play(self) -> None:
        finish_typing()
        self.show_canvas()
        self.player.play_or_pause()

    def cancel(self) -> None:
        self.results.cancel()
        for run in self._runs:
            run.cancel()

    def import_traces(self, paths: list[Path], change: Callable[[Network], Network] = lambda network: network) -> None:
        """Replace the project by a model of these traces, and show it against them. `change` is its first edit."""
        if model := traces_dialog.ask_model(self, paths, self.help_asked.emit):
            self.projects.take(model.network)
            self.document.history.resetClean()
            self.results.adopt(model.result)
            self.results.overlay(model.measured)
            self.show_tab(self.dock.times)
            self._notify(traces_dialog.verdict(model))
            if (changed := change(model.network)) != model.network:
                self.document.replace_with("Set parameters", changed)

    def overlay(self) -> None:
        """Lay measured response times over the results, or take them away."""
        if self.results.measured is not None:
            self.results.overlay(None)
        elif (dialog := data_dialog.ask_data(self, "overlay", self.document.network.time_unit)) and dialog.data:
            self.results.overlay(dialog.data.values)
            self.show_tab(self.dock.times)
