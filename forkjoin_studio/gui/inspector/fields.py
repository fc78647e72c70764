"""Editors of single values. Each keeps its value untouched until the user changes it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFocusEvent, QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QPlainTextEdit, QVBoxLayout, QWidget

from forkjoin_studio.gui.toolkit.widgets import menu_text, set_choices


class Field(QWidget):
    """`value` raises ValueError, with a sentence, while the entry cannot be read. A `wide` field needs a whole row."""

    edited = Signal()
    wide = False

    def __init__(self) -> None:
        super().__init__()
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(4)
        self.touched = False
        self.drag: object = None
        self.made: dict[str, Any] = {}
        """The variables that "Make this a variable" has made here. The form's owner adds them to the project."""
        self.edited.connect(self._touch)

    def _touch(self) -> None:
        self.touched = True

    @property
    def gesture(self) -> object:
        """An object that identifies the slider drag in progress, if there is one."""
        return next((field.drag for field in self.findChildren(Field) if field.drag), None)

    @property
    def new_variables(self) -> dict[str, Any]:
        """Those made in this field and in the fields inside it."""
        return {name: value for field in (self, *self.findChildren(Field)) for name, value in field.made.items()}

    def show_mixed(self, others: Sequence[Any]) -> None:
        """The field edits several parts, which have these values. It shows "mixed" if they differ."""

    def applied_to(self, other: Any) -> Any:
        """Another part's value, with what the user has changed here."""
        return self.value() if self.touched else other

    def value(self) -> Any:
        raise NotImplementedError


class _Lines(QPlainTextEdit):
    editingFinished = Signal()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.editingFinished.emit()

    def text(self) -> str:
        return self.toPlainText()

    def setText(self, text: str) -> None:
        self.setPlainText(text)


class TextField(Field):
    """An empty entry is None where `blank` says what that means."""

    def __init__(
        self,
        value: Any,
        show: Callable[[Any], str],
        parse: Callable[[str], Any],
        blank: str = "",
        *,
        lines: bool = False,
        entry: QLineEdit | None = None,
    ) -> None:
        super().__init__()
        self.wide = lines
        self.is_pending = False
        """It has been entered since the model last took the form's values."""
        self.entry = _Lines() if lines else entry or QLineEdit()
        if isinstance(self.entry, _Lines):
            self.entry.setFixedHeight(76)
            self.entry.setTabChangesFocus(True)
        else:
            self.entry.setMaxLength(2**31 - 1)
        self.entry.setPlaceholderText(blank)
        self.entry.setText("" if value is None else show(value))
        if isinstance(self.entry, QLineEdit):
            self.entry.setCursorPosition(0)
        self._value, self._parse, self._blank = value, parse, blank
        self._first = self._last = self.entry.text()
        self.column.addWidget(self.entry)
        self.entry.editingFinished.connect(self.finish)

    @property
    def is_changed(self) -> bool:
        """Its text is not what was last entered."""
        return self.entry.text() != self._last

    def finish(self) -> None:
        if self.is_changed:
            self._last, self.is_pending = self.entry.text(), True
            self.edited.emit()

    def show_text(self, text: str) -> None:
        """For a change that follows from another field's, and is submitted with that."""
        self._last, self.touched = text, True
        self.entry.setText(text)

    def clear(self) -> None:
        self.show_text("")

    def show_mixed(self, others: Sequence[Any]) -> None:
        if any(other != self._value for other in others):
            self._first = self._last = ""
            self.entry.setText("")
            self.entry.setPlaceholderText("mixed")

    def value(self) -> Any:
        text = self.entry.text()
        if text == self._first:
            return self._value
        return None if self._blank and not text.strip() else self._parse(text)


class _Box(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling past must not change the model."""
        event.ignore()


class ChoiceField(Field):
    def __init__(self, value: object, choices: Mapping[str, object]) -> None:
        super().__init__()
        self._values = list(choices.values())
        self.box = _Box()
        self.box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        set_choices(self.box, dict.fromkeys(choices))
        self.box.setCurrentIndex(self._values.index(value))
        self.column.addWidget(self.box)
        self.box.currentIndexChanged.connect(lambda _: self.edited.emit())

    def show_value(self, value: object) -> None:
        self.box.blockSignals(True)
        self.box.setCurrentIndex(self._values.index(value))
        self.box.blockSignals(False)
        self.touched = True

    def show_mixed(self, others: Sequence[Any]) -> None:
        if any(other != self.value() for other in others):
            self.box.blockSignals(True)
            self._values.append(self.value())
            self.box.addItem("mixed")
            self.box.setCurrentIndex(len(self._values) - 1)
            self.box.blockSignals(False)

    def value(self) -> Any:
        return self._values[self.box.currentIndex()]


class FlagField(Field):
    def __init__(self, value: bool) -> None:
        super().__init__()
        self.box = QCheckBox()
        self.box.setChecked(value)
        self.column.addWidget(self.box)
        self.box.toggled.connect(lambda _: self.edited.emit())

    def show_mixed(self, others: Sequence[Any]) -> None:
        self.box.setText("mixed" if any(other != self.value() for other in others) else "")

    def value(self) -> bool:
        return self.box.isChecked()


class NamesField(Field):
    """Any of the names; None where none is ticked."""

    def __init__(self, value: Sequence[str] | None, names: Sequence[str]) -> None:
        super().__init__()
        self._boxes = {name: QCheckBox(menu_text(name)) for name in dict.fromkeys([*(value or ()), *names])}
        for name, box in self._boxes.items():
            box.setChecked(name in (value or ()))
            box.toggled.connect(lambda _: self.edited.emit())
            self.column.addWidget(box)

    def value(self) -> list[str] | None:
        return [name for name, box in self._boxes.items() if box.isChecked()] or None
