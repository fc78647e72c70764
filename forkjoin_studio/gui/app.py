"""Starting the window."""

import os
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication
from threadpoolctl import threadpool_limits

from forkjoin_studio import simulation
from forkjoin_studio.data_files import RESOURCES
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats import opening
from forkjoin_studio.formats.traces import is_for_import
from forkjoin_studio.gui.settings import chosen_theme
from forkjoin_studio.gui.toolkit import dialogs
from forkjoin_studio.gui.toolkit.collector import collect_on_this_thread, spare_imports
from forkjoin_studio.gui.toolkit.theme import apply_theme
from forkjoin_studio.model import Network

_WITHOUT_WINDOW = "To solve a project without the window, run `forkjoin-studio solve FILE`."


def run(
    path: Path | None, change: Callable[[Network], Network] = lambda network: network, *, has_terminal: bool = True
) -> int:
    """Open the window, and return the exit status once it is closed. `change` is the first edit of the project.

    Without a terminal to print it in, the window says why a file cannot be opened.
    """
    with _probing_display():
        from forkjoin_studio.gui.window import Window
    traces, opened, fault = None, None, ""
    try:
        traces = path if path and is_for_import(path) else None
        opened = opening.read(path) if path and not traces else None
    except ForkJoinError as error:
        if has_terminal or not path:
            raise
        fault = f"{path.name} cannot be opened.\n{error}"
    changed = change(opened.network) if opened else None
    running = application()
    collect_on_this_thread(running)
    sys.excepthook = show_exception
    # Python never sees a signal while Qt's loop is idle, so Ctrl-C is left to end the process.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window = Window()
    window.show()
    if opened and path and changed:

        def show() -> None:
            window.projects.show(opened, path)
            if changed != opened.network:
                window.document.replace_with("Set parameters", changed)

        QTimer.singleShot(0, show)
    else:
        window.show_gallery()
    if fault:
        QTimer.singleShot(0, lambda: dialogs.show_message(window, fault))
    if traces:
        QTimer.singleShot(0, lambda: window.import_traces([traces], change))
    QTimer.singleShot(50, window.offer_recovery)
    QTimer.singleShot(900, simulation.prepare_commonest)
    return running.exec()


def application() -> QApplication:
    made = QApplication(["forkjoin-studio"])
    made.setWindowIcon(QIcon(str(RESOURCES / "forkjoin-studio.svg")))
    made.setDesktopFileName("forkjoin-studio")
    apply_theme(made, chosen_theme())
    # Solvers share the process with the window. They hand over the GIL often, and leave it a core.
    sys.setswitchinterval(0.0003)
    threadpool_limits(1)
    spare_imports(made)
    return made


@contextmanager
def _probing_display() -> Iterator[None]:
    """Check in another process that the display works, while the body of the `with` runs."""
    if sys.platform in ("win32", "darwin"):
        yield
        return
    if not any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")):
        raise ForkJoinError(f"There is no display to open the window on. {_WITHOUT_WINDOW}")
    command = [sys.executable, "-P", str(Path(__file__).with_name("probe.py"))]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, errors="replace"
    ) as probe:
        yield
        complaints = probe.communicate()[0]
    if probe.returncode:
        reasons = "".join(f"  {line}\n" for line in complaints.splitlines()[:2])
        raise ForkJoinError(f"The window cannot be opened on this display.\n{reasons}{_WITHOUT_WINDOW}")


def show_exception(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """An exception in a slot becomes a message, and the document stays as it was."""
    if isinstance(error, ForkJoinError):
        dialogs.show_message(QApplication.activeWindow(), str(error))
        return
    details = "".join(traceback.format_exception(kind, error, trace))
    print(details, file=sys.stderr)
    dialogs.show_message(
        QApplication.activeWindow(), f"Something went wrong: {error!r}\nYour project is unchanged.", details
    )
