"""Small widgets in which users' text stays text. Qt would read `<b>` as markup and `&` as a shortcut."""

import html
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtWidgets import (
    QAbstractScrollArea,
    QApplication,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

W = TypeVar("W", bound=QWidget)


def configured(widget: W, **properties: str | float | QSize) -> W:
    """The widget, with these Qt properties set. An enum needs its own setter: PySide6 6.8 cannot pass one here."""
    for name, value in properties.items():
        if not widget.setProperty(name, value):
            raise AttributeError(f"{type(widget).__name__} has no property {name}")
    return widget


def label(text: str = "", style: str = "", *, wrap: bool = True) -> QLabel:
    """`style` is one of the theme's names: title, hint, error or notice."""
    widget = QLabel(text)
    widget.setObjectName(style)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    return widget


def show_text(widget: QLabel, text: str) -> None:
    """Set the text, and hide the label while it has none."""
    widget.setText(text)
    widget.setVisible(bool(text))


def button(text: str, action: Callable[[], object]) -> QPushButton:
    widget = QPushButton(text)
    widget.clicked.connect(lambda: action())
    return widget


def tooltip(text: str) -> str:
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def menu_text(text: str) -> str:
    return text.replace("&", "&&")


def offer_menu(widget: QWidget, fill: Callable[[QMenu], object]) -> None:
    """A right click on the widget opens a menu that `fill` fills."""

    def open_menu(point: QPoint) -> None:
        menu = QMenu(widget)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        fill(menu)
        # A scroll area gives the point in its viewport.
        area = widget.viewport() if isinstance(widget, QAbstractScrollArea) else widget
        menu.popup(area.mapToGlobal(point))

    widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
    widget.customContextMenuRequested.connect(open_menu)


def set_choices(box: QComboBox, choices: Mapping[str, object]) -> None:
    """Replace the box's entries without emitting signals, keeping the chosen one if it is still there."""
    chosen = box.currentText()
    box.blockSignals(True)
    box.clear()
    for text, value in choices.items():
        box.addItem(text, value)
    box.setCurrentIndex(max(box.findText(chosen), 0))
    box.blockSignals(False)
    box.view().setMinimumWidth(min(max((len(text) for text in choices), default=0) * 8 + 30, 520))


def row(*parts: QWidget | str, stretch: QWidget | None = None) -> QHBoxLayout:
    """Widgets side by side, with a text as a muted label."""
    line = QHBoxLayout()
    for part in parts:
        line.addWidget(label(part, "hint", wrap=False) if isinstance(part, str) else part, part is stretch)
    return line


def scrolled(*texts: QLabel) -> QScrollArea:
    """Texts under one another, which take what room is left and scroll if that is too little."""
    area, column = QScrollArea(widgetResizable=True), QVBoxLayout(page := QWidget())
    column.setContentsMargins(0, 0, 0, 0)
    for text in texts:
        column.addWidget(text)
    column.addStretch()
    area.setWidget(page)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
    area.setMinimumHeight(2 * area.fontMetrics().lineSpacing())
    return area


def choice(name: str, choices: Iterable[str] = (), letters: int = 8) -> QComboBox:
    """A box that stays narrow however long its entries are."""
    box = configured(QComboBox(), accessibleName=name, minimumContentsLength=letters)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    set_choices(box, dict.fromkeys(choices))
    return box


def finish_typing() -> None:
    """A value that is typed but not yet entered belongs to the model before it is saved or solved."""
    if field := QApplication.focusWidget():
        field.clearFocus()
        if field.isVisible():
            field.setFocus()
