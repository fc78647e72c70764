"""The project's variables, each with a slider. The panel is there only while the project has any."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtWidgets import QGridLayout, QScrollArea, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.gui.inspector.fields import TextField
from forkjoin_studio.gui.inspector.formulas import Scope
from forkjoin_studio.gui.inspector.numbers import NumberField
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.toolkit.widgets import button, configured, label, row, show_text, tooltip
from forkjoin_studio.model import Network
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.network import fresh_name
from forkjoin_studio.model.variables import Usage, rename_variable, usages, with_variables, without_variable

MOST_SHOWN = 100
"""The Parameters tab lists them all."""

TALLEST = 190
WIDEST_NAME = 150
_TOP = Qt.AlignmentFlag.AlignTop


class _List(QScrollArea):
    """As tall as its rows, up to a limit."""

    def sizeHint(self) -> QSize:
        page = self.widget()
        if not page:
            return QSize(280, 0)
        # The height depends on the width only while a formula's value or fault is shown.
        height = page.heightForWidth(self.width()) if page.hasHeightForWidth() else page.sizeHint().height()
        return QSize(280, min(height, TALLEST))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, 0)


class Variables(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._applying = False
        self._shown: object = None
        self._name_width = 0
        self._refusals: dict[str, str] = {}
        """By the variable whose value was refused."""
        self.names: dict[str, TextField] = {}
        self.fields: dict[str, NumberField] = {}
        self.remove_buttons: dict[str, QToolButton] = {}
        title, self.add_button = label("Variables", "title"), button("Add", self.add)
        self.error, self._list = label(style="error"), configured(_List(), widgetResizable=True)
        self._list.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self._list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setObjectName("variables")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        column = QVBoxLayout(self)
        column.addLayout(row(title, self.add_button, stretch=title))
        column.addWidget(self.error)
        column.addWidget(self._list)
        document.changed.connect(self._follow)
        document.opened.connect(self._start_afresh)
        self._follow()

    def add(self) -> None:
        network = self._document.network
        name = fresh_name(network.variables, "x")
        self._document.edit("Add variable", with_variables(network, {name: 1}))
        self._focus(self.names.get(name))

    def _focus(self, field: TextField | None) -> None:
        if field:
            field.entry.setFocus()
            field.entry.selectAll()
            QTimer.singleShot(0, field, partial(self._list.ensureWidgetVisible, field))

    def _follow(self) -> None:
        network = self._document.network
        found = usages(network) if network.variables else {}
        before, self._shown = self._shown, (list(network.variables.items()), found, network.time_unit)
        self.setVisible(bool(found))
        if self._applying:
            # The field that is being typed in or dragged stays as it is.
            for name, field in self.fields.items():
                field.use_scope(self._scope(name, found[name]))
        elif before != self._shown:
            self._rebuild(found)
        self._list.updateGeometry()

    def _start_afresh(self) -> None:
        self._refusals, self._shown = {}, None
        self._follow()

    def _scope(self, name: str, usage: Usage) -> Scope:
        declared = replace(
            declarations(Network)["variables"], label="variable", **vars(usage) | {"unit": usage.unit or None}
        )
        return Scope(declared, self._document.network, variable=name)

    def _rebuild(self, found: dict[str, Usage]) -> None:
        for field in (*self.names.values(), *self.fields.values()):
            # A field that loses the focus as it goes must not write into the model.
            field.blockSignals(True)
        if old := self._list.takeWidget():
            old.deleteLater()
        self.names, self.fields, self.remove_buttons = {}, {}, {}
        widest = max((self.fontMetrics().horizontalAdvance(name) for name in list(found)[:MOST_SHOWN]), default=0)
        self._name_width = min(max(widest + 16, 80), WIDEST_NAME)
        page = QWidget()
        grid = QGridLayout(page)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        grid.setColumnStretch(1, 1)
        for line, name in enumerate(list(found)[:MOST_SHOWN]):
            for place, widget in enumerate(self._row(name, found[name])):
                grid.addWidget(widget, line, place, _TOP)
        more = len(found) - MOST_SHOWN
        last = label(f"The Parameters tab has {more:,} more." if more > 0 else "", "hint")
        last.setMaximumHeight(100 if more > 0 else 0)
        grid.addWidget(last, len(self.fields), 0, 1, 3)
        self._list.setWidget(page)
        dropped, self._refusals = self._refusals, {}
        self._show_refusals()
        if dropped and found:
            show_text(self.error, f"An entry was dropped. {[*dropped.values()][-1]}")

    def _show_refusals(self) -> None:
        """The panel grows upwards, so the message moves no field."""
        reason = next(reversed(self._refusals.values()), "")
        show_text(self.error, reason)
        self._document.note_refusal("variables", reason)

    def _row(self, name: str, usage: Usage) -> list[QWidget]:
        network = self._document.network
        title = self.names[name] = TextField(name, str, str.strip)
        title.setFixedWidth(self._name_width)
        title.entry.setAccessibleName(f"Name of {name}")
        title.setToolTip(tooltip(f"{name}: type over it to rename it. The formulas follow."))
        title.edited.connect(partial(self._rename, name))
        field = self.fields[name] = NumberField(network.variables[name], self._scope(name, usage))
        field.slider.setFixedWidth(76 if self._name_width < 110 else 36)
        field.entry.setAccessibleName(name)
        if usage.unit and network.time_unit:
            field.setToolTip(tooltip(f"In {usage.unit.replace('time', network.time_unit)}"))
        field.edited.connect(partial(self._set, name))
        remove = self.remove_buttons[name] = configured(QToolButton(), text="×", autoRaise=True)
        remove.setAccessibleName(f"Delete {name}")
        remove.setToolTip(tooltip(f"Delete {name}. Its value takes its place in the formulas."))
        remove.clicked.connect(lambda: self._edit(f"Delete {name}", partial(without_variable, name=name)))
        return [title, field, remove]

    def _edit(self, description: str, change: Callable[[Network], Network], gesture: object = None) -> None:
        try:
            self._document.edit(description, change(self._document.network), gesture=gesture)
            self._show_refusals()
        except (ValueError, ForkJoinError) as error:
            show_text(self.error, str(error))

    def _rename(self, name: str) -> None:
        new, had_focus = self.names[name].value(), self.names[name].entry.hasFocus()
        to_value = had_focus or self.fields[name].entry.hasFocus()
        self._edit(f"Rename {name}", partial(rename_variable, old=name, new=new))
        if to_value and name not in self.fields:
            self._focus(self.fields.get(new))

    def _set(self, name: str) -> None:
        field = self.fields[name]
        try:
            value = field.value()
            network = with_variables(self._document.network, {name: value})
        except (ValueError, ForkJoinError) as error:
            self._refusals[name] = f"{name}: {error}"
            self._show_refusals()
            return
        self._refusals.pop(name, None)
        self._applying = True
        try:
            self._edit(f"Edit {name}", lambda _: network, field.drag)
        finally:
            self._applying = False
