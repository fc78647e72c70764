"""New, open and save, and noticing that another program has changed the file."""

import re
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.examples import load_example
from forkjoin_studio.formats import opening, traces
from forkjoin_studio.formats.files import Opened
from forkjoin_studio.formats.fjs import save
from forkjoin_studio.gui import settings
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.project.recovery import Autosave, UnsavedWork
from forkjoin_studio.gui.toolkit import dialogs
from forkjoin_studio.gui.toolkit.dialogs import Button
from forkjoin_studio.gui.toolkit.widgets import finish_typing
from forkjoin_studio.model import Network

KINDS = {".fjs": "ForkJoin Studio project"}


def _stamp(path: Path | None) -> tuple[int, int] | None:
    try:
        return (path.stat().st_mtime_ns, path.stat().st_size) if path else None
    except OSError:
        return None


class Projects(QObject):
    """Nothing here replaces unsaved work, or someone else's changes, without asking."""

    noticed = Signal(str, bool)
    """What an import has to say, or what has happened to the file on disk; empty once that is settled.

    The flag says whether the file on disk has new contents, which can be reloaded.
    """

    traces_chosen = Signal(list)
    """The paths of traces to import. The user has agreed to give up the present project."""

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document = window, document
        self.autosave = Autosave(document)
        self._known = self._seen = _stamp(None)
        watch = QTimer(self, interval=1000)
        watch.timeout.connect(self.look_at_disk)
        watch.start()

    def _mark_in_sync(self) -> None:
        self._known = self._seen = _stamp(self._document.path)
        self.noticed.emit("", False)

    def look_at_disk(self) -> None:
        path = self._document.path
        if path and (stamp := _stamp(path)) != self._seen:
            self._seen = stamp
            if stamp is None:
                self._document.history.resetClean()
            event = "changed by another program" if stamp else "deleted or moved"
            self.noticed.emit(f"{path.name} has been {event}.", stamp is not None)

    def reload(self) -> None:
        """As an edit, so that what was on the canvas can be had back."""
        if (path := self._document.path) and (opened := self._read(path)):
            self._document.replace_with("Reload", opened.network)
            self._document.saved_as(path)
            self._mark_in_sync()

    def may_discard(self) -> bool:
        finish_typing()
        if self._document.history.isClean():
            return True
        question = f"Save the changes to '{self._document.title}'?"
        answer = dialogs.show_message(self._window, question, buttons=Button.Save | Button.Discard | Button.Cancel)
        return self.save() if answer == Button.Save else answer == Button.Discard

    def new(self) -> None:
        if self.may_discard():
            self.take(Network())

    def open_example(self, name: str) -> None:
        if self.may_discard():
            self.take(load_example(name))

    def _read(self, path: Path) -> Opened | None:
        try:
            return opening.read(path)
        except ForkJoinError as error:
            dialogs.show_message(self._window, f"{path.name} cannot be opened.\n{error}")
            return None

    def open(self, path: Path | None = None) -> None:
        kinds = dict.fromkeys((*opening.OPENABLE, *traces.SUFFIXES), "")
        if not (self.may_discard() and (path := path or dialogs.ask_path(self._window, "Open", kinds))):
            return
        if traces.is_for_import(path):
            self.traces_chosen.emit([path])
        elif opened := self._read(path):
            self.show(opened, path)

    def open_dropped(self, paths: list[Path]) -> None:
        """Traces may come in several files. Of models, the first is opened."""
        if not any(map(traces.is_for_import, paths)):
            self.open(paths[0])
        elif self.may_discard():
            self.traces_chosen.emit(paths)

    def choose_traces(self, *, folder: bool = False) -> None:
        if self.may_discard() and (
            paths := dialogs.ask_paths(self._window, "Import traces", traces.SUFFIXES, folder=folder)
        ):
            self.traces_chosen.emit(paths)

    def show(self, opened: Opened, path: Path) -> None:
        """An import is no project yet, so saving it asks for a name and leaves the original alone."""
        self.take(opened.network, path if opened.is_project else None, opened)
        settings.remember(path)
        more = f" And {len(opened.warnings) - 4} more." if len(opened.warnings) > 4 else ""
        self.noticed.emit("\n".join(opened.warnings[:4]) + more, False)

    def take(self, network: Network, path: Path | None = None, origin: Opened | None = None) -> None:
        """Show a project that has been read from `path`."""
        self._document.open(network, path, origin)
        self._mark_in_sync()

    def recover(self, work: UnsavedWork) -> None:
        self.take(work.network, work.path)
        self._document.history.resetClean()
        if self._known and self._known[0] > work.file.stat().st_mtime_ns:
            self._known = self._seen = None
        self.autosave.write(work.network, work.path)
        work.file.unlink()

    def save(self) -> bool:
        path = self._document.path
        if path is None:
            return self.save_as()
        if _stamp(path) not in (self._known, None):
            question = f"{path.name} has been changed by another program. Save over those changes?"
            if dialogs.show_message(self._window, question, buttons=Button.Save | Button.Cancel) != Button.Save:
                return False
        return self._write(path)

    def save_as(self) -> bool:
        path = dialogs.ask_path(
            self._window,
            "Save as",
            KINDS,
            self._document.path
            or Path(re.sub(r"[^\w -]", "", self._document.network.name) or "network").with_suffix(".fjs"),
        )
        return path is not None and self._write(path)

    def _write(self, path: Path) -> bool:
        finish_typing()
        try:
            save(self._document.network, path)
        except ForkJoinError as error:
            dialogs.show_message(self._window, f"The project was not saved, and any old file is as it was.\n{error}")
            return False
        self._document.saved_as(path)
        self._mark_in_sync()
        settings.remember(path)
        return True
