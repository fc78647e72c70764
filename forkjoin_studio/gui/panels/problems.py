"""The model's problems. Clicking a line selects the nodes, edges or groups that have it."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from forkjoin_studio.errors import ProblemLine, problem_lines
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit import theme

MOST_LISTED = 200


class Problems(QListWidget):
    chosen = Signal(object)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._lines: list[ProblemLine] = []
        self.setWordWrap(True)
        self.setSpacing(2)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.itemClicked.connect(self._choose)
        self.itemActivated.connect(self._choose)
        document.revised.connect(self.restyle)
        self.restyle()

    def restyle(self) -> None:
        self.clear()
        problems = problem_lines(self._document.problems if self._document.network.nodes else ())
        self._lines = problems[:MOST_LISTED]
        for line in self._lines:
            is_error = line.problems[0].severity == "error"
            item = QListWidgetItem(str(line), self)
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
        if self.row(item) < len(self._lines):
            network, problems = self._document.network, self._lines[self.row(item)].problems
            names = frozenset(problem.node for problem in problems if problem.node is not None)
            groups = names.intersection(network.groups_by_id)
            edges = (network.edge_ids[p.edge] for p in problems if p.edge is not None and p.node not in groups)
            self.chosen.emit(Selection(names - groups, frozenset(edges), groups=groups))
