"""A number with a slider beside it, and a matrix as a grid."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QEvent, QLocale, QObject, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence, QWheelEvent
from PySide6.QtWidgets import QHeaderView, QSlider, QSpinBox, QStyledItemDelegate, QTableWidget, QTableWidgetItem

from forkjoin_studio.formats import typed
from forkjoin_studio.gui.inspector.fields import Field, TextField
from forkjoin_studio.gui.toolkit.widgets import button, configured, row

REACH = 100
"""The slider's steps to either side."""

MOST_ROWS = 40
"""A larger matrix is edited as text."""


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling past must not change the model."""
        event.ignore()


class NumberField(TextField):
    """The slider springs back to its middle, so it reaches from a quarter to four times whatever the value is.

    The arrow keys step the value too. `gesture` is one object for the whole of a drag.
    """

    def __init__(
        self, value: Any, parse: Callable[[str], Any], blank: str, *, whole: bool, bounds: tuple[float, float]
    ) -> None:
        super().__init__(value, lambda v: v if isinstance(v, str) else typed.number_text(v), parse, blank)
        self._whole, self._bounds, self._from = whole, bounds, 0.0
        self.slider = configured(_Slider(Qt.Orientation.Horizontal), minimum=-REACH, maximum=REACH, pageStep=10)
        self.slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.slider.setFixedWidth(58)
        self.column.addLayout(row(self.entry, self.slider, stretch=self.entry))
        self.entry.installEventFilter(self)
        self.entry.textChanged.connect(lambda: self.slider.setEnabled(self._number() is not None))
        self.slider.setEnabled(self._number() is not None)
        self.slider.sliderPressed.connect(self._grab)
        self.slider.valueChanged.connect(self._slide)
        self.slider.sliderReleased.connect(self._release)

    def _number(self) -> float | None:
        try:
            number = typed.parse_number(self.entry.text())
        except ValueError:
            return None
        return number if math.isfinite(number) else None

    def _grab(self) -> None:
        self._from, self.drag = self._number() or 0.0, object()

    def _release(self) -> None:
        self.drag = None
        self.slider.blockSignals(True)
        self.slider.setValue(0)
        self.slider.blockSignals(False)

    def _slide(self, steps: int) -> None:
        if self.drag is None:
            self._step(1 if steps > 0 else -1)
            self._release()
        else:
            self._put(self._moved(self._from, steps / REACH))

    def _moved(self, value: float, part: float) -> float:
        if self._bounds == (0, 1):
            return round(value + part * (1 - value if part > 0 else value), 3)
        if self._whole:
            return round(value + part * max(abs(value), 10))
        return float(f"{value * 4 ** (part * math.copysign(1, value)) if value else part:.3g}")

    def _step(self, sign: int) -> None:
        if (value := self._number()) is not None:
            self._put(
                value + sign
                if self._whole
                else round(value + sign / 100, 10)
                if self._bounds == (0, 1)
                else self._moved(value, sign * 0.035)
            )

    def _put(self, value: float) -> None:
        self.entry.setText(typed.number_text(min(max(value, self._bounds[0]), self._bounds[1])))
        self.finish()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if (
            isinstance(event, QKeyEvent)
            and event.type() == QEvent.Type.KeyPress
            and event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down)
        ):
            self._step(1 if event.key() == Qt.Key.Key_Up else -1)
            return True
        return False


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
        self._value, self._fault = rows, ""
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
        self.grid.setFixedHeight(22 * min(len(texts), 8) + 2 + 16 * (len(texts) > 4))
        for widget in (self.grid, self.order):
            widget.blockSignals(False)

    def _changed(self, fault: str = "") -> None:
        self._fault = fault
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
        if self._fault:
            raise ValueError(self._fault)
        if not self.touched:
            return self._value
        return [[typed.parse_number(text or "0") for text in line] for line in self._texts()] or None
