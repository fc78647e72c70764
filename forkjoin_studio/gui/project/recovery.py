"""Autosave: unsaved work is kept beside the settings, and offered again after a crash."""

import json
import secrets
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.files import read_text, write_atomically
from forkjoin_studio.formats.fjs import dumps, loads
from forkjoin_studio.gui import settings
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.toolkit.worker import Worker
from forkjoin_studio.model import Network

DELAY_MS = 1000


def _folder() -> Path:
    return settings.folder() / "recovery"


def _lock(file: Path) -> QLockFile:
    """Held for as long as its window lives. Qt takes it for stale only once that process is gone."""
    lock = QLockFile(str(file.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock


class Autosave(QObject):
    failed = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document, self._file = document, _folder() / f"{secrets.token_hex(8)}.json"
        self._lock, self._worker = _lock(self._file), Worker(self)
        self._timer = QTimer(self, singleShot=True, interval=DELAY_MS)
        self._timer.timeout.connect(self._tick)
        self._worker.failed.connect(lambda text, _: self.failed.emit(f"Autosave is not working. {text}"))
        for signal in (document.changed, document.history.cleanChanged):
            signal.connect(self._soon)

    def _soon(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _tick(self) -> None:
        if self._worker.busy:
            self._soon()
        elif self._document.history.isClean():
            self.discard()
        else:
            network, path = self._document.network, self._document.path
            self._worker.start(lambda *_: self.write(network, path), lambda _: None)

    def write(self, network: Network, path: Path | None) -> None:
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ForkJoinError(f"Cannot make {self._file.parent}: {error.strerror}.") from error
        if not self._lock.isLocked():
            self._lock.tryLock(0)
        origin = json.dumps(str(path.resolve()) if path else None)
        write_atomically(self._file, f'{{"path": {origin}, "project": {dumps(network)}}}'.encode())

    def discard(self) -> None:
        self._timer.stop()
        self._worker.close()
        with suppress(OSError):
            self._file.unlink(missing_ok=True)
        self._lock.unlock()


class UnsavedWork(NamedTuple):
    """Unsaved work from a window that crashed. `path` is the project's own file, if it had one."""

    network: Network
    path: Path | None
    file: Path


def unsaved_work() -> Iterator[UnsavedWork]:
    """One that cannot be read, perhaps from a newer release, is left where it is."""
    for file in sorted(_folder().glob("*.json")):
        if (lock := _lock(file)).tryLock(0):
            try:
                data = json.loads(read_text(file))
                work = UnsavedWork(loads(json.dumps(data["project"])), data["path"] and Path(data["path"]), file)
            except (ValueError, KeyError, TypeError, ForkJoinError):
                pass
            else:
                yield work
            finally:
                lock.unlock()
