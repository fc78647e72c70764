"""The tabs below the canvas, with a strip that says what the results are worth."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QTabWidget, QVBoxLayout, QWidget

from forkjoin_studio.gui.panels.chains import PhaseTypePanel, PlacementsPanel
from forkjoin_studio.gui.panels.counts import Counts
from forkjoin_studio.gui.panels.matrices import Matrices
from forkjoin_studio.gui.panels.nodes import Nodes
from forkjoin_studio.gui.panels.panel import PlotPanel
from forkjoin_studio.gui.panels.times import Times
from forkjoin_studio.gui.panels.volumes import Volumes
from forkjoin_studio.gui.results import Results
from forkjoin_studio.gui.widgets import button, label, show_text, tooltip
from forkjoin_studio.results.text import provenance

OUTDATED = "Outdated: the model has changed since these results. Press F5 to solve it again."
MOST_WARNINGS = 2


class ResultsDock(QWidget):
    compare_asked = Signal()

    def __init__(self, results: Results) -> None:
        super().__init__()
        self._results = results
        self.times, self.nodes, self.counts = Times(results), Nodes(results), Counts(results)
        self.matrices, self.phase_type, self.placements = (
            Matrices(results),
            PhaseTypePanel(results),
            PlacementsPanel(results),
        )
        self.volumes = Volumes(results)
        self.tabs = QTabWidget(documentMode=True)
        for title, panel in (
            ("Response time", self.times),
            ("Nodes", self.nodes),
            ("Counts", self.counts),
            ("Volume", self.volumes),
            ("Routing matrices", self.matrices),
            ("Phase type", self.phase_type),
            ("Placements", self.placements),
        ):
            self.tabs.addTab(panel, title)
        self.source, self.notice = label(style="hint"), label(style="notice")
        self.source.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.compare_button = button("Compare with a simulation", self.compare_asked.emit)
        self._strip = QWidget()
        strip = QHBoxLayout(self._strip)
        strip.setContentsMargins(0, 0, 0, 0)
        strip.addWidget(self.notice, 1)
        strip.addWidget(self.compare_button)
        foot = QVBoxLayout()
        foot.setContentsMargins(8, 0, 8, 2)
        foot.addWidget(self._strip)
        foot.addWidget(self.source)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        column.addWidget(self.tabs, 1)
        column.addLayout(foot)
        results.changed.connect(self._refresh)
        self._refresh()

    @property
    def plot_in_view(self) -> PlotPanel:
        current = self.tabs.currentWidget()
        return current if isinstance(current, PlotPanel) else self.times

    def _refresh(self) -> None:
        results, outdated = self._results.shown, self._results.outdated
        lines = [provenance(r) + (" (still running)" if r is self._results.running else "") for r in results]
        self.source.setText("   ·   ".join(lines) or "Press F5 to solve.")
        warnings = list(dict.fromkeys(warning for result in results for warning in result.warnings))
        more = [f"… and {len(warnings) - MOST_WARNINGS} more: point here to read all."] * (
            len(warnings) > MOST_WARNINGS
        )
        show_text(self.notice, OUTDATED if outdated else "\n".join([*warnings[:MOST_WARNINGS], *more]))
        self.notice.setToolTip(tooltip("\n\n".join(warnings)))
        has_volumes = any(figures.mean_volume for result in results for figures in result.nodes.values())
        self.tabs.setTabVisible(self.tabs.indexOf(self.volumes), has_volumes)
        accuracies = {result.accuracy for result in results}
        self.compare_button.setVisible("approximate" in accuracies and "simulated" not in accuracies and not outdated)
        # Left in place with nothing to show, it would narrow the text below it, which would wrap and squash the plots.
        self._strip.setVisible(not (self.notice.isHidden() and self.compare_button.isHidden()))
        for widget in (self.times.table, self.nodes.table):
            widget.setEnabled(not outdated)
