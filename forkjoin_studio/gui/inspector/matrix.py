"""The editor of a square matrix."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QEvent, QLocale, QObject, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QHeaderView, QSpinBox, QStyledItemDelegate, QTableWidget, QTableWidgetItem

from forkjoin_studio.formats import typed
from forkjoin_studio.gui.inspector.fields import Field
from forkjoin_studio.gui.toolkit.widgets import button, configured, row

MOST_ROWS = 40
"""A larger matrix is edited as text."""


class _Rounded(QStyledItemDelegate):
    """A cell shows three digits, and all of them while it is edited."""

    def displayText(self, value: Any, locale: QLocale | QLocale.Language) -> str:
        try:
            return f"{float(value):.3g}" if len(value) > 6 else str(value)
        except ValueError:
            return str(value)


class MatrixField(Field):
    """A square grid. A whole matrix pasted from a spreadsheet or from MATLAB replaces it, whatever its size."""

    wide = True

    def __init__(self, rows: Sequence[Sequence[float]] | None) -> None:
        super().__init__()
        self._value, self._error = rows, ""
        self.grid, self.order = (
            QTableWidget(),
            configured(QSpinBox(), minimum=0, maximum=1000, accessibleName="Order", keyboardTracking=False),
        )
        self.grid.setFrameShape(QTableWidget.Shape.Box)
        self.grid.setTabKeyNavigation(False)
        for header in (self.grid.horizontalHeader(), self.grid.verticalHeader()):
            header.hide()
            header.setMinimumSectionSize(22)
        self.grid.verticalHeader().setDefaultSectionSize(22)
        self.grid.horizontalHeader().setMinimumSectionSize(58)
        self.grid.setItemDelegate(_Rounded(self.grid))
        self.grid.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.column.addWidget(self.grid)
        self.column.addLayout(row("order", self.order, button("Paste", self.paste)))
        self._fill([[typed.number_text(value) for value in line] for line in rows or ()])
        self.grid.installEventFilter(self)
        self.grid.itemChanged.connect(lambda _: self._changed())
        self.order.valueChanged.connect(self._resize)

    def _texts(self) -> list[list[str]]:
        cells = range(self.grid.rowCount())
        return [[item.text() if (item := self.grid.item(i, j)) else "0" for j in cells] for i in cells]

    def _fill(self, texts: Sequence[Sequence[str]]) -> None:
        for widget in (self.grid, self.order):
            widget.blockSignals(True)
        self.order.setValue(len(texts))
        self.grid.setRowCount(len(texts))
        self.grid.setColumnCount(len(texts))
        for i, line in enumerate(texts):
            for j, text in enumerate(line):
                self.grid.setItem(i, j, item := QTableWidgetItem(text))
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.grid.setFixedHeight(22 * min(len(texts), 8) + 2 + (16 if len(texts) > 4 else 0))
        for widget in (self.grid, self.order):
            widget.blockSignals(False)

    def _changed(self, error: str = "") -> None:
        self._error = error
        self.edited.emit()

    def _resize(self, order: int) -> None:
        texts = [line + ["0"] * order for line in self._texts()] + [["0"] * order] * order
        self._fill([line[:order] for line in texts[:order]])
        self._changed()

    def paste(self) -> None:
        try:
            rows = typed.parse_matrix(QGuiApplication.clipboard().text())
            if not rows or any(len(line) != len(rows) for line in rows):
                raise ValueError("It is not a square matrix.")
        except ValueError as error:
            self._changed(f"The clipboard cannot be pasted. {error}")
            return
        if len(rows) == 1 and (item := self.grid.currentItem()):
            item.setText(repr(rows[0][0]))
            return
        self._fill([[typed.number_text(value) for value in line] for line in rows])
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
        if self._error:
            raise ValueError(self._error)
        if not self.touched:
            return self._value
        return [[typed.parse_number(text or "0") for text in line] for line in self._texts()] or None
