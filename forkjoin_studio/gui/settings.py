"""What the window remembers between runs."""

from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QGuiApplication

from forkjoin_studio.gui.toolkit import theme

MOST_RECENT = 8


def stored() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "forkjoin-studio", "window")


def is_on(name: str, default: bool) -> bool:
    return bool(stored().value(name, default, bool))


def chosen_theme() -> theme.Colours:
    """The user's choice, or else the desktop's."""
    return (
        theme.DARK if is_on("dark", QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark) else theme.LIGHT
    )


def folder() -> Path:
    return Path(stored().fileName()).parent


def recent_files() -> list[Path]:
    names = stored().value("recent", [])
    return [Path(name) for name in (names if isinstance(names, list) else [names]) if isinstance(name, str)]


def remember(path: Path) -> None:
    paths = dict.fromkeys([path.resolve(), *recent_files()])
    stored().setValue("recent", [str(recent) for recent in paths][:MOST_RECENT])


def scheduler() -> str | None:
    return str(stored().value("scheduler", "")).strip() or None


def replications() -> int:
    text = str(stored().value("replications", ""))
    return int(text) if text.isdecimal() else 10
