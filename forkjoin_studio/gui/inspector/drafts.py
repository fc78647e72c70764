"""Entries that the model has refused. They stay in their form, which is put aside if the selection changes."""

from dataclasses import dataclass

from PySide6.QtWidgets import QLabel, QWidget

from forkjoin_studio.gui.inspector.callout import mark_refused
from forkjoin_studio.gui.inspector.fields import TextField
from forkjoin_studio.gui.inspector.forms import Form
from forkjoin_studio.gui.inspector.formulas import Outcome
from forkjoin_studio.gui.project.selection import Selection


@dataclass(frozen=True)
class Draft:
    """A page of forms for the `selection`, and why some were refused. It fits only the model that it was made for."""

    page: QWidget
    forms: list[Form]
    system: QLabel
    refusals: dict[Form, str]
    selection: Selection
    without_layout: object


def mark_entries(form: Form, *, refused: bool) -> None:
    """Outline what was typed since the form was last taken, or else only the formulas that have a fault."""
    for field in form.findChildren(TextField):
        field.is_pending &= refused
        outcome = field.findChild(Outcome)
        mark_refused(field.entry, field.is_pending or bool(outcome and outcome.fault.text()))
