"""Any table of the window as a CSV file."""

import re
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QMenu, QTableView, QWidget

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.tables import save_csv, with_full_digits
from forkjoin_studio.gui.toolkit.dialogs import ask_path
from forkjoin_studio.gui.toolkit.widgets import offer_menu

MOST_CELLS = 1_000_000

_SIGNED = re.compile(r"(-\d+(\.\d+)?(e[-+]?\d+)?)|([-+]\d+(\.\d+)?)%")


def _signed_as_number(text: str) -> object:
    """A negative number or a change in percent, which would otherwise be guarded as text that starts like a formula."""
    if type(text) is not str or not (match := _SIGNED.fullmatch(text)):
        return text
    return float(match[1] or f"{match[4]}e-2")


def _cell(view: QTableView, row: int, column: int) -> object:
    """What is being edited has all its digits, and a formula in place of its value."""
    index = view.model().index(row, column)
    if isinstance(entry := view.indexWidget(index), QLineEdit):
        return entry.text()
    return _signed_as_number(view.model().data(index, Qt.ItemDataRole.EditRole) or "")


def _is_outdated(widget: QWidget | None) -> bool:
    """Whether a panel round the widget says so, or has greyed it out."""
    return widget is not None and (
        not widget.isEnabled() or getattr(widget, "is_outdated", False) or _is_outdated(widget.parentWidget())
    )


def rows_of(view: QTableView) -> list[list[object]]:
    """The table as it is shown, with full digits. A row without a title gets that of the row above."""
    model = view.model()
    rows, columns = range(model.rowCount(view.rootIndex())), range(model.columnCount(view.rootIndex()))
    if len(rows) * len(columns) > MOST_CELLS:
        raise ForkJoinError(f"This table has {len(rows) * len(columns):,} cells. At most {MOST_CELLS:,} are exported.")
    heading = [" ".join(str(model.headerData(j, Qt.Orientation.Horizontal) or "").splitlines()) for j in columns]
    lines = [[_cell(view, i, j) for j in columns] for i in rows]
    titles = [] if view.verticalHeader().isHidden() else [model.headerData(i, Qt.Orientation.Vertical) for i in rows]
    if any(titles):
        heading, title = ["", *heading], ""
        for line, own in zip(lines, titles, strict=True):
            line.insert(0, title := own or title)
    if _is_outdated(view):
        heading = [f"{title} (outdated)".strip() for title in heading]
    table = with_full_digits(heading, lines)
    return table[1:] if view.horizontalHeader().isHidden() else table


def export_table(view: QTableView, suggested: Path = Path("table")) -> None:
    if not (rows := rows_of(view)) or not view.model().rowCount(view.rootIndex()):
        raise ForkJoinError("The table is empty.")
    if path := ask_path(view, "Export table", {".csv": "CSV table"}, suggested):
        save_csv(path, rows)


def add_export(menu: QMenu, view: QTableView) -> None:
    menu.addAction("Export table…", lambda: export_table(view))


def offer_export(view: QTableView) -> None:
    """By a right click, for a table that has no menu of its own."""
    offer_menu(view, lambda menu: add_export(menu, view))
