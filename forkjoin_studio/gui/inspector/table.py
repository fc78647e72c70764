"""The editor of a table of two columns, of which the first is a time: a schedule, shifts or outages."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QEvent, QModelIndex, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QHeaderView, QMenu, QStyledItemDelegate, QStyleOptionViewItem, QTableView, QWidget

from forkjoin_studio.formats.entries import Entry, entry_text
from forkjoin_studio.formats.pasted import Cell, Refused, read_cell, read_rows
from forkjoin_studio.gui.inspector.fields import Field
from forkjoin_studio.gui.inspector.formulas import MOST_VALUES_SHOWN, FormulaEntry, Outcome, Scope, offer_variable
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.table import Index
from forkjoin_studio.gui.toolkit.table_export import add_export
from forkjoin_studio.gui.toolkit.widgets import button, label, row, show_text, tooltip
from forkjoin_studio.model.expressions import FormulaError
from forkjoin_studio.model.variables import with_variables

ROW_HEIGHT = 22
MOST_ROWS_SHOWN = 7

_TOP = QModelIndex()
_Role = Qt.ItemDataRole


def _text(cell: Cell) -> str:
    return cell.text if isinstance(cell, Refused) else entry_text(cell)


def _in_range(cell: Cell, scope: Scope) -> Cell:
    declared = scope.declared
    if isinstance(cell, Refused | str):
        return cell
    if not declared.lowest <= cell <= declared.highest:
        bound = f"{declared.lowest:g} or more" if cell < declared.lowest else f"at most {declared.highest:,.7g}"
        return Refused(_text(cell), f"It must be {bound}.")
    return Refused(_text(cell), "It must be a whole number.") if declared.whole and cell % 1 else cell


class _Cells(QAbstractTableModel):
    """A cell's text is made only when it comes into view. `entered` follows what the user types."""

    entered = Signal()

    def __init__(self, parent: QObject, scopes: Sequence[Scope]) -> None:
        super().__init__(parent)
        self.scopes = scopes
        self.rows: list[list[Cell]] = []

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(self.scopes)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _EDITABLE

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> object:
        if role != _Role.DisplayRole:
            return None
        return self.scopes[section].title if orientation == Qt.Orientation.Horizontal else str(section + 1)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> object:
        cell = self.rows[index.row()][index.column()]
        if role in (_Role.DisplayRole, _Role.EditRole):
            return f"{cell:.8g}" if role == _Role.DisplayRole and isinstance(cell, float) else _text(cell)
        if role == _Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if isinstance(cell, Refused) and role in (_Role.ForegroundRole, _Role.ToolTipRole):
            return QColor(theme.now.error) if role == _Role.ForegroundRole else tooltip(cell.reason)
        return None

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        cells, scope = self.rows[index.row()], self.scopes[index.column()]
        if value != _text(cells[index.column()]):
            cells[index.column()] = _in_range(read_cell(value, scope.reader), scope)
            self.dataChanged.emit(index, index)
            self.entered.emit()
        return True


_EDITABLE = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable | Qt.ItemFlag.ItemIsEditable


class _Entries(QStyledItemDelegate):
    def __init__(self, cells: _Cells) -> None:
        super().__init__(cells)
        self._cells = cells

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        return FormulaEntry(self._cells.scopes[0].network.variables, parent)


