"""The editor of a square matrix."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QEvent, QLocale, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QHeaderView,
    QMenu,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from forkjoin_studio.formats.entries import Entry, entry_text
from forkjoin_studio.gui.inspector.fields import Field
from forkjoin_studio.gui.inspector.formulas import FormulaEntry, Outcome, Scope, offer_variable
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.table import Index
from forkjoin_studio.gui.toolkit.table_export import add_export
from forkjoin_studio.gui.toolkit.widgets import button
from forkjoin_studio.model.variables import with_variables

MOST_ROWS = 40
"""A larger matrix is edited as text."""


class _Cells(QStyledItemDelegate):
    """A cell shows three digits, and all of them while it is edited."""

    def __init__(self, grid: QTableWidget, scope: Scope) -> None:
        super().__init__(grid)
        self._variables = scope.network.variables

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        return FormulaEntry(self._variables, parent)

    def displayText(self, value: Any, locale: QLocale | QLocale.Language) -> str:
        try:
            return f"{float(value):.3g}" if len(value) > 6 else str(value)
        except ValueError:
            return str(value)


class MatrixField(Field):
    """A square grid. A whole matrix pasted from a spreadsheet or from MATLAB replaces it, whatever its size.

    `changing` comes before `edited`, so that `Phases` can bring the part's other fields into line.
    """

    changing = Signal()
    wide = True

    def __init__(self, rows: Sequence[Sequence[Entry]] | None, scope: Scope) -> None:
        super().__init__()
        self._value, self._scope, self.outcome = rows, scope, Outcome()
        self.grid, self._has_own_diagonal = QTableWidget(), True
        self.grid.setFrameShape(QTableWidget.Shape.Box)
        self.grid.setTabKeyNavigation(False)
        for header in (self.grid.horizontalHeader(), self.grid.verticalHeader()):
            header.hide()
            header.setMinimumSectionSize(22)
        self.grid.verticalHeader().setDefaultSectionSize(22)
        self.grid.horizontalHeader().setMinimumSectionSize(58)
        self.grid.setItemDelegate(_Cells(self.grid, scope))
        self.grid.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.column.addWidget(self.grid)
        self.column.addWidget(self.outcome)
        self.outcome.show_for(rows, scope)
        self.grid.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.grid.customContextMenuRequested.connect(self._open_menu)
        self.column.addWidget(button("Paste", self.paste), 0, Qt.AlignmentFlag.AlignRight)
        self._fill([[entry_text(value) for value in line] for line in rows or ()])
        self.grid.installEventFilter(self)
        self.grid.itemChanged.connect(lambda _: self._changed())

    @property
    def size_of_grid(self) -> int:
        return self.grid.rowCount()

    def show_order(self, order: int, *, has_own_diagonal: bool) -> None:
        """A class without a matrix shows zeros. A diagonal that is not its own cannot be typed in."""
        self._has_own_diagonal = has_own_diagonal
        self._fill(self._texts() or [["0"] * order] * order)

    def set_order(self, order: int) -> None:
        texts = [line + ["0"] * order for line in self._texts()] + [["0"] * order] * order
        self._fill([line[:order] for line in texts[:order]])
        self._touch_holders()

    def put(self, i: int, j: int, text: str) -> None:
        """For a change that follows from another, and is submitted with that."""
        if (item := self.grid.item(i, j)) and item.text() != text:
            self.grid.model().blockSignals(True)
            item.setText(text)
            self.grid.model().blockSignals(False)
            self.grid.viewport().update()
            self._touch_holders()

    def _touch_holders(self) -> None:
        self.touched = True
        if isinstance(by_class := self.parent(), Field):
            by_class.touched = True

    def _texts(self) -> list[list[str]]:
        cells = range(self.grid.rowCount())
        return [[item.text() if (item := self.grid.item(i, j)) else "0" for j in cells] for i in cells]

    def _fill(self, texts: Sequence[Sequence[str]]) -> None:
        self.grid.blockSignals(True)
        self.grid.setRowCount(len(texts))
        self.grid.setColumnCount(len(texts))
        for i, line in enumerate(texts):
            for j, text in enumerate(line):
                self.grid.setItem(i, j, item := QTableWidgetItem(text))
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                if i == j and not self._has_own_diagonal:
                    item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
                    item.setBackground(QColor(theme.now.panel))
                    item.setForeground(QColor(theme.now.muted))
                    item.setToolTip("Worked out from the other rates, so that the row's total is 0")
        self.grid.setFixedHeight(22 * min(len(texts), 8) + 2 + (16 if len(texts) > 4 else 0))
        self.grid.blockSignals(False)

    def _changed(self) -> None:
        self.touched = True
        self.changing.emit()
        try:
            self.outcome.show_for(self.value(), self._scope)
        except ValueError as cause:
            self.outcome.show_texts("", str(cause))
        self.edited.emit()

    def _open_menu(self, point: QPoint) -> None:
        if (item := self.grid.itemAt(point)) and item.flags() & Qt.ItemFlag.ItemIsEditable:
            menu, value = QMenu(self), None
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            with suppress(ValueError):
                value = self._scope.reader.number(item.text())
            offer_variable(menu, value, lambda: self._make_variable(item, value))
            add_export(menu, self.grid)
            menu.popup(self.grid.viewport().mapToGlobal(point))

    def _make_variable(self, item: QTableWidgetItem, value: Entry | None) -> None:
        if value is not None and (name := self._scope.ask_name(self)):
            self.made[name] = value
            self._scope = replace(self._scope, network=with_variables(self._scope.network, self.made))
            item.setText(f"= {name}")

    def paste(self) -> None:
        try:
            rows = self._scope.reader.matrix(QGuiApplication.clipboard().text())
            if not rows or any(len(line) != len(rows) for line in rows):
                raise ValueError("It is not a square matrix.")
        except ValueError as error:
            self.outcome.show_texts("", f"The clipboard cannot be pasted. {error}")
            return
        if len(rows) == 1 and (item := self.grid.currentItem()):
            item.setText(str(rows[0][0]))
            return
        self._fill([[entry_text(value) for value in line] for line in rows])
        self._changed()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or not (
            event.matches(QKeySequence.StandardKey.Paste) or event.matches(QKeySequence.StandardKey.Copy)
        ):
            return False
        if event.type() == QEvent.Type.KeyPress and event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif event.type() == QEvent.Type.KeyPress:
            QGuiApplication.clipboard().setText("\n".join(map("\t".join, self._texts())))
        event.accept()
        return True

    def value(self) -> Any:
        if not self.touched:
            return self._value
        rows = [[self._scope.reader.number(text or "0") for text in line] for line in self._texts()]
        return rows if self._value or any(map(any, rows)) else None
