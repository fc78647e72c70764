"""A program that tries the display, and exits with Qt's complaints on standard output if it cannot be used.

Qt aborts the process on such a display, so the window asks this one first. It is run by its path and imports only Qt.
"""

import os

from PySide6.QtCore import QMessageLogContext, QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QGuiApplication


def _listen(kind: QtMsgType, context: QMessageLogContext, message: str) -> None:
    if kind == QtMsgType.QtFatalMsg:
        os._exit(1)
    print(message, flush=True)


if __name__ == "__main__":
    qInstallMessageHandler(_listen)
    QGuiApplication(["forkjoin-studio"])
    os._exit(0)
