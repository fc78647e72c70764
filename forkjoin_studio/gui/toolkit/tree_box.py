"""A combo box whose entries are picked from a tree, or found by typing any of their words."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QComboBox, QFrame, QLineEdit, QTreeWidget, QTreeWidgetItem, QVBoxLayout

from forkjoin_studio.gui.toolkit.widgets import configured, label, show_text, tooltip

MOST_UNFOLDED = 60
"""A tree with more entries opens with its branches folded."""

MOST_SHOWN = 3000

_KEY = Qt.ItemDataRole.UserRole


class Entry(NamedTuple):
    """`trail` holds the words of the branches above the entry, and then its own."""

    key: str
    trail: tuple[str, ...]

    @property
    def words(self) -> str:
        *branches, own = self.trail
        return f"{', '.join(branches)}: {own}" if branches else own


class TreeBox(QComboBox):
    """`unlisted` describes a key that is valid although it is not offered. `more` adds entries when the tree opens."""

    picked = Signal()

    def __init__(
        self, name: str, unlisted: Callable[[str], Entry | None], more: Callable[[], Iterable[Entry]] = tuple
    ) -> None:
        super().__init__()
        configured(self, accessibleName=name, minimumContentsLength=16)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.addItem("")
        self.key = ""
        self._entries: dict[str, Entry] = {}
        self._unlisted, self._more = unlisted, more
        self.popup = _Popup(self, unlisted, self._pick)

    def choose(self, key: str) -> None:
        """A key that is not valid is shown as it is."""
        entry = self._entries.get(key) or self._unlisted(key) or Entry(key, (key,))
        self.key = key
        self.setItemText(0, entry.words)
        self.setToolTip(tooltip("\n".join(dict.fromkeys([entry.words, key])).strip()))

    def offer(self, entries: Iterable[Entry]) -> bool:
        """Replace the entries. The chosen one follows a change of its name. False if it is gone and has given way."""
        before, self._entries = list(self._entries), {entry.key: entry for entry in entries}
        keys, is_kept = list(self._entries), True
        if self.key in before and self.key not in self._entries and not self._unlisted(self.key):
            is_kept = len(keys) == len(before)
            self.key = keys[before.index(self.key)] if is_kept else next(iter(keys), "")
        self.choose(self.key)
        return is_kept

    def showPopup(self) -> None:
        more = (entry for entry in self._more() if entry.key not in self._entries)
        self.popup.open([*self._entries.values(), *more], self.key)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.text().isprintable() and event.text().strip():
            self.showPopup()
            self.popup.filter.setText(event.text())
        elif event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.showPopup()
        else:
            super().keyPressEvent(event)

    def _pick(self, key: str) -> None:
        self.choose(key)
        self.picked.emit()


class _Popup(QFrame):
    def __init__(self, box: QComboBox, unlisted: Callable[[str], Entry | None], pick: Callable[[str], None]) -> None:
        super().__init__(box, Qt.WindowType.Popup)
        self.setFrameShape(QFrame.Shape.Box)
        self._box, self._unlisted, self._pick = box, unlisted, pick
        self._entries: Sequence[Entry] = ()
        self._chosen = ""
        self.filter = configured(QLineEdit(), placeholderText="Type to find", accessibleName="Find")
        self.tree = configured(QTreeWidget(), headerHidden=True, uniformRowHeights=True, expandsOnDoubleClick=False)
        self.tree.setStyleSheet("QTreeView::item { padding: 2px }")
        self.tree.setFrameShape(QFrame.Shape.NoFrame)
        self.tree.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.note = label(style="hint")
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 4)
        for widget in (self.filter, self.tree, self.note):
            column.addWidget(widget)
        self.filter.installEventFilter(self)
        self.filter.textChanged.connect(self._fill)
        self.filter.returnPressed.connect(lambda: self._activate(self.tree.currentItem()))
        self.tree.itemClicked.connect(self._activate)

    def open(self, entries: Sequence[Entry], chosen: str) -> None:
        """Below the box, or above it where the screen ends."""
        self._entries, self._chosen = entries, chosen
        self.filter.clear()
        self._fill()
        screen, corner = self._box.screen().availableGeometry(), self._box.mapToGlobal(QPoint(0, 0))
        lines = len(entries) + len({entry.trail[:-1] for entry in entries}) + 4
        height = min(lines * max(self.tree.sizeHintForRow(0), 14), 420, screen.height() // 2)
        self.resize(max(self._box.width(), 340), max(height, 160))
        below = corner.y() + self._box.height()
        top = below if below + self.height() <= screen.bottom() else corner.y() - self.height()
        self.move(max(min(corner.x(), screen.right() - self.width()), screen.left()), max(top, screen.top()))
        self.show()
        self.tree.scrollTo(self.tree.currentIndex())
        self.filter.setFocus()

    def _matches(self) -> list[Entry]:
        text = self.filter.text().strip()
        words = text.casefold().split()
        found = [e for e in self._entries if all(word in f"{e.words} {e.key}".casefold() for word in words)]
        return found or list(filter(None, [self._unlisted(text)]))

    def _fill(self) -> None:
        found = self._matches()
        self.tree.clear()
        items: dict[tuple[str, ...], QTreeWidgetItem] = {(): self.tree.invisibleRootItem()}
        leaves: dict[str, QTreeWidgetItem] = {}
        for key, trail in found[:MOST_SHOWN]:
            for depth in range(1, len(trail)):
                if trail[:depth] not in items:
                    items[trail[:depth]] = QTreeWidgetItem(items[trail[: depth - 1]], [trail[depth - 1]])
            leaves[key] = QTreeWidgetItem(items[trail[:-1]], [trail[-1]])
            leaves[key].setData(0, _KEY, key)
            leaves[key].setToolTip(0, tooltip(key))
        if len(found) <= MOST_UNFOLDED:
            self.tree.expandAll()
        if leaves:
            first = next(iter(leaves.values()))
            self.tree.setCurrentItem(first if self.filter.text() else leaves.get(self._chosen, first))
        others = f"Type to find the other {len(found) - MOST_SHOWN:,}." if len(found) > MOST_SHOWN else ""
        show_text(self.note, others if found else "Nothing has these words.")

    def _activate(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and item.childCount():
            item.setExpanded(not item.isExpanded())
        elif item is not None:
            self.hide()
            self._pick(item.data(0, _KEY))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The keys that move through a list go from the filter to the tree."""
        moves = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in moves:
            QApplication.sendEvent(self.tree, event)
            return True
        return False
