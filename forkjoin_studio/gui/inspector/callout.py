"""The message that floats over a panel, so that no field moves when it comes or goes."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt
from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QApplication, QFrame, QPushButton, QScrollArea, QToolButton, QVBoxLayout, QWidget

from forkjoin_studio.gui.toolkit.widgets import configured, label, row

MARGIN = 6
LONGEST = 500


class Callout(QFrame):
    """It lies at the foot of a scroll area, or at the top if it would cover the pointer or the field being edited."""

    def __init__(self, area: QScrollArea) -> None:
        super().__init__(area)
        self.setObjectName("card")
        self._area = area
        self._action: Callable[[], object] | None = None
        self.message, self.button = label(style="error"), QPushButton()
        close = configured(QToolButton(), text="×", autoRaise=True, accessibleName="Hide this message")
        for one in (self.button, close):
            one.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        close.clicked.connect(self.hide)
        self.button.clicked.connect(lambda: self._action and self._action())
        line, column = row(self.message, stretch=self.message), QVBoxLayout(self)
        line.addWidget(close, 0, Qt.AlignmentFlag.AlignTop)
        column.addLayout(line)
        column.addWidget(self.button, 0, Qt.AlignmentFlag.AlignLeft)
        area.viewport().installEventFilter(self)
        self.hide()

    def say(self, text: str, offer: str = "", action: Callable[[], object] | None = None) -> None:
        """An empty text hides it. `offer` is the text of a button for the `action`."""
        self.message.setText(text if len(text) <= LONGEST else f"{text[:LONGEST]}…")
        self.button.setText(offer)
        self.button.setVisible(bool(offer))
        self._action = action
        self.setVisible(bool(text))
        self._place()

    def _place(self) -> None:
        room = self._area.viewport().geometry().adjusted(MARGIN, MARGIN, -MARGIN, -MARGIN)
        height = self.heightForWidth(room.width())
        top = QRect(room.left(), room.top(), room.width(), height)
        foot, in_use = top.translated(0, room.height() - height), [self._area.mapFromGlobal(QCursor.pos())]
        if (field := QApplication.focusWidget()) and self._area.viewport().isAncestorOf(field):
            in_use.append(field.mapTo(self._area, QPoint(field.width() // 2, field.height())))
        self.setGeometry(min(foot, top, key=lambda place: sum(map(place.contains, in_use))))
        self.raise_()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and not self.isHidden():
            self._place()
        return False


def callout_over(widget: QWidget) -> Callout | None:
    """That of the scroll area which holds the widget."""
    holder = widget.parentWidget()
    while holder and not isinstance(holder, QScrollArea):
        holder = holder.parentWidget()
    return holder.findChild(Callout) if holder else None


def mark_refused(entry: QWidget, refused: bool) -> None:
    """The theme outlines an entry that has this mark."""
    if bool(entry.property("refused")) != refused:
        entry.setProperty("refused", refused)
        entry.style().polish(entry)