class TableField(Field):
    """Its value is a list of rows. A cell that cannot be used stays as it was entered, with the reason below the table.

    A subclass says what a new row holds, and checks the rows as a whole.
    """

    wide = True

    def __init__(self, rows: Iterable[Sequence[Entry]], scopes: Sequence[Scope]) -> None:
        super().__init__()
        self.cells, self.grid, self.outcome = _Cells(self, scopes), QTableView(), Outcome()
        self.note = label(style="hint")
        self.grid.setModel(self.cells)
        self.grid.setItemDelegate(_Entries(self.cells))
        self.grid.setTabKeyNavigation(False)
        self.grid.setCornerButtonEnabled(False)
        self.grid.setWordWrap(False)
        self.grid.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.grid.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.grid.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.grid.horizontalHeader().setHighlightSections(False)
        self.grid.verticalHeader().setMinimumSectionSize(ROW_HEIGHT)
        self.grid.verticalHeader().setDefaultSectionSize(ROW_HEIGHT)
        self.grid.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.grid.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.grid.customContextMenuRequested.connect(self._open_menu)
        self.grid.installEventFilter(self)
        self.add_button, self.remove_button = button("Add row", self._add_row), button("Remove", self._remove_rows)
        self.paste_button = button("Paste", self.paste)
        self.remove_button.setToolTip("Remove the selected rows, or else the last")
        self.paste_button.setToolTip("Replace the table with two columns from a spreadsheet")
        buttons = (self.add_button, self.remove_button, self.paste_button)
        for one in buttons:
            one.setMinimumWidth(60)
        for widget in (self.grid, self.outcome, self.note):
            self.column.addWidget(widget)
        self.column.addLayout(row(*buttons))
        self.note.hide()
        self._fill([list(cells) for cells in rows])
        self.cells.entered.connect(self.changed)

    def new_row(self, after: int) -> list[Cell]:
        """For the place after that row."""
        raise NotImplementedError

    def check(self, rows: list[list[Any]]) -> None:
        """Raises ValueError if the rows do not fit together."""
        raise NotImplementedError

    def completed(self, rows: list[list[Cell]], *, pasted: bool) -> list[list[Cell]]:
        """The table after a paste or a removal has left these rows."""
        return rows

    def number_at(self, index: int, column: int) -> float:
        """NaN where the cell has no value, or there is no such row."""
        cell = self.cells.rows[index][column] if 0 <= index < len(self.cells.rows) else math.nan
        try:
            return self.cells.scopes[column].value_of(cell) if isinstance(cell, str) else float(cell)  # type: ignore[arg-type]
        except (FormulaError, TypeError):
            return math.nan

    def value(self) -> list[list[Any]]:
        for number, cell, scope in self._cells_of(Refused):
            raise ValueError(f"Row {number:,}, {scope.declared.label}: {cell.reason}")
        return self.cells.rows

    def _cells_of(self, kind: type) -> Iterator[tuple[int, Any, Scope]]:
        """Each with the number of its row. A long table of plain numbers is passed over quickly."""
        if kind in set(map(type, chain.from_iterable(self.cells.rows))):
            for number, cells in enumerate(self.cells.rows, 1):
                pairs = zip(cells, self.cells.scopes, strict=True)
                yield from ((number, cell, scope) for cell, scope in pairs if isinstance(cell, kind))

    def show_mixed(self, others: Sequence[Any]) -> None:
        if any(other != others[0] for other in others):
            show_text(self.note, "Mixed. This is the first one's table, and a change gives it to them all.")

    def explain(self) -> None:
        """Show the values of the formulas, or else the first fault."""
        try:
            self.check(self.value())
            values = [self._formula_text(*found) for found in self._cells_of(str)]
        except ValueError as error:
            self.outcome.show_texts("", str(error))
        else:
            more = "; …" if values[MOST_VALUES_SHOWN:] else ""
            self.outcome.show_texts(f"= {'; '.join(values[:MOST_VALUES_SHOWN])}{more}" if values else "", "")

    @staticmethod
    def _formula_text(number: int, formula: str, scope: Scope) -> str:
        try:
            return f"{scope.value_of(formula):.6g}"
        except FormulaError as error:
            raise ValueError(f"Row {number:,}, {scope.declared.label}: The formula {error}") from None

    def changed(self) -> None:
        self.explain()
        self.edited.emit()

    def _fill(self, rows: list[list[Cell]], current: int | None = None) -> None:
        self.cells.beginResetModel()
        self.cells.rows = rows
        self.cells.endResetModel()
        heading = self.grid.horizontalHeader().sizeHint().height()
        self.grid.setFixedHeight(heading + ROW_HEIGHT * min(len(rows), MOST_ROWS_SHOWN) + 2)
        self.remove_button.setEnabled(len(rows) > 1)
        if current is not None:
            self.grid.setCurrentIndex(self.cells.index(min(current, len(rows) - 1), 0))
            self.changed()

    def _selected(self) -> set[int]:
        """The selected rows, or else the last."""
        ranges = self.grid.selectionModel().selection()
        chosen = {n for i in range(ranges.count()) for n in range(ranges.at(i).top(), ranges.at(i).bottom() + 1)}
        return chosen or {len(self.cells.rows) - 1}

    def _add_row(self) -> None:
        rows, place = self.cells.rows, max(self._selected()) + 1
        self.note.hide()
        self._fill([*rows[:place], self.new_row(place - 1), *rows[place:]], place)

    def _remove_rows(self) -> None:
        """The table keeps at least one row."""
        gone = self._selected()
        kept = [cells for index, cells in enumerate(self.cells.rows) if index not in gone] or self.cells.rows[:1]
        self.note.hide()
        self._fill(self.completed(kept, pasted=False), min(gone))

    def paste(self) -> None:
        """Two columns replace the table. A single value goes into the current cell."""
        text, scopes = QGuiApplication.clipboard().text(), self.cells.scopes
        self.note.hide()
        try:
            rows = read_rows(text, [scope.reader for scope in scopes])
        except ValueError as error:
            if self.grid.currentIndex().isValid() and text.strip() and not set(text.strip()) & set("\t\r\n"):
                self.cells.setData(self.grid.currentIndex(), text)
            else:
                self.outcome.show_texts("", f"The clipboard cannot be pasted. {error}")
            return
        self._fill(self.completed([list(map(_in_range, cells, scopes)) for cells in rows], pasted=True), 0)

    def _copy(self) -> None:
        """The current cell where it alone is selected, and otherwise the selected rows."""
        ranges, rows = self.grid.selectionModel().selection(), [self.cells.rows[n] for n in sorted(self._selected())]
        if ranges.count() == 1 and ranges.at(0).width() == ranges.at(0).height() == 1:
            rows = [[rows[0][ranges.at(0).left()]]]
        QGuiApplication.clipboard().setText("\n".join("\t".join(map(_text, cells)) for cells in rows))

    def _open_menu(self, point: QPoint) -> None:
        if (index := self.grid.indexAt(point)).isValid():
            menu, cell = QMenu(self), self.cells.rows[index.row()][index.column()]
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            offer_variable(menu, None if isinstance(cell, Refused) else cell, lambda: self._make_variable(index))
            add_export(menu, self.grid)
            menu.popup(self.grid.viewport().mapToGlobal(point))

    def _make_variable(self, index: QModelIndex) -> None:
        if name := self.cells.scopes[index.column()].ask_name(self):
            self.made[name] = self.cells.rows[index.row()][index.column()]
            self.cells.scopes = [replace(s, network=with_variables(s.network, self.made)) for s in self.cells.scopes]
            self.cells.setData(index, f"= {name}")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        keys = QKeySequence.StandardKey
        if isinstance(event, QKeyEvent):
            for key, action in ((keys.Paste, self.paste), (keys.Copy, self._copy), (keys.Delete, self._remove_rows)):
                if event.matches(key):
                    if event.type() == QEvent.Type.KeyPress:
                        action()
                    event.accept()
                    return True
        return False
