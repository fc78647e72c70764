"""Small editors that open on the canvas itself: a searchable list, and text in place."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QLineEdit, QListWidget, QPlainTextEdit, QVBoxLayout, QWidget

Choices = Mapping[str, Callable[[], object]]
MOST_LISTED = 200


def matching(choices: Choices, text: str) -> Choices:
    """The choices that contain every word of the text. Those that begin with it come first."""
    words = text.casefold().split()
    found = [title for title in choices if all(word in title.casefold() for word in words)]
    return {
        title: choices[title]
        for title in sorted(found, key=lambda title: not title.casefold().startswith(text.casefold()))
    }


class _Popup(QFrame):
    """Enter accepts and Esc abandons. The focus then returns to the canvas."""

    def __init__(self, parent: QWidget, entry: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("card")
        self._owner, self._open = parent, True
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(3, 3, 3, 3)
        self.column.addWidget(entry)
        entry.installEventFilter(self)

    def place(self, area: QRect, entry: QWidget) -> None:
        room = self._owner.rect()
        area.setHeight(min(area.height(), room.height()))
        area.moveTo(
            max(min(area.x(), room.width() - area.width()), 0), max(min(area.y(), room.height() - area.height()), 0)
        )
        self.setGeometry(area)
        self.show()
        entry.setFocus()

    def end(self, then: Callable[[], object] | None = None) -> None:
        if self._open:
            self._open = False
            self._owner.setFocus()
            self.hide()
            self.deleteLater()
            if then:
                then()

    def press(self, event: QKeyEvent) -> bool:
        raise NotImplementedError

    def leave(self) -> None:
        self.end()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusOut:
            self.leave()
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.KeyPress:
            return False
        if event.key() == Qt.Key.Key_Escape:
            self.end()
            return True
        return self.press(event)


def _is_enter(event: QKeyEvent) -> bool:
    return (
        event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        and not event.modifiers() & Qt.KeyboardModifier.ShiftModifier
    )


class Picker(_Popup):
    """`search` gives the choices for what has been typed."""

    def __init__(self, parent: QWidget, point: QPoint, hint: str, search: Callable[[str], Choices]) -> None:
        entry = QLineEdit(placeholderText=hint)
        super().__init__(parent, entry)
        self.entry, self.list, self._search = entry, QListWidget(), search
        self.column.addWidget(self.list)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusProxy(entry)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        entry.textChanged.connect(self._filter)
        self.list.itemClicked.connect(lambda item: self.end(self._actions[self.list.row(item)]))
        self._filter("")
        self.place(QRect(point.x(), point.y(), 300, 230), entry)

    def _filter(self, text: str) -> None:
        choices = self._search(text.strip())
        self._actions = list(choices.values())
        self.list.clear()
        self.list.addItems(list(choices)[:MOST_LISTED])
        self.list.setCurrentRow(0)

    def press(self, event: QKeyEvent) -> bool:
        if _is_enter(event) and self.list.count():
            self.end(self._actions[self.list.currentRow()])
        elif event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down) and self.list.count():
            self.list.setCurrentRow(
                (self.list.currentRow() + (1 if event.key() == Qt.Key.Key_Down else -1)) % self.list.count()
            )
        else:
            return False
        return True


class InlineEditor(_Popup):
    """Edits text in place. Losing the focus accepts it, as Enter does. With `lines`, Shift+Enter breaks a line."""

    def __init__(
        self, parent: QWidget, area: QRect, text: str, accept: Callable[[str], object], *, lines: bool
    ) -> None:
        entry = QPlainTextEdit(plainText=text) if lines else QLineEdit(text)
        super().__init__(parent, entry)
        self.entry, self._accept = entry, accept
        entry.selectAll()
        self.place(area, entry)

    def leave(self) -> None:
        text = self.entry.text() if isinstance(self.entry, QLineEdit) else self.entry.toPlainText()
        self.end(lambda: self._accept(text))

    def press(self, event: QKeyEvent) -> bool:
        if _is_enter(event):
            self.leave()
        return _is_enter(event)
