"""The standard dialogs: a message, a few fields, and the choice of a file."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QMessageBox,
    QWidget,
)

from forkjoin_studio.gui.toolkit.widgets import configured, label

Button = QMessageBox.StandardButton


def show_message(parent: QWidget | None, text: str, details: str = "", buttons: Button = Button.Ok) -> Button:
    """Show a message, and return the button that was pressed."""
    box = QMessageBox(QMessageBox.Icon.Warning, "ForkJoin Studio", "", buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    lines = text.splitlines()
    box.setText("\n".join(lines[:12]) + ("\n…" if len(lines) > 12 else ""))
    box.setDetailedText(details or (text if len(lines) > 12 else ""))
    return Button(box.exec())


def ask_fields(parent: QWidget, title: str, fields: Mapping[str, QWidget], hint: str = "") -> bool:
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


def _filters_to_open(suffixes: Iterable[str]) -> list[str]:
    patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in suffixes)
    return [f"Files that can be opened ({patterns})", "All files (*)"]


def ask_paths(parent: QWidget, title: str, suffixes: Iterable[str], *, folder: bool = False) -> list[Path]:
    """Any number of files to open, or one folder. No system's dialog offers both at once."""
    dialog = QFileDialog(parent, title, parent.window().property("folder") or "")
    if not folder:
        dialog.setNameFilters(_filters_to_open(suffixes))
    dialog.setFileMode(QFileDialog.FileMode.Directory if folder else QFileDialog.FileMode.ExistingFiles)
    paths = [Path(name) for name in dialog.selectedFiles()] if dialog.exec() else []
    if paths:
        parent.window().setProperty("folder", str(paths[0].parent))
    return paths


def ask_path(parent: QWidget, title: str, kinds: Mapping[str, str], suggested: Path | None = None) -> Path | None:
    """A file to open or, with a suggested name, one to write. `kinds` maps a suffix to its name."""
    dialog = QFileDialog(parent, title, parent.window().property("folder") or "")
    filters = {f"{name} (*{suffix})": suffix for suffix, name in kinds.items()}
    dialog.setNameFilters([*filters] if suggested else _filters_to_open(kinds))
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
        if path.exists() and show_message(parent, question, buttons=Button.Yes | Button.No) != Button.Yes:
            return None
    return path
