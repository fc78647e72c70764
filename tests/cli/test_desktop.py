import configparser
import os
import shlex
import shutil
import subprocess
import sys

import pytest

from forkjoin_studio.cli import main
from forkjoin_studio.cli.desktop import exec_argument

pytestmark = pytest.mark.skipif(sys.platform in ("win32", "darwin"), reason="The desktop entry is for Linux.")


def desktop(*options):
    with pytest.raises(SystemExit) as ended:
        main(["desktop", *options])
    return ended.value.code


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "my data"))
    return tmp_path / "my data"


@pytest.mark.parametrize("folder", ["plain", "my programs"])
def test_the_entry_runs_this_python_and_is_removed_whole(home, tmp_path, monkeypatch, folder):
    (python := tmp_path / folder / "python").parent.mkdir()
    python.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    assert desktop() == 0
    entry, path = configparser.ConfigParser(interpolation=None), home / "applications" / "forkjoin-studio.desktop"
    entry.read(path)
    command = shlex.split(entry["Desktop Entry"]["Exec"].replace("\\\\", "\\").replace("\\$", "$"))
    given = subprocess.check_output([word.replace("%f", "a b.fjs") for word in command], text=True).splitlines()
    assert given == ["-P", "-m", "forkjoin_studio", "open", "--from-desktop", "a b.fjs"]
    assert entry["Desktop Entry"]["MimeType"].rstrip(";") in (home / "mime/packages/forkjoin-studio.xml").read_text()
    assert (home / "icons/hicolor/scalable/apps" / f"{entry['Desktop Entry']['Icon']}.svg").is_file()
    if shutil.which("desktop-file-validate"):
        assert subprocess.check_output(["desktop-file-validate", path]) == b""
    assert (desktop("--remove"), desktop("--remove")) == (0, 0)
    assert not [file for file in home.rglob("*") if file.is_file() and b"forkjoin" in os.fsencode(file.name)]


def test_an_argument_is_quoted_as_the_specification_says():
    assert exec_argument("/opt/a\\b $c 5%") == r'"/opt/a\\\\b \\$c 5%%"'


def test_other_systems_are_told_that_it_is_for_linux(home, monkeypatch, capsys):
    monkeypatch.setattr(sys, "platform", "darwin")
    assert (desktop(), "is for Linux" in capsys.readouterr().err, home.exists()) == (2, True, False)
