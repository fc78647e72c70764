"""Pictures without a window are drawn by a child process, so that the caller never loads Qt.

A process can have only one Qt binding, one application object and one thread that draws. The caller may have chosen
these already, or may want to later. The child starts with the first picture, and stays until the caller exits.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from forkjoin_studio.errors import ForkJoinError

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_READY = b"ready to draw\n"


@contextmanager
def needing_qt() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise ForkJoinError(
            f"Qt cannot be loaded: {error}. The window and plots need its system libraries: see the README. "
            "`forkjoin-studio solve FILE` works without them."
        ) from error


def _module_path() -> list[str]:
    """Where the child finds this same copy of the package, even if the caller has changed its working folder."""
    folders = [str(folder) for folder in sys.path if Path(folder).is_absolute()]
    root = str(Path(__file__).parent.parent)
    return folders if root in folders else [root, *folders]


def _environment() -> dict[str, str]:
    """The environment without the variables for plugins, themes and scaling that are meant for the caller's Qt."""
    return {name: text for name, text in os.environ.items() if not name.startswith("QT_") or name == "QT_QPA_FONTDIR"}


class _Child:
    def __init__(self) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise ForkJoinError("Pictures are drawn by a second Python process, which this program cannot start.")
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._ready = False
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, *_module_path()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=_environment(),
        )

    def ask(self, request: bytes) -> Any:
        requests, replies = self.process.stdin, self.process.stdout
        assert requests
        assert replies
        try:
            # A site's start-up code may print before the child takes over its standard output.
            self._ready = self._ready or any(line.endswith(_READY) for line in replies)
            pickle.dump(request, requests)
            requests.flush()
            return pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            status = self.process.wait()
            self._log.seek(0)
            last_lines = self._log.read().decode(errors="replace").strip().splitlines()[-5:]
            message = "\n".join([f"The process that draws pictures ended with status {status}.", *last_lines])
            raise ForkJoinError(message) from None

    def close(self) -> None:
        self.process.kill()
        # Leaving the block closes the pipes and waits. An unsent request makes that raise.
        with suppress(OSError), self._log, self.process:
            pass


_lock = threading.Lock()
_idle: list[_Child] = []


def draw(function: str, *arguments: object) -> bytes:
    """Call the named function of `gui.export.windowless` in the child. Its exception and warnings are raised here."""
    request = pickle.dumps((function, arguments))
    with _lock:
        if _idle and _idle[0].process.poll() is not None:
            _stop()
        child = _idle.pop() if _idle else _Child()
        try:
            outcome, warned = child.ask(request)
        except BaseException:
            # After an interrupt, the child's reply would be mistaken for that of the next request.
            child.close()
            raise
        _idle.append(child)
    for message, category in warned:
        warnings.warn(message, category, stacklevel=3)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


@atexit.register
def _stop() -> None:
    while _idle:
        _idle.pop().close()


def _forget() -> None:
    """A forked process must not share its parent's pipes, nor wait for a lock that another thread held."""
    global _lock
    _lock = threading.Lock()
    _idle.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget)


def _outcome(request: bytes) -> bytes | Exception:
    try:
        with needing_qt():
            from forkjoin_studio.gui.export import windowless
        windowless.ensure_application()
        function, arguments = pickle.loads(request)
        return getattr(windowless, function)(*arguments)
    except Exception as error:
        if not isinstance(error, ForkJoinError):
            error.add_note(f"In the process that draws pictures:\n{traceback.format_exc()}")
        return error


def serve() -> None:
    """The child's loop, which ends when the caller closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    replies.write(_READY)
    with suppress(EOFError, BrokenPipeError):
        while True:
            replies.flush()
            request = pickle.load(sys.stdin.buffer)
            with warnings.catch_warnings(record=True) as warned:
                outcome = _outcome(request)
            pickle.dump((outcome, [(str(warning.message), warning.category) for warning in warned]), replies)
    # Qt's objects can crash if Python destroys them in its own order.
    os._exit(0)
