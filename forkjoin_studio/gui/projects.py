"""New, open, save and recent files."""

from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication, QWidget

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.examples import load_example
from forkjoin_studio.formats.fjs import load, save
from forkjoin_studio.gui import widgets
from forkjoin_studio.gui.document import Document
from forkjoin_studio.gui.widgets import Button
from forkjoin_studio.model import Network

KINDS = {".fjs": "ForkJoin Studio project"}
MOST_RECENT = 8


def settings() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "forkjoin-studio", "window")


def recent_files() -> list[Path]:
    stored = settings().value("recent", [])
    return [Path(name) for name in (stored if isinstance(stored, list) else [stored]) if isinstance(name, str)]


def finish_typing() -> None:
    """A value that is typed but not yet entered belongs to the model before it is saved or solved."""
    if field := QApplication.focusWidget():
        field.clearFocus()
        field.setFocus()


class Projects:
    """Nothing here replaces unsaved work without asking."""

    def __init__(self, window: QWidget, document: Document) -> None:
        self._window, self._document = window, document

    def may_discard(self) -> bool:
        finish_typing()
        if self._document.history.isClean():
            return True
        question = f"Save the changes to '{self._document.title}'?"
        answer = widgets.tell(self._window, question, buttons=Button.Save | Button.Discard | Button.Cancel)
        return self.save() if answer == Button.Save else answer == Button.Discard

    def new(self) -> None:
        if self.may_discard():
            self._document.open(Network())

    def open_example(self, name: str) -> None:
        if self.may_discard():
            self._document.open(load_example(name))

    def open(self, path: Path | None = None) -> None:
        if not self.may_discard() or not (path := path or widgets.ask_path(self._window, "Open", KINDS)):
            return
        try:
            network = load(path)
        except ForkJoinError as error:
            widgets.tell(self._window, f"{path.name} cannot be opened.\n{error}")
            return
        self.take(network, path)

    def take(self, network: Network, path: Path) -> None:
        """Show a project that has been read from `path`."""
        self._document.open(network, path)
        _remember(path)

    def save(self) -> bool:
        return self._write(self._document.path) if self._document.path else self.save_as()

    def save_as(self) -> bool:
        path = widgets.ask_path(self._window, "Save as", KINDS, self._document.path or Path("network.fjs"))
        return path is not None and self._write(path)

    def _write(self, path: Path) -> bool:
        finish_typing()
        try:
            save(self._document.network, path)
        except ForkJoinError as error:
            widgets.tell(self._window, f"The project was not saved.\n{error}")
            return False
        self._document.saved_as(path)
        _remember(path)
        return True


def _remember(path: Path) -> None:
    paths = dict.fromkeys([path.resolve(), *recent_files()])
    settings().setValue("recent", [str(recent) for recent in paths][:MOST_RECENT])
