"""Small widgets and dialogs in which users' text stays text. Qt would read `<b>` as markup and `&` as a shortcut."""

import html
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QMessageBox,
    QPushButton,
    QWidget,
)

W = TypeVar("W", bound=QWidget)

Button = QMessageBox.StandardButton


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


def offer(box: QComboBox, choices: Mapping[str, object]) -> None:
    """Replace the box's entries quietly, keeping the chosen one if it is still there."""
    chosen = box.currentText()
    box.blockSignals(True)
    box.clear()
    for text, value in choices.items():
        box.addItem(text, value)
    box.setCurrentIndex(max(box.findText(chosen), 0))
    box.blockSignals(False)
    box.view().setMinimumWidth(min(max((len(text) for text in choices), default=0) * 8 + 30, 520))


def tell(parent: QWidget | None, text: str, details: str = "", buttons: Button = Button.Ok) -> Button:
    """Show a message, and return the button that was pressed."""
    box = QMessageBox(QMessageBox.Icon.Warning, "ForkJoin Studio", "", buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    lines = text.splitlines()
    box.setText("\n".join(lines[:12]) + ("\n…" if len(lines) > 12 else ""))
    box.setDetailedText(details or (text if len(lines) > 12 else ""))
    return Button(box.exec())


def ask(parent: QWidget, title: str, fields: Mapping[str, QWidget], hint: str = "") -> bool:
    """Show these fields in a dialog. True if it is accepted."""
    dialog = configured(QDialog(parent), windowTitle=title)
    rows = QFormLayout(dialog)
    for name, field in fields.items():
        rows.addRow(name, field)
    if hint:
        rows.addRow(label(hint, "hint"))
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    rows.addRow(buttons)
    accepted = bool(dialog.exec())
    # The dialog ends with this call, and would take the fields with it before the caller has read them.
    for field in fields.values():
        field.setParent(None)
    return accepted


def row(*parts: QWidget | str, stretch: QWidget | None = None) -> QHBoxLayout:
    """Widgets side by side, with a text as a quiet label."""
    line = QHBoxLayout()
    for part in parts:
        line.addWidget(label(part, "hint", wrap=False) if isinstance(part, str) else part, part is stretch)
    return line


def choice(name: str, choices: Iterable[str] = (), letters: int = 8) -> QComboBox:
    """A box that stays narrow however long its entries are."""
    box = configured(QComboBox(), accessibleName=name, minimumContentsLength=letters)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    offer(box, dict.fromkeys(choices))
    return box


def ask_path(parent: QWidget, title: str, kinds: Mapping[str, str], suggested: Path | None = None) -> Path | None:
    """A file to open or, with a suggested name, one to write. `kinds` maps a suffix to its name."""
    dialog = QFileDialog(parent, title, parent.window().property("folder") or "")
    filters = {f"{name} (*{suffix})": suffix for suffix, name in kinds.items()}
    patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in kinds)
    dialog.setNameFilters([*filters] if suggested else [f"Files that can be opened ({patterns})", "All files (*)"])
    if suggested:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(next(iter(kinds)))
        dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters[chosen]))
        dialog.selectFile(str(suggested))
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    if not dialog.exec():
        return None
    path = Path(dialog.selectedFiles()[0])
    parent.window().setProperty("folder", str(path.parent))
    if suggested and path.suffix.lower() not in kinds:
        # Qt adds no suffix to a name with a dot in it, such as "load 0.8".
        path = path.with_name(f"{path.name}.{dialog.defaultSuffix()}")
        question = f"{path.name} exists already. Replace it?"
        if path.exists() and tell(parent, question, buttons=Button.Yes | Button.No) != Button.Yes:
            return None
    return path
