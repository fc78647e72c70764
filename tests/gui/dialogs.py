"""Answering the real modal dialogs, as they open."""

from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QMessageBox,
)

from forkjoin_studio.gui.dialogs.data_dialog import DataDialog
from forkjoin_studio.gui.dialogs.traces_dialog import TracesDialog


def answer_dialogs(user):
    """Until the timer that it returns is stopped."""

    def look():
        dialog = QApplication.activeModalWidget()
        if dialog and not dialog.property("seen"):
            dialog.setProperty("seen", True)
            # Not in this timer's own slot, which would keep it from seeing a dialog that this one opens.
            QTimer.singleShot(0, partial(_answer, user, dialog))

    timer = QTimer(interval=5)
    timer.timeout.connect(look)
    timer.start()
    return timer


def _answer(user, dialog):
    acts = {QMessageBox: _read_message, QFileDialog: _pick_file, DataDialog: _use_data, TracesDialog: _use_data}
    act = acts.get(type(dialog), _fill_in)
    try:
        act(user, dialog)
    finally:
        if dialog.isVisible():
            dialog.reject()


def _read_message(user, box):
    if isinstance(box.parent(), QFileDialog):
        box.button(QMessageBox.StandardButton.Yes).click()
    else:
        user.told.append(box.text())
        (box.button(user.answer) or box.buttons()[0]).click()


def _pick_file(user, dialog):
    if user.path:
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(user.path))
        dialog.accept()


def _use_data(user, dialog):
    user.wait(dialog.worker)
    user.in_dialog(dialog)
    dialog.use_button.click()


def _fill_in(user, dialog):
    rows = dialog.layout()
    for row in range(rows.rowCount()):
        title = rows.itemAt(row, QFormLayout.ItemRole.LabelRole)
        if title and (entry := user.entries.get(title.widget().text())) is not None:
            field = rows.itemAt(row, QFormLayout.ItemRole.FieldRole).widget()
            text = "currentText" if isinstance(field, QComboBox) else "text"
            field.setProperty(text if isinstance(entry, str) else "value", entry)
    dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok).click()
