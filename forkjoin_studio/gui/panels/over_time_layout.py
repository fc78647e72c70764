"""How the window makes way for a timeline: which tab is in view, which strip, and how tall the tabs are."""

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtWidgets import QDockWidget, QMainWindow, QWidget

from forkjoin_studio.gui.panels.dock import ResultsDock

TALLEST, MOST_OF_THE_WINDOW = 520, 0.56
"""The stacked plots, and the rows of Why slow?, get this height, or this share of the window's."""


class OverTimeLayout(QObject):
    """A model that changes over time brings the tab forward, and the next one that does not puts it back."""

    def __init__(
        self, window: QMainWindow, frame: QDockWidget, dock: ResultsDock, long_run_strip: QWidget, strip: QWidget
    ) -> None:
        super().__init__(window)
        self._window, self._frame, self._dock, self._strips = window, frame, dock, (long_run_strip, strip)
        self._timelines, self._document = dock.over_time.timelines, dock.over_time.document
        self._had_long_run, self._brought_forward, self._is_new = True, False, False
        self._heights: tuple[int, int] | None = None
        """Before the tabs were made taller, and after."""
        self._timelines.changed.connect(self._follow)
        self._document.opened.connect(self._begin)
        dock.tabs.currentChanged.connect(lambda: QTimer.singleShot(0, self, self._resize))
        self._follow()

    def _begin(self) -> None:
        self._is_new = True
        self._follow()
        QTimer.singleShot(0, self, self._resize)

    def _follow(self) -> None:
        """An edit takes the user only from a tab that it leaves empty. A large model is compiled after it opens."""
        dock, has_long_run, compiled = self._dock, self._timelines.has_long_run, self._document.compiled
        had_long_run, self._had_long_run = self._had_long_run, has_long_run
        if self._is_new and not self._document.checker.busy:
            self._is_new = False
            self._bring_forward(bool(compiled and compiled.timetables))
        elif had_long_run and not has_long_run and dock.tabs.currentWidget() in (dock.times, dock.nodes, dock.counts):
            self._bring_forward(True)
        over_time = self._timelines.watched or not has_long_run
        for strip, shown in zip(self._strips, (not over_time, over_time), strict=True):
            strip.setVisible(shown)

    def _bring_forward(self, wanted: bool) -> None:
        dock = self._dock
        was_brought, self._brought_forward = self._brought_forward, wanted
        if wanted:
            dock.tabs.setCurrentWidget(dock.over_time)
        elif was_brought and dock.tabs.currentWidget() is dock.over_time:
            dock.tabs.setCurrentWidget(dock.times)

    def _resize(self) -> None:
        """A height that the user has set meanwhile stays."""
        height, wanted = self._frame.height(), min(TALLEST, round(MOST_OF_THE_WINDOW * self._window.height()))
        if self._dock.tabs.currentWidget() in (self._dock.over_time, self._dock.why_slow):
            if not self._heights and height < wanted:
                self._heights = height, wanted
                self._window.resizeDocks([self._frame], [wanted], Qt.Orientation.Vertical)
        elif self._heights:
            (before, after), self._heights = self._heights, None
            if abs(height - after) < 8:
                self._window.resizeDocks([self._frame], [before], Qt.Orientation.Vertical)
