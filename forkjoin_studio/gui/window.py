"""The main window: a workspace with its commands, and what concerns several windows or outlasts one."""

from pathlib import Path
from typing import ClassVar

from PySide6.QtCore import QByteArray, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QApplication,
)

from forkjoin_studio.compiler.expansion import equivalent_network
from forkjoin_studio.gui import settings
from forkjoin_studio.gui.commands import Commands
from forkjoin_studio.gui.edits import laid_out
from forkjoin_studio.gui.project.recovery import unsaved_work
from forkjoin_studio.gui.toolkit import dialogs, theme
from forkjoin_studio.gui.toolkit.dialogs import Button
from forkjoin_studio.gui.toolkit.worker import Worker
from forkjoin_studio.gui.workspace import Workspace


class Window(Workspace):
    others: ClassVar[list["Window"]] = []
    """Windows that a window has opened, which nothing else keeps alive."""

    def __init__(self) -> None:
        super().__init__()
        self.commands = Commands(
            self, new_window=self.open_another, show_equivalent=self.show_equivalent, switch_theme=self.switch_theme
        )
        self.setAcceptDrops(True)
        self.restoreGeometry(settings.stored().value("geometry", QByteArray(), QByteArray))  # type: ignore[arg-type]
        self.restoreState(settings.stored().value("docks", QByteArray(), QByteArray))  # type: ignore[arg-type]
        self.canvas.setFocus()

    def open_another(self) -> "Window":
        Window.others[:] = [*(window for window in Window.others if window.isVisible()), other := Window()]
        other.move(self.x() + 30, self.y() + 30)
        other.show()
        return other

    def show_equivalent(self) -> None:
        plain = laid_out(equivalent_network(self.document.network), afresh=True)
        self.open_another().projects.take(plain)

    def offer_recovery(self) -> None:
        """Each piece of work that a crash left behind gets a window, unless the user gives it up."""
        for work in unsaved_work():
            name = work.path.name if work.path else work.network.name or "Untitled"
            question = f"ForkJoin Studio was stopped while '{name}' had unsaved changes. Recover them?"
            answer = dialogs.show_message(self, question, buttons=Button.Yes | Button.Discard | Button.Cancel)
            if answer == Button.Yes:
                (self.open_another() if self.document.network.nodes else self).projects.recover(work)
            elif answer == Button.Discard:
                work.file.unlink()

    def switch_theme(self) -> None:
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        theme.apply_theme(application, settings.chosen_theme())
        for window in application.topLevelWidgets():
            if isinstance(window, Window):
                window.commands.restyle()
                window.restyle()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        # Later, so that no question holds up the program that the file is dragged from.
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        QTimer.singleShot(0, self, lambda: self.projects.open_dropped(paths))

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(self.projects.may_discard())
        if event.isAccepted():
            settings.stored().setValue("geometry", self.saveGeometry())
            settings.stored().setValue("docks", self._before_gallery or self.saveState())
            self.results.live = False
            if self.commands.manual:
                self.commands.manual.close()
            self.projects.autosave.discard()
            for worker in self.findChildren(Worker):
                worker.close()
