"""The window that shows the manual: its contents, a search, and one page."""

from pathlib import Path

from PySide6.QtCore import QRegularExpression, Qt, QTimer, QUrl
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QKeySequence,
    QResizeEvent,
    QShortcut,
    QTextCursor,
    QTextDocument,
)
from PySide6.QtWidgets import (
    QLineEdit,
    QSplitter,
    QTextBrowser,
    QTextEdit,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from forkjoin_studio.data_files import DOCS
from forkjoin_studio.gui.help.pages import Page, page, page_names, rendered
from forkjoin_studio.gui.help.topics import Topic
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.widgets import button, configured, label, row, show_text

KEYS = "keys"
"""The link to the page of keys, which is no file."""

_LINK = Qt.ItemDataRole.UserRole
_MARGIN = 18


def _style() -> str:
    colours = theme.now
    return f"""
h2, h3 {{ margin-top: 20px; }}
a {{ color: {colours.accent}; }}
pre {{ background-color: {colours.panel}; white-space: pre-wrap; }}
table {{ border-collapse: collapse; margin: 6px 0; }}
th, td {{ border: 1px solid {colours.line}; padding: 4px 8px; }}
th {{ background-color: {colours.panel}; text-align: left; }}
"""


class _Text(QTextBrowser):
    """A source is a link of the manual, such as `models.md#nodes`. The browser keeps the way back and forward."""

    def __init__(self, keys: Page) -> None:
        super().__init__()
        self._keys = keys
        self.setOpenLinks(False)
        self.setAccessibleName("Page")
        self.document().setDocumentMargin(_MARGIN)
        self.document().setDefaultStyleSheet(_style())
        self._pictures: set[str] = set()
        self._refit = QTimer(self, singleShot=True, interval=100)
        self._refit.timeout.connect(self._fit_pictures)

    def page(self, name: str) -> Page:
        return self._keys if name == KEYS else page(name)

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        path = QUrl(name).path().lstrip("/")
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return self.page(path).html
        self._pictures.add(QUrl(name).toString())
        return self._fitted(DOCS / path)

    def _fitted(self, path: Path) -> QImage:
        """Qt would let a wide picture stick out, or shrink it coarsely."""
        picture, density = QImage(str(path)), self.devicePixelRatioF()
        if picture.isNull():
            return picture
        width = min(picture.width(), max(self.width() - 2 * _MARGIN - 24, 200))
        picture = picture.scaledToWidth(round(width * density), Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(density)
        return picture

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._refit.start()

    def _fit_pictures(self) -> None:
        document, kind = self.document(), QTextDocument.ResourceType.ImageResource.value
        for name in list(self._pictures):
            document.addResource(kind, QUrl(name), self.loadResource(kind, name))
        if self._pictures:
            document.markContentsDirty(0, document.characterCount())

    def restyle(self) -> None:
        position = self.verticalScrollBar().value()
        self.document().setDefaultStyleSheet(_style())
        if not self.source().isEmpty():
            self.reload()
        self.verticalScrollBar().setValue(position)


class Manual(QWidget):
    def __init__(self, parent: QWidget, keys: str) -> None:
        """`keys` is the page of keys, in Markdown."""
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Manual — ForkJoin Studio")
        self.text, self.summary = _Text(rendered(keys)), label(style="notice")
        self.contents = configured(QTreeWidget(), headerHidden=True, accessibleName="Contents")
        self.search = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        back, forward = button("Back", self.text.backward), button("Forward", self.text.forward)
        for one, available in ((back, self.text.backwardAvailable), (forward, self.text.forwardAvailable)):
            one.setEnabled(False)
            available.connect(one.setEnabled)
        left, right = QVBoxLayout(QWidget(self)), QVBoxLayout(QWidget(self))
        left.addLayout(row(back, forward))
        splitter = QSplitter()
        for column, first, second in ((left, self.search, self.contents), (right, self.summary, self.text)):
            column.setContentsMargins(0, 0, 0, 0)
            column.addWidget(first)
            column.addWidget(second, 1)
            splitter.addWidget(second.parentWidget() or second)
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([260, 800])
        QVBoxLayout(self).addWidget(splitter)
        self.resize(1080, 700)
        self._list_contents()
        self.text.anchorClicked.connect(self._follow)
        self.text.sourceChanged.connect(self._follow_source)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._open_first_found)
        for signal in (self.contents.itemClicked, self.contents.itemActivated):
            signal.connect(self._choose)
        QShortcut(QKeySequence.StandardKey.Find, self, self.search.setFocus)
        QShortcut(QKeySequence.StandardKey.Close, self, self.close)
        QShortcut(QKeySequence.StandardKey.Cancel, self, self.close)

    def _list_contents(self) -> None:
        self._entries: list[tuple[QTreeWidgetItem, str]] = []
        """Each with the text of its section, in lower case. A page comes before its sections."""
        for name in (*page_names(), KEYS):
            top = None
            for section in self.text.page(name).sections:
                item = QTreeWidgetItem(top or self.contents, [section.title])
                item.setData(0, _LINK, f"{name}#{section.anchor}" if top else name)
                item.setToolTip(0, section.title)
                self._entries.append((item, f"{section.title}\n{section.text}".casefold()))
                top = top or item

    def explain(self, topic: Topic) -> None:
        self.show()
        self.raise_()
        self.activateWindow()
        self.text.setFocus()
        self._open(topic.link, [topic.key] if topic.key else [], whole_words=True)
        show_text(self.summary, topic.summary)

    def _open(self, link: str, words: list[str], *, whole_words: bool = False) -> None:
        """The words are marked in the page."""
        self.text.setSource(QUrl(f"manual:/{link}"), QTextDocument.ResourceType.HtmlResource)
        edge = r"\b" if whole_words else ""
        pattern = QRegularExpression("|".join(edge + QRegularExpression.escape(word) + edge for word in words))
        marks, cursor = [], QTextCursor()
        while words and not (cursor := self.text.document().find(pattern, cursor)).isNull():
            mark = QTextEdit.ExtraSelection()
            mark.cursor = cursor
            mark.format.setBackground(QColor(theme.now.loads[3]))
            marks.append(mark)
        self.text.setExtraSelections(marks)

    def _follow(self, url: QUrl) -> None:
        """Only a link to the web leaves this window."""
        if url.scheme() in ("http", "https"):
            QDesktopServices.openUrl(url)
        else:
            self._open(self.text.source().resolved(url).toString().removeprefix("manual:/"), [])

    def _follow_source(self, url: QUrl) -> None:
        self.summary.hide()
        self.text.setExtraSelections([])
        link = url.toString().removeprefix("manual:/")
        for item, _ in self._entries:
            if item.data(0, _LINK) == link:
                self.contents.setCurrentItem(item)

    def _choose(self, item: QTreeWidgetItem) -> None:
        self._open(item.data(0, _LINK), self.search.text().split())

    def _found(self) -> list[QTreeWidgetItem]:
        words = self.search.text().casefold().split()
        return [item for item, text in self._entries if all(word in text for word in words)]

    def _filter(self, text: str) -> None:
        for item, _ in self._entries:
            item.setHidden(True)
        found = self._found()
        for item in found:
            item.setHidden(False)
            (item.parent() or item).setHidden(False)
        self.contents.expandAll() if text.strip() else self.contents.collapseAll()
        show_text(self.summary, "" if found else "No section of the manual has all of these words.")

    def _open_first_found(self) -> None:
        """A section with the words in its title is preferred."""
        text = self.search.text().strip().casefold()
        if found := self._found():
            self._choose(min(found, key=lambda item: text not in item.text(0).casefold()))
