"""A form for any part of the model, with a field for each parameter that the part declares."""

import types
import typing
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QToolButton, QWidget

from forkjoin_studio import model
from forkjoin_studio.formats.entries import rows_text
from forkjoin_studio.gui.dialogs import data_dialog
from forkjoin_studio.gui.dialogs.data_settings import Purpose
from forkjoin_studio.gui.edits import fallbacks_for, first_spike, open_classes
from forkjoin_studio.gui.edits.starters import mean_formula, starter
from forkjoin_studio.gui.inspector.fields import ChoiceField, Field, FlagField, NamesField, TextField
from forkjoin_studio.gui.inspector.formulas import FormulaEntry, Scope
from forkjoin_studio.gui.inspector.matrix import MOST_ROWS, MatrixField
from forkjoin_studio.gui.inspector.numbers import ListField, NumberField
from forkjoin_studio.gui.inspector.percentiles import PercentilesForm
from forkjoin_studio.gui.inspector.phases import Phases
from forkjoin_studio.gui.inspector.preview import Preview, matched_words, previewed
from forkjoin_studio.gui.inspector.timetables import OutagesField, StepsForm
from forkjoin_studio.gui.toolkit.widgets import button, configured, label, row, show_text, tooltip
from forkjoin_studio.model.declarations import Declaration, declarations
from forkjoin_studio.model.formulas import evaluated_part
from forkjoin_studio.model.influences import MOST_INFLUENCES, influence_names
from forkjoin_studio.model.kind_words import kind_words
from forkjoin_studio.model.part import alternatives
from forkjoin_studio.model.values import Rule
from forkjoin_studio.model.variables import with_variables

LONGEST_SHOWN = 2000
"""A longer list is shown only by its length."""


def _names(network: model.Network, kind: str) -> list[str]:
    return [
        part.id
        for part in (network.classes if kind == "class" else network.nodes)
        if getattr(part, "kind", "class") == kind
    ]


def field_for(declared: Declaration, value: Any, network: model.Network, owner: str = "") -> Field:
    """The editor that suits a parameter's declaration. `owner` names the part that has it."""
    kinds = alternatives(declared.annotation)
    optional = types.NoneType in kinds
    kind, origin = kinds[0], typing.get_origin(kinds[0])
    blank = (declared.blank or "none") if optional else ""
    if declared.refers_to:
        names = (
            fallbacks_for(network, owner) if declared.refers_to == "fallback" else _names(network, declared.refers_to)
        )
        if origin is tuple:
            return NamesField(value, names)
        return ChoiceField(value, {"—": None} | {name: name for name in [*names, value] if name})
    if hasattr(kind, "__pydantic_fields__"):
        # A rule that is one part is removed as a rule, so that part cannot be set to none.
        is_rule = value is not None and declared.rule and any(declared.name in o.values for o in declared.rule.offers)
        parts = [kind for kind in kinds if kind is not types.NoneType]
        return PartField(value, parts, network, optional=optional and not is_rule)
    if declared.name == "outages":
        return OutagesField(value, declared, network)
    if origin is Mapping:
        by_class = declared.name != "influences"
        keys = _names(network, "class") if by_class else influence_names(network.nodes)[:MOST_INFLUENCES]
        return ByNameField(value, keys, replace(declared, annotation=typing.get_args(kind)[1] | None), network)
    if origin is Literal:
        words = dict(declared.words)
        return ChoiceField(value, {words.get(c, c.replace("_", " ")): c for c in typing.get_args(kind)})
    allowed = [word for option in kinds if typing.get_origin(option) is Literal for word in typing.get_args(option)]
    scope = Scope(declared, network, allowed)
    if origin is tuple and typing.get_origin(alternatives(typing.get_args(kind)[0])[0]) is tuple:
        large = value and len(value) > MOST_ROWS
        return (
            TextField(value, rows_text, scope.reader.matrix, blank, lines=True) if large else MatrixField(value, scope)
        )
    if origin is tuple and value and len(value) > LONGEST_SHOWN:
        return TextField(value, lambda values: f"{len(values):,} values", scope.reader.numbers, blank)
    if origin is tuple:
        return ListField(value, scope, blank)
    if kind is bool:
        return FlagField(value)
    if declared.arguments:
        return TextField(value, str, str.strip, blank, entry=FormulaEntry([*declared.arguments, *network.variables]))
    if kind is str:
        return TextField(value, str, str.strip, lines=declared.multiline)
    return NumberField(value, scope, blank)


