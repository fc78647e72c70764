"""Every menu command, through the dialogs that it opens."""

import pytest

import forkjoin_studio as fj
from forkjoin_studio.gui.canvas.popups import Picker
from forkjoin_studio.gui.toolkit.dialogs import Button

EXPORTS = {
    "Export plot": ".png",
    "Export plot data": ".csv",
    "Export diagram": ".png",
    "Export for JMT": ".jsimg",
    "Export routing matrices": ".csv",
    "Export HTML report": ".html",
    "Save as": ".fjs",
}


@pytest.mark.parametrize("name", ["plain", "load 0.8"])
def test_a_name_without_a_suffix_gets_the_first_kinds(user, tmp_path, name):
    user.document.open(fj.load_example("osipov-infinite"))
    user.solve()
    for number, (command, suffix) in enumerate(EXPORTS.items()):
        (folder := tmp_path / str(number)).mkdir()
        user.command(command, folder / name)
        assert [path.name for path in folder.iterdir()] == [name + suffix]
    assert user.told == []


def test_an_added_suffix_replaces_no_file_unasked(user, tmp_path):
    (taken := tmp_path / "load 0.8.fjs").write_text("mine")
    user.answer = Button.No
    user.command("Save as", tmp_path / "load 0.8")
    assert (taken.read_text(), user.told) == ("mine", ["load 0.8.fjs exists already. Replace it?"])


@pytest.mark.parametrize("example", ["osipov-infinite", "wifi-and-cellular"])
def test_no_command_fails(user, example):
    """An exception in a slot fails the test too. Each command meets the example solved, with all of it selected."""

    def state():
        return user.network, user.document.selection, list(map(id, user.window.results.shown)), user.canvas.isVisible()

    ready = None
    for name in [name for name in user.window.commands if name not in ("close", "quit", "live")]:
        if state() != ready:
            user.document.open(fj.load_example(example))
            user.canvas.editor.select_all()
            user.solve(jobs="2000")
            ready = state()
        user.window.commands[name].trigger()
        user.settle()
    assert user.told == []


def test_a_list_of_nodes_does_not_outlast_them(user):
    user.canvas.editor.add("sink")
    user.command("Go to")
    picker = user.canvas.findChild(Picker)
    assert picker.isVisible()
    user.command("Undo")
    assert not picker.isVisible()
