"""Settings that a form shows only when asked, or only while they have an effect."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QPushButton

from forkjoin_studio.gui.inspector.forms import Form
from forkjoin_studio.gui.toolkit.widgets import button, tooltip
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.routing import SAMPLING


def fold_away(form: Form, parts: Sequence[Any]) -> None:
    """Hide the rows that none of the form's parts needs yet. One that declares an `offer` gets a button instead.

    The rows are hidden, not left out, so that they can come without disturbing the field that is being edited.
    """
    for name, declared in declarations(type(form.part)).items():
        if name not in form.fields or any(getattr(part, name) != declared.default for part in parts):
            continue
        if declared.offer:
            form.show_row(name, False)
            offer = form.offers[name] = button(declared.offer, lambda: None)
            offer.setToolTip(tooltip(declared.help))
            offer.clicked.connect(partial(_bring_out, form, name, offer))
            form.column.addWidget(offer, 0, Qt.AlignmentFlag.AlignLeft)
        elif declared.needs == "copies":
            form.show_row(name, any(part.copies != 1 for part in parts))
            form.fields["copies"].edited.connect(partial(_follow_copies, form, name))
        elif declared.needs == "sampling":
            form.show_row(name, any(part.routing in SAMPLING for part in parts))
            form.fields["routing"].edited.connect(partial(_follow_routing, form, name))
        elif declared.needs == "load":
            form.show_row(name, any(part.load_dependent for part in parts))
            form.fields["load_dependent"].edited.connect(partial(_follow_load, form, name))


def _bring_out(form: Form, name: str, offer: QPushButton) -> None:
    form.show_row(name, True)
    if entry := form.fields[name].findChild(QLineEdit):
        entry.setFocus()
        entry.selectAll()
    offer.hide()


def _follow_routing(form: Form, name: str) -> None:
    form.show_row(name, form.fields["routing"].value() in SAMPLING or form.fields[name].touched)


def _follow_load(form: Form, name: str) -> None:
    form.show_row(name, form.fields["load_dependent"].value() or form.fields[name].touched)


def _follow_copies(form: Form, name: str) -> None:
    with suppress(ValueError):
        form.show_row(name, form.fields["copies"].value() != 1 or form.fields[name].touched)
