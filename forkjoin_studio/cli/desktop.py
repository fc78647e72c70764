"""The command that adds the program to a Linux desktop, by the specifications of freedesktop.org."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from forkjoin_studio.cli.terminal import print_warnings, say
from forkjoin_studio.data_files import RESOURCES
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.files import write_atomically

_ENTRY = "forkjoin-studio.desktop"
_FOLDERS = {
    _ENTRY: "applications",
    "forkjoin-studio.svg": "icons/hicolor/scalable/apps",
    "forkjoin-studio.xml": "mime/packages",
}
"""Where each of the resources goes, under the user's data folder."""

_DATABASES = {
    "update-mime-database": ("mime", "shared-mime-info"),
    "update-desktop-database": ("applications", "desktop-file-utils"),
}
"""The programs that index those folders, each with its folder and the package that has it."""


_RUN = 'exec "$@"'


def _data_home() -> Path:
    """The specification says to ignore a relative path."""
    chosen = Path(os.environ.get("XDG_DATA_HOME", ""))
    return chosen if chosen.is_absolute() else Path.home() / ".local" / "share"


def exec_argument(text: str) -> str:
    """An argument of the key Exec. It is quoted by that key's rules, and then escaped as any value is."""
    if not re.fullmatch(r"[\w/.+-]+", text):
        text = '"' + re.sub(r'(["`$\\])', r"\\\1", text) + '"'
    return text.replace("\\", "\\\\").replace("%", "%%")


def _entry() -> bytes:
    """It names this Python, since a desktop's PATH seldom has the environment that the program is installed in."""
    python = sys.executable
    if not python or not python.isprintable():
        raise ForkJoinError(f"A desktop entry cannot name the Python at {python!r}.")
    # Some launchers take the program to end at the first space, and none allows "=" in it. A shell has no such trouble.
    program = python if exec_argument(python) == python else f"sh -c {exec_argument(_RUN)} sh {exec_argument(python)}"
    template = (RESOURCES / _ENTRY).read_text("utf-8")
    return template.replace("Exec=forkjoin-studio ", f"Exec={program} -P -m forkjoin_studio ").encode()


def _update_databases(home: Path) -> list[str]:
    """Returns a warning for each that could not be updated."""
    warnings = []
    for program, (folder, package) in _DATABASES.items():
        if not shutil.which(program):
            warnings.append(f"{program} is missing, so the desktop may not notice. Install {package}, and repeat this.")
        elif (home / folder).is_dir():
            ran = subprocess.run([program, home / folder], capture_output=True, text=True, errors="replace")
            warnings += [f"{program} failed: {ran.stderr.strip()}"] if ran.returncode else []
    return warnings


def desktop(remove: Annotated[bool, typer.Option("--remove", help="Take it off the desktop again.")] = False) -> None:
    """On Linux, add the program to your applications menu, so that projects open by a double click."""
    if sys.platform in ("win32", "darwin"):
        raise ForkJoinError(
            "The desktop entry is for Linux. On this system, open a project with `forkjoin-studio FILE`."
        )
    home = _data_home()
    paths = [home / folder / name for name, folder in _FOLDERS.items()]
    if remove and not any(path.exists() for path in paths):
        say(f"There is nothing to remove in {home}.")
        return
    for path in paths:
        try:
            if remove:
                path.unlink(missing_ok=True)
            else:
                path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(path, _entry() if path.name == _ENTRY else (RESOURCES / path.name).read_bytes())
        except OSError as error:
            raise ForkJoinError(f"Cannot {'remove' if remove else 'write'} {path}: {error.strerror}.") from None
        say(f"{'Removed' if remove else 'Wrote'} {path}")
    if (icons := home / "icons" / "hicolor").is_dir() and os.access(icons, os.W_OK):
        # Desktops look for new icons only once the theme's folder has changed.
        icons.touch()
    if warnings := _update_databases(home):
        print_warnings(warnings)
    elif not remove:
        say("ForkJoin Studio is in the applications menu, and .fjs files open with it.")