class Rows(Field):
    """Fields under their titles."""

    wide = True

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, Field] = {}
        self._headings: dict[str, QWidget] = {}
        self._rows = QFormLayout()
        self._rows.setVerticalSpacing(5)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.column.addLayout(self._rows)

    def add(self, name: str, field: Field, title: str, hint: str = "") -> None:
        self.fields[name] = field
        heading = self._headings[name] = label(title, wrap=False)
        for widget in (heading, field):
            widget.setToolTip(tooltip(hint))
        for inner in (field, *field.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly)):
            inner.setAccessibleName(title)
        field.edited.connect(self.edited)
        if isinstance(field, PartField) and field.choice.box.count() == 1:
            field.column.setContentsMargins(0, 0, 0, 0)
            field.choice.setParent(field)
            field.choice.hide()
            self._rows.addRow(field)
        elif isinstance(field, PartField):
            self._rows.addRow(heading, field.choice)
            self._rows.addRow(field)
        elif isinstance(field, OutagesField):
            self._rows.addRow(field)
        elif field.wide:
            self._rows.addRow(heading)
            self._rows.addRow(field)
        else:
            self._rows.addRow(heading, field)

    def show_row(self, name: str, visible: bool) -> None:
        """For a field that stands beside its title or, if it is wide, below it."""
        self._rows.setRowVisible(self.fields[name], visible)
        if self.fields[name].wide:
            self._rows.setRowVisible(self._headings[name], visible)


class Form(Rows):
    """All of a part's parameters but the `hidden` ones, which keep their values.

    The part is built from all fields at once, so that a vector and its matrix can be resized one after the other.
    """

    def __init__(self, part: Any, network: model.Network, hidden: Collection[str] = ()) -> None:
        super().__init__()
        self.part = part
        self.offers: dict[str, QWidget] = {}
        """The buttons that stand in for fields until the user asks for those."""
        self.remove_buttons: dict[Rule, QToolButton] = {}
        """One beside the title of each rule that is shown."""
        shown = [field for field in declarations(type(part)).values() if field.in_form and field.name not in hidden]
        for declared in sorted(shown, key=lambda declared: declared.rule is not None):
            if declared.rule and declared.rule not in self.remove_buttons:
                self._begin_rule(declared.rule)
            field = field_for(declared, getattr(part, declared.name), network, getattr(part, "id", ""))
            if declared.excludes:
                field.edited.connect(partial(self._clear, declared.excludes))
            self.add(declared.name, field, Scope(declared, network).title, declared.help)
        self.phases = Phases.of(part, self.fields)
        if self.phases:
            self.phases.edited.connect(self.edited)
            self._rows.insertRow(0, label("phases", wrap=False), self.phases)

    def _begin_rule(self, rule: Rule) -> None:
        title = label(rule.title, "title", wrap=False)
        remove = self.remove_buttons[rule] = configured(QToolButton(), text="×", autoRaise=True)
        remove.setAccessibleName(f"Remove the rule: {rule.title.lower()}")
        remove.setToolTip("Remove this rule")
        line = row(title, remove, stretch=title)
        line.setContentsMargins(0, 6, 0, 0)
        self._rows.addRow(line)

    def _clear(self, name: str) -> None:
        if isinstance(field := self.fields[name], TextField):
            field.clear()

    def value(self) -> Any:
        values = {name: getattr(self.part, name) for name in declarations(type(self.part))}
        return type(self.part)(**values | {name: field.value() for name, field in self.fields.items()})

    def show_mixed(self, others: Sequence[Any]) -> None:
        for name, field in self.fields.items():
            field.show_mixed([getattr(other, name) for other in others])

    def applied_to(self, other: Any) -> Any:
        return replace(other, **{name: field.applied_to(getattr(other, name)) for name, field in self.fields.items()})


