"""A form for any part of the model, with a field for each parameter that the part declares."""

import types
import typing
from collections.abc import Collection, Mapping
from typing import Any, Literal

from PySide6.QtWidgets import QFormLayout

from forkjoin_studio import model
from forkjoin_studio.formats import typed
from forkjoin_studio.gui.inspector.fields import ChoiceField, Field, FlagField, NamesField, TextField
from forkjoin_studio.gui.inspector.starters import starter
from forkjoin_studio.gui.widgets import label, tooltip
from forkjoin_studio.model.messages import TAG_KEYS
from forkjoin_studio.model.part import alternatives

REFERENCES = {
    "class_": "class",
    "becomes": "class",
    "classes": "class",
    "integrator": "integrator",
    "reference": "station",
    "fragments_of": "divider",
}
"""The parameters that name other parts, and what kind of part."""

_BLANKS = {"buffer": "unlimited", "required": "all", "population": "open class", "weight": "full size"}
_TITLES = {"id": "name", "class_": "class", "cv": "cv"}


def _names(network: model.Network, kind: str) -> list[str]:
    return [
        part.id
        for part in (network.classes if kind == "class" else network.nodes)
        if getattr(part, "kind", "class") == kind
    ]


def _parse_servers(text: str) -> float | str:
    return "infinite" if text.strip().lower() in ("inf", "infinite", "infinity", "∞") else typed.parse_number(text)


def field_for(name: str, annotation: Any, value: Any, network: model.Network, *, optional: bool = False) -> Field:
    kinds = alternatives(annotation)
    optional = optional or types.NoneType in kinds
    kind, origin = kinds[0], typing.get_origin(kinds[0])
    blank = _BLANKS.get(name, "none") if optional else ""
    if name in REFERENCES:
        names = _names(network, REFERENCES[name])
        if origin is tuple:
            return NamesField(value, names)
        return ChoiceField(value, {"—": None} | {name: name for name in [*names, value] if name})
    if hasattr(kind, "__pydantic_fields__"):
        return PartField(value, [kind for kind in kinds if kind is not types.NoneType], network, optional=optional)
    if origin is Mapping:
        return ByClassField(value, typing.get_args(kind)[1], network)
    if origin is Literal:
        return ChoiceField(value, {choice.replace("_", " "): choice for choice in typing.get_args(kind)})
    if origin is tuple and typing.get_origin(alternatives(typing.get_args(kind)[0])[0]) is tuple:
        return TextField(value, typed.matrix_text, typed.parse_matrix, blank, lines=True)
    if origin is tuple:
        return TextField(value, typed.list_text, typed.parse_list, blank)
    if kind is bool:
        return FlagField(value)
    if kind is str:
        return TextField(value, str, str.strip, lines=name == "description")
    if name == "servers":
        return TextField(value, str, _parse_servers)
    return TextField(value, typed.number_text, typed.parse_number, blank)


class Rows(Field):
    """Fields under their titles."""

    wide = True

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, Field] = {}
        self._rows = QFormLayout()
        self._rows.setVerticalSpacing(5)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.column.addLayout(self._rows)

    def add(self, name: str, field: Field, title: str, hint: str = "") -> None:
        self.fields[name] = field
        heading = label(title, wrap=False)
        for widget in (heading, field):
            widget.setToolTip(tooltip(hint))
        field.setAccessibleName(title)
        field.edited.connect(self.edited)
        if isinstance(field, PartField):
            self._rows.addRow(heading, field.choice)
            self._rows.addRow(field)
        elif field.wide:
            self._rows.addRow(heading)
            self._rows.addRow(field)
        else:
            self._rows.addRow(heading, field)


class Form(Rows):
    """All of a part's parameters but the `hidden` ones, which keep their values.

    The part is built from all fields at once, so that a vector and its matrix can be resized one after the other.
    """

    def __init__(self, part: Any, network: model.Network, hidden: Collection[str] = ()) -> None:
        super().__init__()
        self.part = part
        for name, info in part.__pydantic_fields__.items():
            if name not in (*TAG_KEYS, "position", *hidden):
                field = field_for(name, info.annotation, getattr(part, name), network)
                if isinstance(part, model.Exponential):
                    field.edited.connect(lambda name=name: self._keep_only(name))
                unit = (info.json_schema_extra or {}).get("unit", "") if network.time_unit else ""
                title = _TITLES.get(name, name.replace("_", " "))
                title += f" ({unit.replace('time', network.time_unit)})" if unit else ""
                self.add(name, field, title, info.description or "")

    def _keep_only(self, kept: str) -> None:
        """A rate and a mean say the same thing."""
        for name, field in self.fields.items():
            if name != kept and isinstance(field, TextField):
                field.clear()

    def value(self) -> Any:
        values = {name: getattr(self.part, name) for name in self.part.__pydantic_fields__}
        return type(self.part)(**values | {name: field.value() for name, field in self.fields.items()})


class PartField(Field):
    """A choice among kinds of part, and the form of the chosen one. The owner places `choice`."""

    def __init__(self, value: Any, kinds: list[type], network: model.Network, *, optional: bool) -> None:
        super().__init__()
        self._network = network
        choices: dict[str, type | None] = {"—": None} if optional else {}
        choices |= {getattr(kind, "type", "on").replace("_", " "): kind for kind in kinds}
        self.choice = ChoiceField(None if value is None else type(value), choices)
        self.choice.edited.connect(self._switch)
        self.form: Form | None = None
        self.column.setContentsMargins(14, 0, 0, 0)
        self._show(value)

    def _show(self, value: Any) -> None:
        if self.form:
            self.form.hide()
            self.form.deleteLater()
        self.form = None if value is None else Form(value, self._network)
        if self.form:
            self.form.edited.connect(self.edited)
            self.column.addWidget(self.form)

    def _switch(self) -> None:
        try:
            previous = self.value()
        except ValueError:
            previous = None
        kind = self.choice.value()
        self._show(kind and starter(kind, previous, _names(self._network, "class")))
        self.edited.emit()

    def value(self) -> Any:
        return self.form.value() if self.form else None


class ByClassField(Rows):
    """A value for each class that has one."""

    def __init__(self, value: Mapping[str, Any] | None, annotation: Any, network: model.Network) -> None:
        super().__init__()
        self.column.setContentsMargins(14, 0, 0, 0)
        for name in dict.fromkeys([*_names(network, "class"), *(value or ())]):
            self.add(name, field_for("", annotation, (value or {}).get(name), network, optional=True), name)

    def value(self) -> dict[str, Any] | None:
        values = {name: field.value() for name, field in self.fields.items()}
        return {name: value for name, value in values.items() if value is not None} or None
