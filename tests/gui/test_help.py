import re

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QKeySequence, QTextDocument
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from forkjoin_studio.data_files import DOCS
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.help import pages, topics
from forkjoin_studio.gui.project.selection import Selection
from tests.networks import exp, queue


def is_true(link):
    name, _, anchor = link.partition("#")
    is_shipped = (DOCS / name).is_file() and ".." not in name
    return is_shipped and (not anchor or anchor in [section.anchor for section in pages.page(name).sections])


def test_f1_leads_to_headings_that_the_manual_has():
    tables = (topics.PLACES, topics.PARTS, topics.FIELDS, topics.TABS)
    links = {topics.START, topics.GLOSSARY, *(link for table in tables for link in table.values())}
    links |= {topics.of_rule(rule).link for rule in edits.OFFERS.values()}
    assert sorted(link for link in links if not is_true(link)) == []


def test_the_manuals_links_and_pictures_stay_within_what_is_shipped():
    for name in pages.page_names():
        links = re.findall(r'(?:href|src)="(?!https?:)([^"]*)"', pages.page(name).html)
        assert [link for link in links if not is_true(name + link if link.startswith("#") else link)] == [], name


def test_headings_get_githubs_anchors():
    page = pages.rendered("# What `auto` does, and why?\n\n```sh\n# no heading\n```\n## M/D/n\n## M/D/n\n<b>")
    assert [section.anchor for section in page.sections] == ["what-auto-does-and-why", "mdn", "mdn-1"]
    assert "<b>" not in page.html


def test_f1_explains_what_has_the_focus_or_is_selected(user):
    window = user.window
    user.document.open(edits.group(queue(exp(2), patience=exp(1)), ["S"]))

    def f1(widget):
        window.activateWindow()
        widget.setFocus()
        user.qtbot.waitUntil(lambda: QApplication.activeWindow() is window)
        QTest.keyClick(widget, Qt.Key.Key_F1)
        manual = window.commands.manual
        return manual.text.source().toString().removeprefix("manual:/"), manual.summary.text().split(".")[0]

    user.document.select(Selection(groups=frozenset(user.network.groups_by_id)))
    assert f1(user.canvas) == (topics.PARTS["Group"], "Group")
    user.document.select(Selection.of(edge=user.network.edge_ids[0]))
    assert f1(user.canvas) == (topics.PARTS["Edge"], "Edge")
    user.click("S")
    assert f1(user.canvas) == (topics.PARTS["Station"], "Station")
    assert f1(user.field("discipline").box) == (topics.FIELDS["discipline"], "Discipline")
    assert f1(user.field("service/rate").entry) == (topics.FIELDS["service"], "Rate")
    assert f1(user.field("patience").choice.box)[0] == topics.PLACES["station rules"]
    palette, tabs = window.node_palette, window.dock.tabs
    palette.setCurrentItem(palette.findItems("Timeout", Qt.MatchFlag.MatchExactly)[0])
    assert f1(palette)[0] == topics.PLACES["group rules"]
    bar = tabs.tabBar()
    QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(tabs.indexOf(window.dock.sizing)).center())
    assert f1(window.focusWidget()) == (topics.TABS["Size"], "")
    assert {tabs.tabText(index) for index in range(tabs.count())} == topics.TABS.keys()
    assert window.commands.manual.text.verticalScrollBar().value() > 0 or "#" not in topics.TABS["Size"]


def test_the_manual_has_keys_links_pictures_and_a_search(user):
    user.command("Keys")
    manual = user.window.commands.manual
    keys = manual.text.toPlainText()
    for action in user.window.commands.values():
        assert action.shortcut().toString(QKeySequence.SequenceFormat.NativeText) in keys
    user.command("Glossary")
    manual.text.anchorClicked.emit(QUrl(topics.PARTS["Group"]))
    assert manual.text.toPlainText().startswith(pages.page("models.md").sections[0].title)
    manual.text.backward()
    assert manual.text.toPlainText().startswith("Glossary")

    picture = next(DOCS.glob("images/*.png")).relative_to(DOCS).as_posix()
    shown = manual.text.document().resource(QTextDocument.ResourceType.ImageResource.value, QUrl(picture))
    assert 0 < shown.width() / shown.devicePixelRatio() < manual.text.width()

    QTest.keyClicks(manual.search, "erlang a")
    QTest.keyClick(manual.search, Qt.Key.Key_Return)
    assert "Erlang A" in manual.text.toPlainText()
    assert manual.text.extraSelections()
    QTest.keyClicks(manual.search, "zzzz")
    assert manual.summary.text().startswith("No section")
    user.window.close()
    assert not manual.isVisible()
