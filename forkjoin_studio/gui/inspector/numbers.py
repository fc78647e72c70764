"""A number with a slider beside it."""

import math
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtWidgets import QSlider

from forkjoin_studio.formats import typed
from forkjoin_studio.gui.inspector.fields import TextField
from forkjoin_studio.gui.toolkit.widgets import configured, row

SLIDER_STEPS = 100
"""The slider's steps to either side."""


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
        self.slider = configured(
            _Slider(Qt.Orientation.Horizontal), minimum=-SLIDER_STEPS, maximum=SLIDER_STEPS, pageStep=10
        )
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
            self._put(self._moved(self._from, steps / SLIDER_STEPS))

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
