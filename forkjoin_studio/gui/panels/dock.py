"""The tabs below the canvas, with a footer that gives the results' method and warnings."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QMenu, QSizePolicy, QTabWidget, QToolButton, QVBoxLayout, QWidget

from forkjoin_studio.compiler.expansion.mptcp import is_mptcp
from forkjoin_studio.gui.canvas.canvas import Canvas
from forkjoin_studio.gui.panels.connections import Connections
from forkjoin_studio.gui.panels.counts import Counts
from forkjoin_studio.gui.panels.embedded import EmbeddedPanel
from forkjoin_studio.gui.panels.jmt_results import JmtPanel
from forkjoin_studio.gui.panels.matrices import Matrices
from forkjoin_studio.gui.panels.nodes import Nodes
from forkjoin_studio.gui.panels.over_time import OverTime
from forkjoin_studio.gui.panels.panel import Panel, PlotPanel
from forkjoin_studio.gui.panels.parameters import Parameters
from forkjoin_studio.gui.panels.phase_type import PhaseTypePanel
from forkjoin_studio.gui.panels.placements import PlacementsPanel
from forkjoin_studio.gui.panels.sizing import Size
from forkjoin_studio.gui.panels.studies import Studies
from forkjoin_studio.gui.panels.times import Times
from forkjoin_studio.gui.panels.volumes import Volumes
from forkjoin_studio.gui.panels.weights import Weights
from forkjoin_studio.gui.panels.why_slow import WhySlow
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.widgets import button, configured, label, show_text, tooltip
from forkjoin_studio.results.text import provenance
from forkjoin_studio.solvers.dispatch import no_long_run
from forkjoin_studio.solvers.embedded import has_auxiliary_distributions

MOST_WARNINGS = 2


class ResultsDock(QWidget):
    compare_asked = Signal()

    def __init__(self, results: Results, canvas: Canvas, simulation: Callable[[], dict[str, Any]]) -> None:
        super().__init__()
        self._results = results
        self.times, self.nodes, self.counts, self.volumes = (
            Times(results),
            Nodes(results),
            Counts(results),
            Volumes(results),
        )
        self.parameters, self.connections = Parameters(results), Connections(results, canvas)
        self.studies, self.weights, self.sizing = (
            Studies(results, simulation),
            Weights(results, simulation),
            Size(results, simulation),
        )
        self.matrices, self.phase_type, self.placements = (
            Matrices(results),
            PhaseTypePanel(results),
            PlacementsPanel(results),
        )
        self.over_time = OverTime(results, simulation)
        self.why_slow = WhySlow(results, canvas, simulation)
        self.panels: dict[str, Panel] = {
            "Response time": self.times,
            "Nodes": self.nodes,
            "Counts": self.counts,
            "Volume": self.volumes,
            "Parameters": self.parameters,
            "Connections": self.connections,
            "What if": self.studies,
            "Weights": self.weights,
            "Size": self.sizing,
            "Over time": self.over_time,
            "Why slow?": self.why_slow,
            "Matrices": self.matrices,
            "Phase type": self.phase_type,
            "Placements": self.placements,
        }
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.tabBar().setDrawBase(False)
        # So that F1 explains a tab that has been clicked.
        self.tabs.tabBar().setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        for title, panel in self.panels.items():
            self.tabs.addTab(panel, title)
        self.specialist = (self.matrices, self.phase_type, self.placements)
        """These are reached by the button `more`, and have a tab only while they are in view."""
        self.more = self._more_button()
        self.tabs.setCornerWidget(self.more)
        # These are not among the `panels`, which the menu lists for everyone.
        self.embedded, self.jmt = EmbeddedPanel(results), JmtPanel(results, self.studies)
        self.tabs.addTab(self.embedded, "Embedded chain")
        self.tabs.addTab(self.jmt, "JMT's results")
        self.source, self.notice = label(style="hint", wrap=False), label(style="notice")
        self.source.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.source.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.compare_button = button("Compare with a simulation", self.compare_asked.emit)
        self._foot = QWidget()
        foot, line = QVBoxLayout(self._foot), QHBoxLayout()
        foot.setContentsMargins(8, 0, 8, 3)
        foot.setSpacing(2)
        line.addWidget(self.source, 1)
        line.addWidget(self.compare_button)
        foot.addWidget(self.notice)
        foot.addLayout(line)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.tabs, 1)
        column.addWidget(self._foot)
        results.changed.connect(self._refresh)
        self.tabs.currentChanged.connect(self._refresh)
        self._refresh()

    def _more_button(self) -> QToolButton:
        more = configured(QToolButton(), text="More", autoRaise=True, toolTip="The matrices behind the results")
        more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        more.setStyleSheet("QToolButton { padding: 2px 12px 2px 4px; }")
        more.setMenu(menu := QMenu(more))
        for panel in self.specialist:
            menu.addAction(self.tabs.tabText(self.tabs.indexOf(panel)), partial(self.tabs.setCurrentWidget, panel))
        return more

    def offers(self, panel: QWidget) -> bool:
        """Whether the user can turn to it."""
        return panel in self.specialist or self.tabs.isTabVisible(self.tabs.indexOf(panel))

    @property
    def with_own_plot(self) -> list[PlotPanel]:
        panels = map(self.tabs.widget, range(self.tabs.count()))
        return [panel for panel in panels if isinstance(panel, PlotPanel) and panel is not self.sizing]

    @property
    def plot_in_view(self) -> PlotPanel:
        return next((panel for panel in self.with_own_plot if panel is self.tabs.currentWidget()), self.times)

    def _notice(self) -> list[str]:
        results = self._results
        if reason := results.document.compiled and no_long_run(results.document.compiled):
            return [reason.replace("with `timeline`, or ", "")]
        if results.error:
            return [results.error]
        if results.outdated and not results.document.solvable and not results.document.checker.busy:
            return ["Outdated: the model has changed since these results, and has errors."]
        if results.outdated and not results.live:
            return ["Outdated: the model has changed since these results. Press F5 to solve it again."]
        # The headline strip explains its own result. The reasons of other unsettled runs come first here.
        reasons = [result.unsettled_reason for result in results.shown if result is not results.running]
        warnings = (warning for result in results.shown for warning in result.warnings)
        in_strip = results.best.unsettled_reason if results.best else None
        return [text for text in dict.fromkeys([*reasons, *warnings]) if text and text != in_strip]

    def _refresh(self) -> None:
        results, outdated, notice = self._results.shown, self._results.outdated, self._notice()
        lines = [provenance(r) + (" (still running)" if r is self._results.running else "") for r in results]
        self.source.setText("   ·   ".join(lines))
        self.source.setToolTip(tooltip("\n".join(lines)))
        shown = [text.splitlines()[0] for text in notice[:MOST_WARNINGS]]
        show_text(self.notice, "\n".join(shown) + ("  Point here for more." if shown != notice else ""))
        self.notice.setToolTip(tooltip("\n\n".join(notice)))
        has_volumes = any(figures.mean_volume for result in results for figures in result.nodes.values())
        compiled = self._results.document.compiled
        for panel, wanted in (
            (self.embedded, compiled is not None and has_auxiliary_distributions(compiled)),
            (self.volumes, has_volumes),
            (self.jmt, self._results.document.origin.stored is not None),
            (self.connections, is_mptcp(self._results.document.network)),
            *((panel, panel is self.tabs.currentWidget()) for panel in self.specialist),
        ):
            if self.tabs.isTabVisible(self.tabs.indexOf(panel)) != wanted:
                if self.tabs.currentWidget() is panel and not wanted:
                    self.tabs.setCurrentWidget(self.times)
                self.tabs.setTabVisible(self.tabs.indexOf(panel), wanted)
        accuracies = {result.accuracy for result in results}
        self.compare_button.setVisible("approximate" in accuracies and "simulated" not in accuracies and not outdated)
        has_results = self.tabs.currentWidget() in (self.times, self.nodes, self.counts, self.volumes)
        self._foot.setVisible(has_results or bool(self._results.error))
        for widget in (self.times.table, self.nodes.table, self.nodes.causes):
            widget.setEnabled(not outdated)
        # While a new result is on its way, dimming would only flicker.
        stays_outdated = outdated and (
            not self._results.live or bool(self._results.error) or not self._results.document.solvable
        )
        for figure in (self.times.figure, self.counts.figure, self.volumes.figure):
            figure.ci.setOpacity(0.35 if stays_outdated else 1)
