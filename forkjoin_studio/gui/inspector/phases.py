"""What the matrices and lists of a Markovian process or a phase-type law share: their order, and a diagonal."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtWidgets import QSpinBox

from forkjoin_studio import model
from forkjoin_studio.formats.entries import Entry, entries_text, entry_text
from forkjoin_studio.gui.inspector.fields import Field
from forkjoin_studio.gui.inspector.matrix import MOST_ROWS, MatrixField
from forkjoin_studio.gui.inspector.numbers import ListField
from forkjoin_studio.gui.toolkit.widgets import configured
from forkjoin_studio.model.expressions import operand

_FIRST_MATRIX = {model.MMPP: "Q", model.MAP: "D0", model.MMAP: "D0", model.PhaseType: "S"}


def negated_sum(entries: Iterable[Entry]) -> Entry:
    """A formula if any of them is one."""
    entries = list(entries)
    total = float(f"{math.fsum(entry for entry in entries if not isinstance(entry, str)):.15g}")
    if terms := [operand(entry) for entry in entries if isinstance(entry, str)]:
        return f"= -({' + '.join([*terms, *([f'{total:.15g}'] if total else [])])})"
    return -total if total else 0.0


class Phases(Field):
    """The number of phases. In an arrival process it also keeps each row's sum at 0, by the first matrix's diagonal.

    Nothing leads to a new phase at first, so the process stays the same until the user changes that.
    """

    def __init__(self, first: MatrixField, fields: Iterable[Field], *, is_process: bool) -> None:
        super().__init__()
        self._first, self._is_process = first, is_process
        inner = [own for field in fields for own in (field, *field.findChildren(Field))]
        self._matrices = [field for field in inner if isinstance(field, MatrixField)]
        self._lists = [field for field in inner if isinstance(field, ListField)]
        self.order = configured(
            QSpinBox(), minimum=1, maximum=MOST_ROWS, value=first.size_of_grid, accessibleName="Phases"
        )
        self.order.setKeyboardTracking(False)
        self.column.addWidget(self.order)
        for matrix in self._matrices:
            matrix.show_order(first.size_of_grid, has_own_diagonal=not (is_process and matrix is first))
            matrix.changing.connect(partial(self._follow, matrix))
        self.order.valueChanged.connect(self._choose)

    @classmethod
    def of(cls, part: Any, fields: Mapping[str, Field]) -> "Phases | None":
        """None for a part without matrices, or with such large ones that they are edited as text."""
        first = fields.get(_FIRST_MATRIX.get(type(part), ""))
        if not isinstance(first, MatrixField):
            return None
        return cls(first, fields.values(), is_process=not isinstance(part, model.PhaseType))

    def _choose(self, order: int) -> None:
        self._resize(order)
        self._balance()
        self.edited.emit()

    def _follow(self, matrix: MatrixField) -> None:
        """A pasted matrix gives its order to the others."""
        if matrix.size_of_grid != self.order.value():
            self.order.blockSignals(True)
            self.order.setMaximum(max(matrix.size_of_grid, MOST_ROWS))
            self.order.setValue(matrix.size_of_grid)
            self.order.blockSignals(False)
            self._resize(matrix.size_of_grid)
        self._balance()

    def _resize(self, order: int) -> None:
        before, rate = self._first.size_of_grid, 1.0
        with suppress(ValueError, TypeError):
            rate = abs(self._first.value()[0][0]) or 1.0
        for matrix in self._matrices:
            matrix.set_order(order)
        for new in range(before, order):
            # The new phase is left for the first one or, in a phase-type law, for the end.
            column, entry = (0, rate) if self._is_process else (new, -rate)
            self._first.put(new, column, entry_text(entry))
        for field in self._lists:
            with suppress(ValueError):
                field.show_text(entries_text([*field.value(), *[0] * order][:order]))

    def _balance(self) -> None:
        # A cell that cannot be read is reported by the form.
        with suppress(ValueError):
            others = [rows for matrix in self._matrices if matrix is not self._first and (rows := matrix.value())]
            for i, own in enumerate(self._first.value() if self._is_process else ()):
                leaving = [*own[:i], *own[i + 1 :], *(entry for rows in others for entry in rows[i])]
                self._first.put(i, i, entry_text(negated_sum(leaving)))