class PartField(Field):
    """A choice among kinds of part, and the form of the chosen one. The owner places `choice`.

    A distribution has a preview, and can also be given by percentiles.
    """

    def __init__(self, value: Any, kinds: list[type], network: model.Network, *, optional: bool) -> None:
        super().__init__()
        self._network, self._is_distribution = network, model.Exponential in kinds
        choices: dict[str, type | None] = {"—": None} if optional else {}
        choices |= {kind_words(kind): kind for kind in kinds}
        self.choice = ChoiceField(
            None if value is None else type(value),
            choices | ({"by percentiles": PercentilesForm} if self._is_distribution else {}),
        )
        self.choice.edited.connect(self._switch)
        self.form: Form | StepsForm | PercentilesForm | None = None
        self._file_unit = ""
        self.preview = Preview()
        self.column.addWidget(self.preview)
        self.matched = label("", "hint")
        self.column.addWidget(self.matched)
        self.data_button = button("From data…", self._from_data)
        if self._is_distribution or model.Poisson in kinds:
            self.column.addWidget(self.data_button, 0, Qt.AlignmentFlag.AlignRight)
        self.column.setContentsMargins(12, 0, 0, 0)
        self._show(value)
        self.edited.connect(self._draw)

    @property
    def data_unit(self) -> str:
        """That of the measurements or percentiles from which the part was taken."""
        return self.form.unit if isinstance(self.form, PercentilesForm) else self._file_unit

    def _show(self, value: Any) -> None:
        """A part, or a form that is ready."""
        if self.form:
            self.form.hide()
            self.form.deleteLater()
        form = StepsForm if isinstance(value, model.Schedule | model.Shifts) else Form
        self.form = value if value is None or isinstance(value, PercentilesForm) else form(value, self._network)
        if self.form:
            self.form.edited.connect(self.edited)
            self.column.insertWidget(0, self.form)
        self._draw()

    def _draw(self) -> None:
        try:
            value = self.value()
        except ValueError:
            # The model keeps its last good values, and so does the preview.
            return
        plain = self._in_numbers(value) if self._is_distribution or isinstance(value, model.MAPByMoments) else None
        self.preview.setVisible(plain is not None)
        show_text(self.matched, matched_words(plain))
        if plain is not None:
            self.preview.show_distribution(previewed(plain))

    def _in_numbers(self, part: Any) -> Any:
        """None if one of its formulas is faulty."""
        with suppress(ValueError):
            return part and evaluated_part(part, with_variables(self._network, self.new_variables))
        return None

    def _from_data(self) -> None:
        purpose: Purpose = "durations" if self._is_distribution else "arrivals"
        as_schedule = isinstance(self.form, StepsForm)
        dialog = data_dialog.ask_data(self, purpose, self._network.time_unit, as_schedule=as_schedule)
        if dialog and dialog.part and dialog.data:
            self._file_unit = dialog.data.unit
            self.choice.show_value(type(dialog.part))
            self._show(dialog.part)
            self.edited.emit()

    def _switch(self) -> None:
        try:
            previous = self.value()
        except ValueError:
            previous = None
        kind, plain = self.choice.value(), self._in_numbers(previous)
        if kind is model.Schedule:
            self._show(first_spike(self._network, previous, plain))
        elif kind is PercentilesForm:
            self._show(PercentilesForm(plain, self._network.time_unit))
        else:
            self._show(kind and starter(kind, plain, open_classes(self._network), mean_formula(previous)))
        self.edited.emit()

    def value(self) -> Any:
        return self.form.value() if self.form else None

    def show_mixed(self, others: Sequence[Any]) -> None:
        self.choice.show_mixed([None if other is None else type(other) for other in others])
        if self.form and all(type(other) is type(self.form.part) for other in others):
            self.form.show_mixed(others)
        elif self.form:
            self.form.hide()
        self.preview.setVisible(not self.preview.isHidden() and all(other == others[0] for other in others))
        self.matched.setVisible(bool(self.matched.text()) and not self.preview.isHidden())

    def applied_to(self, other: Any) -> Any:
        if self.choice.touched or not self.touched:
            return super().applied_to(other)
        return self.form.applied_to(other) if self.form else other


class ByNameField(Rows):
    """A value for each class, or each influence, that has one."""

    def __init__(
        self, value: Mapping[str, Any] | None, names: Sequence[str], declared: Declaration, network: model.Network
    ) -> None:
        super().__init__()
        self.column.setContentsMargins(14, 0, 0, 0)
        for name in dict.fromkeys([*names, *(value or ())]):
            self.add(name, field_for(declared, (value or {}).get(name), network), name, declared.help)

    def value(self) -> dict[str, Any] | None:
        values = {name: field.value() for name, field in self.fields.items()}
        return {name: value for name, value in values.items() if value is not None} or None

    def applied_to(self, other: Any) -> Any:
        values = {
            name: field.applied_to((other or {}).get(name)) for name, field in self.fields.items() if field.touched
        }
        return {name: value for name, value in (dict(other or {}) | values).items() if value is not None} or None

    def show_mixed(self, others: Sequence[Any]) -> None:
        for name, field in self.fields.items():
            field.show_mixed([(other or {}).get(name) for other in others])
