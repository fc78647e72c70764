"""What a field needs to take formulas: their values and faults, the completion of names, and new variables."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QEvent, QStringListModel, Qt, Signal
from PySide6.QtGui import QAction, QContextMenuEvent, QKeyEvent
from PySide6.QtWidgets import QAbstractItemView, QCompleter, QLineEdit, QMenu, QSizePolicy, QWidget

from forkjoin_studio.errors import ModelError
from forkjoin_studio.formats.entries import Entry, Reader
from forkjoin_studio.gui.inspector.callout import callout_over
from forkjoin_studio.gui.toolkit import dialogs
from forkjoin_studio.gui.toolkit.widgets import label, row, show_text, tooltip
from forkjoin_studio.model import Network
from forkjoin_studio.model.declarations import Declaration
from forkjoin_studio.model.expressions import FUNCTIONS, NAME, FormulaError
from forkjoin_studio.model.formulas import evaluation, field_value, variable_values
from forkjoin_studio.model.network import fresh_name
from forkjoin_studio.model.values import is_formula
from forkjoin_studio.model.variables import check_new_name

MAKE_VARIABLE = "Make this a variable…"
MOST_VALUES_SHOWN = 8


@dataclass(frozen=True)
class Scope:
    """The field that a number is typed into, and the project whose variables and unit it can use.

    `words` are what the field takes in place of a number. `variable` names the variable that it defines, if any.
    """

    declared: Declaration
    network: Network
    words: Collection[str] = ()
    variable: str = ""

    @property
    def reader(self) -> Reader:
        return Reader(self.declared.unit or "", self.network.time_unit, self.network.variables, self.words)

    @property
    def title(self) -> str:
        """The field's label, with its unit where the project has one."""
        declared, unit = self.declared, self.network.time_unit
        return f"{declared.label} ({declared.unit.replace('time', unit)})" if declared.unit and unit else declared.label

    def value_of(self, formula: str) -> float:
        """Raises FormulaError."""
        if not self.variable:
            return field_value(formula, evaluation(self.network).values, self.declared)
        values, faults = variable_values({**self.network.variables, self.variable: formula})
        if self.variable in faults:
            raise faults[self.variable]
        return values[self.variable] or 0.0

    def ask_name(self, parent: QWidget) -> str | None:
        """The name for a new variable, or None if the user gives up."""
        stem = re.sub(r"\W+", "_", self.declared.label)
        name, hint = fresh_name(self.network.variables, stem), "Any number can then use it, as in = 2 * name."
        while True:
            entry = QLineEdit(name)
            entry.selectAll()
            if not dialogs.ask_fields(parent, "New variable", {"Name": entry}, hint):
                return None
            try:
                check_new_name(self.network, name := entry.text().strip())
            except ModelError as error:
                hint = str(error)
            else:
                return name


class Outcome(QWidget):
    """One line below a field that holds formulas, with their values or else the first fault.

    A fault never brings the line or makes it taller, which would move the fields. The panel's callout has it whole.
    """

    def __init__(self) -> None:
        super().__init__()
        self.values, self.fault = label(style="hint", wrap=False), label(style="error", wrap=False)
        for text in (self.values, self.fault):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setLayout(line := row(self.values, self.fault))
        line.setContentsMargins(3, 0, 0, 0)
        self.hide()

    def show_for(self, value: Any, scope: Scope, *, with_fault: bool = True) -> None:
        """`value` is an entry, or a list or matrix of them."""
        formulas, values, fault = list(_formulas_in(value)), [], ""
        for formula in formulas:
            try:
                values.append(f"{scope.value_of(formula):.6g}")
            except FormulaError as error:
                values, fault = [], f'The formula "{formula[:40]}" {error}' if formulas[1:] else f"The formula {error}"
                break
        more = "; …" if values[MOST_VALUES_SHOWN:] else ""
        shown = f"= {'; '.join(values[:MOST_VALUES_SHOWN] or ['?'])}{more}" if formulas else ""
        self.show_texts(shown, fault if with_fault else "")

    def show_texts(self, values: str, fault: str) -> None:
        before = self.fault.text()
        self.setVisible(bool(values or (fault and not self.isHidden())))
        show_text(self.values, "" if fault else values)
        show_text(self.fault, fault)
        self.setToolTip(tooltip(fault or values))
        if (callout := callout_over(self)) and (fault or (before and callout.message.text() == before)):
            callout.say(fault)


def _formulas_in(value: Any) -> Iterator[str]:
    if is_formula(value):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _formulas_in(item)


class FormulaEntry(QLineEdit):
    """A line that completes the names of variables and functions once it holds a formula.

    `menu_opened` lets its owner add to its context menu.
    """

    menu_opened = Signal(QMenu)

    def __init__(self, variables: Collection[str], parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._variables = variables
        self._completer: QCompleter | None = None
        self.textEdited.connect(self._offer)

    @property
    def offers(self) -> QAbstractItemView | None:
        """The list of completions, while it is shown."""
        popup = self._completer.popup() if self._completer else None
        return popup if popup and popup.isVisible() else None

    def _word(self) -> str:
        """The name that ends at the cursor."""
        found = re.search(rf"(?<![\w.]){NAME}$", self.text()[: self.cursorPosition()][-300:])
        return found[0] if found else ""

    def _offer(self) -> None:
        word, before = self._word(), self.text()[: self.cursorPosition()]
        known = [*self._variables, *(f"{name}(" for name in FUNCTIONS)] if word else list(self._variables)
        names = [name for name in known if name.casefold().startswith(word.casefold())]
        if "=" not in before or not names or word in self._variables or not (word or before.rstrip().endswith("=")):
            if self.offers:
                self.offers.hide()
            return
        if self._completer is None:
            self._completer = QCompleter(self)
            self._completer.setWidget(self)
            self._completer.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
            self._completer.activated.connect(self._complete)
        self._completer.setModel(QStringListModel(names, self._completer))
        self._completer.complete()
        if offers := self.offers:
            offers.setCurrentIndex(offers.model().index(0, 0))

    def _complete(self, name: str) -> None:
        self.cursorBackward(True, len(self._word()))
        self.blockSignals(True)
        self.insert(name)
        self.blockSignals(False)
        self.textChanged.emit(self.text())

    def event(self, event: QEvent) -> bool:
        is_key = isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress
        if is_key and self.offers and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Tab):  # type: ignore[attr-defined]
            # The completer then takes the key, and the unfinished name is not entered.
            event.ignore()
            return False
        return super().event(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if not self.hasSelectedText():
            self.setCursorPosition(self.cursorPositionAt(event.pos()))
        menu = self.createStandardContextMenu()
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.menu_opened.emit(menu)
        menu.popup(event.globalPos())


def offer_variable(menu: QMenu, value: Entry | None, make: Callable[[], object]) -> None:
    """Put the command first in a field's menu. It needs a number or a formula to start from."""
    first, action = next(iter(menu.actions()), None), QAction(MAKE_VARIABLE, menu)
    action.setEnabled(isinstance(value, float | int) or is_formula(value))
    action.triggered.connect(lambda: make())
    if first:
        menu.insertAction(menu.insertSeparator(first), action)
    else:
        menu.addAction(action)
