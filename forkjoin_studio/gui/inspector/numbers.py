"""Fields for the numbers of a model: one with a slider beside it, or a list. Any of them may be a formula."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtWidgets import QMenu, QSlider

from forkjoin_studio.formats import typed
from forkjoin_studio.formats.entries import Entry, entries_text, entry_text, list_entries
from forkjoin_studio.gui.inspector.callout import mark_refused
from forkjoin_studio.gui.inspector.fields import TextField
from forkjoin_studio.gui.inspector.formulas import FormulaEntry, Outcome, Scope, offer_variable
from forkjoin_studio.gui.toolkit.widgets import configured, row
from forkjoin_studio.model.values import is_formula
from forkjoin_studio.model.variables import with_variables

SLIDER_STEPS = 100
"""The slider's steps to either side."""


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling past must not change the model."""
        event.ignore()


class _Numbers(TextField):
    """It shows the values of its formulas as they are typed, and any fault once the entry is finished."""

    entry: FormulaEntry

    def __init__(self, value: Any, scope: Scope, blank: str, show: Callable[[Any], str]) -> None:
        super().__init__(value, show, self._read, blank, entry=FormulaEntry(scope.network.variables))
        self.scope, self.outcome, self._show = scope, Outcome(), show
        self.column.addWidget(self.outcome)
        self.entry.textChanged.connect(lambda: self._explain(finished=False))
        if scope.declared.takes_formulas and not scope.variable:
            self.entry.menu_opened.connect(self._extend_menu)
        self._explain(finished=True)

    def _read(self, text: str) -> Any:
        raise NotImplementedError

    def _under_cursor(self) -> tuple[int, int]:
        """Where the entry at the cursor starts and ends in the text."""
        return 0, len(self.entry.text())

    def _replace(self, span: tuple[int, int], formula: str) -> None:
        self.entry.setText(formula)

    def use_scope(self, scope: Scope) -> None:
        self.scope = scope
        self._explain(finished=True)

    def _explain(self, *, finished: bool) -> None:
        try:
            self.outcome.show_for(self.value() if self.entry.text() else None, self.scope, with_fault=finished)
        except ValueError as error:
            self.outcome.show_texts("" if self.outcome.isHidden() else "= ?", str(error) if finished else "")
        mark_refused(self.entry, bool(self.outcome.fault.text()))

    def finish(self) -> None:
        with suppress(ValueError):
            if re.search(r"[^\W\d]", self.entry.text()) and self.is_changed and (value := self.value()) is not None:
                # A unit gives way to the number that the model holds, and a bare formula gets its "=".
                self.entry.setText(self._show(value))
        self._explain(finished=True)
        super().finish()

    def _extend_menu(self, menu: QMenu) -> None:
        span, value = self._under_cursor(), None
        with suppress(ValueError):
            self.value()
            value = self.scope.reader.number(self.entry.text()[slice(*span)])
        offer_variable(menu, value, lambda: self._make_variable(span, value))

    def _make_variable(self, span: tuple[int, int], value: Entry | None) -> None:
        # The dialog takes the focus, which would enter the text and could replace this field.
        self.entry.blockSignals(True)
        name = self.scope.ask_name(self)
        self.entry.blockSignals(False)
        if name and value is not None:
            self.made[name] = value
            self.scope = replace(self.scope, network=with_variables(self.scope.network, self.made))
            self._replace(span, f"= {name}")
            self.finish()


class ListField(_Numbers):
    def __init__(self, value: Any, scope: Scope, blank: str = "") -> None:
        super().__init__(value, scope, blank, entries_text)

    def _read(self, text: str) -> list[Entry]:
        return self.scope.reader.numbers(text)

    def _spans(self) -> list[tuple[int, int]]:
        text, spans = self.entry.text(), [(0, 0)]
        for item in list_entries(text):
            start = text.index(item, spans[-1][1])
            spans.append((start, start + len(item)))
        return spans[1:]

    def _under_cursor(self) -> tuple[int, int]:
        cursor, spans = self.entry.cursorPosition(), self._spans() or [(0, 0)]
        return next((span for span in spans if cursor <= span[1]), spans[-1])

    def _replace(self, span: tuple[int, int], formula: str) -> None:
        text = self.entry.text()
        self.entry.setText("; ".join(formula if own == span else text[slice(*own)] for own in self._spans()))


class NumberField(_Numbers):
    """The slider springs back to its middle, so it reaches from a quarter to four times whatever the value is.

    The arrow keys step the value too. `gesture` is one object for the whole of a drag.
    """

    def __init__(self, value: Any, scope: Scope, blank: str = "") -> None:
        super().__init__(value, scope, blank, entry_text)
        self._from = 0.0
        self.slider = configured(
            _Slider(Qt.Orientation.Horizontal), minimum=-SLIDER_STEPS, maximum=SLIDER_STEPS, pageStep=10
        )
        self.slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.slider.setFixedWidth(58)
        self.column.insertLayout(0, row(self.entry, self.slider, stretch=self.entry))
        self.entry.installEventFilter(self)
        self.entry.textChanged.connect(self._offer_slider)
        self._offer_slider()
        self.slider.sliderPressed.connect(self._grab)
        self.slider.valueChanged.connect(self._slide)
        self.slider.sliderReleased.connect(self._release)

    @property
    def _whole(self) -> bool:
        return self.scope.declared.whole

    @property
    def _bounds(self) -> tuple[float, float]:
        return self.scope.declared.lowest, self.scope.declared.highest

    @property
    def _is_fraction(self) -> bool:
        """A chance or a loading. The slider reaches both ends of its range."""
        return self._bounds in ((0, 1), (-1, 1))

    def _read(self, text: str) -> Entry:
        return self.scope.reader.number(text)

    def _offer_slider(self) -> None:
        """A formula takes the slider's room."""
        self.slider.setEnabled(self._number() is not None)
        self.slider.setHidden(is_formula(self.entry.text()))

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
        if self._is_fraction:
            return round(value + part * (1 - value if part > 0 else value - self._bounds[0]), 3)
        if self._whole:
            return round(value + part * max(abs(value), 10))
        return float(f"{value * 4 ** (part * math.copysign(1, value)) if value else part:.3g}")

    def _step(self, sign: int) -> None:
        if (value := self._number()) is not None:
            self._put(
                value + sign
                if self._whole
                else round(value + sign / 100, 10)
                if self._is_fraction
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
