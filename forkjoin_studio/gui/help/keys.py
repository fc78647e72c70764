"""The page of keys, which is made from the menus."""

from collections.abc import Iterable, Iterator

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QMenu

CANVAS = {
    "Move the selection": "the arrow keys",
    "Select nothing, or abandon a drag": "Esc",
    "Pan": "drag with the right or middle button, or with Space held",
    "Add to the selection": "Ctrl-click or Shift-click",
    "Ignore the grid": "hold Alt while dragging",
    "Open the selection's menu": "right-click, or the Menu key",
}
"""What the canvas handles by itself, without a command."""


def _plain(title: str) -> str:
    return title.replace("&", "").rstrip("…")


def _rows(menu: QMenu) -> Iterator[str]:
    for inner in (menu, *menu.findChildren(QMenu)):
        path = "" if inner is menu else f"{_plain(inner.title())} ▸ "
        for action in (action for action in inner.actions() if action.shortcuts()):
            first, *others = (key.toString(QKeySequence.SequenceFormat.NativeText) for key in action.shortcuts())
            # Qt's other keys include some that few keyboards have, such as Undo and F14.
            words = (f"`{key}`" for key in (first, *(key for key in others if not key.isalnum())))
            yield f"| {path}{_plain(action.text())} | {' or '.join(words)} |"


def keys_page(menus: Iterable[QMenu]) -> str:
    """As Markdown."""
    tables = {_plain(menu.title()): list(_rows(menu)) for menu in menus}
    tables["On the canvas"] = [f"| {what} | {how} |" for what, how in CANVAS.items()]
    lines = ["# Keys"]
    for title, rows in tables.items():
        lines += ["", f"## {title}", "", "| Command | Keys |", "|---|---|", *rows] if rows else []
    return "\n".join(lines)
