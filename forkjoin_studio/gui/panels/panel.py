"""What the tabs below the canvas have in common."""

from collections.abc import Sequence

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from forkjoin_studio.gui.plots.figure import Figure
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.widgets import label


class Panel(QWidget):
    """A row of `controls` above its content. It is brought up to date only while it can be seen."""

    def __init__(self, results: Results) -> None:
        super().__init__()
        self.results, self.document = results, results.document
        self.column, self.controls = QVBoxLayout(self), QHBoxLayout()
        self.column.setContentsMargins(6, 4, 6, 2)
        self.column.setSpacing(4)
        self.column.addLayout(self.controls)
        self.note = label(style="hint")
        self._stale = True

    def invalidate(self) -> None:
        self._stale = not self.isVisible()
        if not self._stale:
            self.refresh()

    def restyle(self) -> None:
        """The theme has changed."""
        self.invalidate()

    def showEvent(self, event: QShowEvent) -> None:
        if self._stale:
            self.invalidate()

    def refresh(self) -> None:
        raise NotImplementedError


class PlotPanel(Panel):
    """A panel whose plot and data can be exported."""

    @property
    def is_outdated(self) -> bool:
        return self.results.outdated

    def plotted(self) -> Figure:
        """A new copy of the plot, off screen."""
        raise NotImplementedError

    def rows(self) -> list[Sequence[object]]:
        """The plot's data under a heading; nothing if there is no plot."""
        raise NotImplementedError
