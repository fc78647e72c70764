"""The editors of a source's schedule, and of a station's shifts and outages."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from operator import itemgetter
from typing import Any

from forkjoin_studio import model
from forkjoin_studio.errors import ModelError
from forkjoin_studio.formats.pasted import Cell, Refused
from forkjoin_studio.gui.inspector.fields import Field
from forkjoin_studio.gui.inspector.formulas import Scope
from forkjoin_studio.gui.inspector.numbers import NumberField
from forkjoin_studio.gui.inspector.step_plot import StepPlot
from forkjoin_studio.gui.inspector.table import TableField
from forkjoin_studio.gui.toolkit.widgets import label, row, show_text, tooltip
from forkjoin_studio.model.declarations import Declaration, declarations
from forkjoin_studio.model.formulas import evaluated_part
from forkjoin_studio.model.values import is_formula
from forkjoin_studio.model.variables import with_variables


def _cell(time: float) -> Cell:
    return Refused("", "It is empty.") if math.isnan(time) else float(f"{time:.12g}")


def _columns(rows: Sequence[Sequence[Any]]) -> list[tuple[Any, ...]]:
    return [tuple(map(itemgetter(column), rows)) for column in (0, 1)]


class OutagesField(TableField):
    def __init__(self, outages: Sequence[Sequence[float]], declared: Declaration, network: model.Network) -> None:
        super().__init__(outages, [Scope(replace(declared, label=title), network) for title in ("start", "end")])
        self.explain()

    def new_row(self, after: int) -> list[Cell]:
        """As long as that outage, and after as long a pause."""
        start, end = self.number_at(after, 0), self.number_at(after, 1)
        return [_cell(2 * end - start), _cell(3 * end - 2 * start)]

    def check(self, rows: list[list[Any]]) -> None:
        for number, (start, end) in enumerate(rows, 1):
            if not is_formula(start) and not is_formula(end) and end <= start:
                raise ValueError(f"Row {number:,}: An outage must end after it starts.")


class _StepsTable(TableField):
    """Each value holds from its time on. `part` is the last schedule or shifts that the rows and the period made."""

    def __init__(self, part: Any, scopes: Sequence[Scope], period: Field) -> None:
        self.part, self._period, self.key = part, period, scopes[1].declared.name
        super().__init__(zip(part.times, getattr(part, self.key), strict=True), scopes)

    def _period_in_numbers(self) -> float:
        """Infinite where there is none."""
        with suppress(ValueError):
            period = self._period.value()
            return self.cells.scopes[0].value_of(period) if is_formula(period) else period or math.inf
        return math.inf

    def new_row(self, after: int) -> list[Cell]:
        """Halfway to the next row. After the last, it is one more step on, within the period."""
        before, time, following = (self.number_at(after + offset, 0) for offset in (-1, 0, 1))
        if after == len(self.cells.rows) - 1:
            step, left = time - before if after else math.inf, self._period_in_numbers() - time
            following = time + (2 * step if step < left else left if math.isfinite(left) else 200)
        return [_cell((time + following) / 2), self.cells.rows[after][1]]

    def completed(self, rows: list[list[Cell]], *, pasted: bool) -> list[list[Cell]]:
        """The first time must be 0."""
        if isinstance(rows[0][0], Refused | str) or rows[0][0] == 0:
            return rows
        if not pasted:
            return [[0.0, rows[0][1]], *rows[1:]]
        repeats = math.isfinite(self._period_in_numbers())
        show_text(self.note, f"A row for time 0 was added, with {'the last value' if repeats else 'the value 0'}.")
        return [[0.0, rows[-1][1] if repeats else 0.0], *rows]

    def check(self, rows: list[list[Any]]) -> None:
        times, values = _columns(rows)
        period = self._period.value()
        if (times, values, period) != (self.part.times, getattr(self.part, self.key), self.part.period):
            try:
                self.part = replace(self.part, times=times, period=period, **{self.key: values})
            except ModelError as error:
                raise ValueError(str(error)) from None


class StepsForm(Field):
    """The form of a Schedule or of Shifts: a plot to drag, the same rows as a table, and the period."""

    wide = True

    def __init__(self, part: model.Schedule | model.Shifts, network: model.Network) -> None:
        super().__init__()
        self.part, self._network = part, network
        times, values, period = declarations(type(part)).values()
        scopes = [
            Scope(replace(times, label="time"), network),
            Scope(replace(values, label="rate" if values.name == "rates" else values.label), network),
        ]
        self.period = NumberField(part.period, Scope(period, network), period.blank)
        self.table, self.plot = _StepsTable(part, scopes, self.period), StepPlot(whole=values.whole)
        self.fields: dict[str, Field] = {"table": self.table, "period": self.period}
        self.table.grid.setAccessibleName(type(part).__name__)
        self.period.entry.setAccessibleName(self.period.scope.title)
        self.period.setToolTip(tooltip(period.help))
        self.column.addWidget(self.plot)
        self.column.addWidget(self.table)
        self.column.addLayout(row(label(self.period.scope.title, wrap=False), self.period, stretch=self.period))
        self.period.edited.connect(self.table.explain)
        for field in self.fields.values():
            field.edited.connect(self._draw)
            field.edited.connect(self.edited)
        self.plot.dragged.connect(self._drag)
        self.table.explain()
        self._draw()

    def _draw(self) -> None:
        """While the table has a fault, the plot keeps its last good values and cannot be dragged."""
        try:
            drawn = self.value()
            plain = evaluated_part(drawn, with_variables(self._network, self.new_variables))
        except ValueError:
            self.plot.setEnabled(False)
            return
        self.plot.setEnabled(True)
        rows = self.table.cells.rows
        self.plot.show_steps(
            plain.times, getattr(plain, self.table.key), plain.period, lambda n, column: is_formula(rows[n][column])
        )

    def _drag(self, index: int, column: int, value: float) -> None:
        self.table.drag = self.plot.drag
        cell = self.table.cells.index(index, column)
        self.table.grid.scrollTo(cell)
        self.table.cells.setData(cell, f"{value:.12g}")
        self.table.drag = None

    def value(self) -> Any:
        self.table.check(self.table.value())
        return self.table.part

    def show_mixed(self, others: Sequence[Any]) -> None:
        self.table.show_mixed([(other.times, getattr(other, self.table.key)) for other in others])
        self.period.show_mixed([other.period for other in others])

    def applied_to(self, other: Any) -> Any:
        period = self.period.applied_to(other.period)
        if not self.table.touched:
            return replace(other, period=period)
        times, values = _columns(self.table.value())
        return replace(other, times=times, period=period, **{self.table.key: values})
