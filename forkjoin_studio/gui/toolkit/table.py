"""A read-only table whose cells are made only when they come into view."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QTableView

from forkjoin_studio.formats.tables import inert
from forkjoin_studio.gui.toolkit.table_export import offer_export
from forkjoin_studio.results.text import Rounded

Index = QModelIndex | QPersistentModelIndex
_TOP = QModelIndex()


class _Cells(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.rows: Sequence[str] = ()
        self.columns: Sequence[str] = ()
        self.cell: Callable[[int, int], str] = lambda row, column: ""

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(self.columns)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Qt.ItemDataRole.EditRole:
            return self.cell(index.row(), index.column())
        return str(self.cell(index.row(), index.column())) if role == Qt.ItemDataRole.DisplayRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        titles = self.columns if orientation == Qt.Orientation.Horizontal else self.rows
        return str(titles[section]) if role == Qt.ItemDataRole.DisplayRole and section < len(titles) else None


class ReadOnlyTable(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self.cells = _Cells(self)
        self.setModel(self.cells)
        offer_export(self)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.setCornerButtonEnabled(False)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.horizontalHeader().setResizeContentsPrecision(30)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def show_cells(self, rows: Sequence[str], columns: Sequence[str], cell: Callable[[int, int], str]) -> None:
        self.cells.beginResetModel()
        self.cells.rows, self.cells.columns, self.cells.cell = rows, columns, cell
        self.cells.endResetModel()
        if len(columns) <= 60:
            for column in range(len(columns)):
                wanted = max(self.sizeHintForColumn(column) + 12, self.horizontalHeader().sectionSizeHint(column))
                self.setColumnWidth(column, wanted)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
            return
        lines: dict[int, list[str]] = {}
        for row, column in sorted((index.row(), index.column()) for index in self.selectedIndexes()):
            text = self.cells.cell(row, column)
            lines.setdefault(row, []).append(str(text if isinstance(text, Rounded) else inert(text)))
        QApplication.clipboard().setText("\n".join(map("\t".join, lines.values())))
