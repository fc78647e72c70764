"""The model's problems. Clicking one selects its node, edge or group."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit import theme

MOST_LISTED = 200


class Problems(QListWidget):
    chosen = Signal(object)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.setWordWrap(True)
        self.setSpacing(2)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.itemClicked.connect(self._choose)
        self.itemActivated.connect(self._choose)
        document.revised.connect(self.restyle)
        self.restyle()

    def restyle(self) -> None:
        self.clear()
        problems = self._document.problems if self._document.network.nodes else ()
        for problem in problems[:MOST_LISTED]:
            is_error = problem.severity == "error"
            item = QListWidgetItem(problem.message if is_error else f"Warning: {problem}", self)
            item.setForeground(QColor(theme.now.error if is_error else theme.now.warning))
        if not problems or len(problems) > MOST_LISTED:
            text = (
                f"… and {len(problems) - MOST_LISTED:,} more."
                if problems
                else "Checking…"
                if self._document.checker.busy
                else "None."
            )
            QListWidgetItem(text, self).setForeground(QColor(theme.now.muted))

    def _choose(self, item: QListWidgetItem) -> None:
        if self._document.network.nodes and self.row(item) < min(len(self._document.problems), MOST_LISTED):
            problem = self._document.problems[self.row(item)]
            edge = None if problem.edge is None else self._document.network.edge_ids[problem.edge]
            if problem.node in self._document.network.groups_by_id:
                self.chosen.emit(Selection(groups=frozenset([problem.node or ""])))
            else:
                self.chosen.emit(Selection.of(problem.node, edge))
