import errno
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PySide6.QtCore import QCoreApplication, QEvent, QPointF, QTimer

import forkjoin_studio as fj
from forkjoin_studio.gui import app, edits
from forkjoin_studio.gui.canvas.addable import ADDABLE
from forkjoin_studio.gui.project import recovery
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit.dialogs import Button
from forkjoin_studio.model.parameters import parameters
from tests.networks import exp, mptcp, queue

EDIT_AND_WAIT = """
import sys
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication
from forkjoin_studio.gui.window import Window

QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, sys.argv[1])
application, window = QApplication([]), Window()
window.projects.open_example("three-tiers")
window.canvas.editor.add("sink")
application.exec()
"""


def test_work_is_recovered_after_a_kill(user, tmp_path):
    with subprocess.Popen([sys.executable, "-c", EDIT_AND_WAIT, str(tmp_path)]) as process:
        try:
            user.qtbot.waitUntil(lambda: any(tmp_path.rglob("recovery/*.json")), timeout=60_000)
            assert list(recovery.unsaved_work()) == []
        finally:
            process.kill()
    user.answer = Button.Yes
    user.window.offer_recovery()
    assert "'Three tiers in a row' had unsaved changes" in user.told[0]
    assert {"database", "out"} <= user.network.by_id.keys()
    assert user.window.isWindowModified()
    assert len(list(tmp_path.rglob("recovery/*.json"))) == 1
    user.answer = Button.Discard
    user.window.close()
    assert list(tmp_path.rglob("recovery/*")) == []


def test_a_full_disk_leaves_the_old_file_whole(user, tmp_path, monkeypatch):
    fj.save(queue(exp(2)), path := tmp_path / "a.fjs")
    old = path.read_bytes()
    user.command("Open", path)
    user.drop("sink", 50, 250)

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    user.command("Save")
    assert "No space left" in user.told[0]
    assert (path.read_bytes(), user.window.isWindowModified(), list(tmp_path.glob(".*.tmp"))) == (old, True, [])


def test_a_file_changed_on_disk_is_noticed_and_not_overwritten_unasked(user, tmp_path):
    fj.save(queue(exp(2)), path := tmp_path / "a.fjs")
    user.command("Open", path)
    user.drop("sink", 50, 250)
    mine = user.network
    fj.save(theirs := queue(exp(2.25)), path)
    user.qtbot.waitUntil(user.window.notice.isVisible)
    user.answer = Button.Cancel
    user.command("Save")
    assert fj.load(path) == theirs
    user.window.reload_button.click()
    assert (user.network.by_id["S"].service.rate, user.window.notice.isVisible()) == (2.25, False)
    user.command("Undo")
    assert user.network == mine


def test_an_exception_in_a_slot_is_a_message(user, monkeypatch):
    monkeypatch.setattr(sys, "excepthook", app.show_exception)
    with monkeypatch.context() as broken:
        broken.setattr(edits, "laid_out", lambda *arguments, **settings: 1 / 0)
        user.drop("sink", 50, 50)
        # From the event loop, as for a real click: PySide6 6.8 would hand the exception to a Python caller.
        QTimer.singleShot(0, user.window.commands["lay_out"].trigger)
        user.qtbot.waitUntil(lambda: bool(user.told))
    user.drop("sink", 150, 50)
    assert "ZeroDivisionError" in user.told[0]
    assert len(user.network.nodes) == 2


def edit(user, kind, a, b):
    """One of the editor's edits, on parts that the two numbers pick."""
    editor, document, network = user.canvas.editor, user.document, user.network
    names = list(network.by_id)
    if kind == "add" or not names:
        editor.add([kind for kind in ADDABLE if kind != "note"][a % 9], QPointF(a * 20, b * 5), branches=2)
        return
    first, second = names[a % len(names)], names[b % len(names)]
    edges = frozenset([network.edge_ids[b % len(network.edges)]] if network.edges else [])
    document.select(Selection(frozenset([first, second]), edges, frozenset(range(len(network.notes))[:1])))
    groups = list(network.groups_by_id)
    if groups and a % 3 == 0:
        document.select(Selection.named(network, [first, groups[b % len(groups)]]))
    numbers = parameters(network) if kind == "number" else []
    changes = {
        "connect": lambda: edits.connect(network, first, second),
        "rename": lambda: edits.change_node(network, first, replace(network.by_id[first], id=f"<é {b}/=")),
        "note": lambda: edits.add_note(network, (a, b), f'"{a}"\n'),
        "class": lambda: (
            edits.change_class(network, 0, None) if network.classes and a % 2 else edits.add_class(network)
        ),
        "connection": lambda: edits.add_connection(network),
        "number": lambda: (
            fj.with_parameter(network, numbers[a % len(numbers)].path, b / 7 if b % 2 else b) if numbers else network
        ),
        "move in": lambda: edits.put_in(network, [first], groups[b % len(groups)] if groups and a % 4 else None),
        "insert": lambda: edits.insert(network, min(edges), first) if edges else network,
    }
    commands = {"delete": editor.delete, "duplicate": editor.duplicate, "lay out": editor.lay_out}
    commands |= {"align": lambda: editor.align(a % 2), "nudge": lambda: editor.nudge(a, b)}
    grouping = user.canvas.grouping
    commands |= {"group": grouping.group, "ungroup": grouping.ungroup, "collapse": grouping.toggle}
    commands |= {"move out": grouping.move_out}
    with suppress(fj.ForkJoinError):
        document.edit(kind, changes[kind]()) if kind in changes else commands[kind]()


KINDS = "add,add,connect,rename,note,class,connection,number,insert,delete,duplicate,align,nudge,lay out"
KINDS += ",group,group,group,ungroup,collapse,move in,move out"
STEPS = st.lists(
    st.tuples(st.sampled_from(KINDS.split(",")), st.integers(0, 40), st.integers(0, 40)), min_size=4, max_size=14
)


@settings(max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(start=st.sampled_from([fj.Network(), fj.load_example("osipov-queues"), mptcp()]), steps=STEPS)
def test_any_edits_undone_restore_the_model_and_redone_saved_and_opened_give_the_same(user, tmp_path, start, steps):
    user.document.open(start, path := tmp_path / "a.fjs")
    first, history = user.network, user.document.history
    for step in steps:
        edit(user, *step)
    last = user.network
    history.setIndex(0)
    assert user.network == first
    history.setIndex(history.count())
    assert user.network == last
    drawing = user.canvas.drawing
    assert ({item.node.id: item.node for item in drawing.nodes.values()}, tuple(drawing.edges)) == (
        last.by_id,
        last.edge_ids,
    )
    user.command("Save")
    user.command("New")
    user.window.projects.open(path)
    assert (user.network, user.told) == (last, [])
    # No event loop runs here, and Qt slows down with every event and discarded form that waits for one.
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    QCoreApplication.processEvents()
