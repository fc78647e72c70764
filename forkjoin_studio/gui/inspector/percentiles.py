"""A distribution that is given by a few percentiles, as a dashboard shows them."""

from functools import lru_cache
from typing import Any

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.measurements import UNIT_TAKEN, typed_percentiles
from forkjoin_studio.gui.inspector.fields import Field, TextField
from forkjoin_studio.gui.toolkit.widgets import label, show_text, tooltip
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.studies.fitting import Fits


@lru_cache(8)
def _fitted(text: str, time_unit: str) -> tuple[Fits, str]:
    """With the unit of the fits, if the text has one. A bare number is in the project's, as in any other field."""
    data = typed_percentiles(text)
    data = data.in_unit(time_unit) if data.unit else data
    return data.fit(), data.unit


class PercentilesForm(Field):
    """Its value is the distribution that fits the typed figures best. It starts from those of `previous`."""

    part = None

    def __init__(self, previous: Any, time_unit: str) -> None:
        super().__init__()
        self._time_unit, self.unit = time_unit, ""
        times = law_of(previous).quantile([0.5, 0.99]) if previous else [0, 0]
        start = f"p50={times[0]:.4g} p99={times[1]:.4g}" if times[0] > 0 else "p50=1 p99=5"
        self.text, self.note = TextField(start, str, str), label(style="hint")
        self.text.entry.setAccessibleName("Percentiles")
        self.text.setToolTip(tooltip("Two or more figures, such as p50=12 p99=80 or p90=40ms p99.9=1.2s mean=18ms"))
        self.text.edited.connect(self.edited)
        for widget in (self.text, self.note):
            self.column.addWidget(widget)

    def value(self) -> Any:
        try:
            fits, self.unit = _fitted(self.text.value(), self._time_unit)
        except ForkJoinError as error:
            show_text(self.note, "")
            raise ValueError(str(error)) from None
        taken = [UNIT_TAKEN.format(self.unit)] if self.unit and not self._time_unit else []
        best = f"Best fit: {fits.best.name}, within {fits.best.largest_miss or 0:.1%}."
        show_text(self.note, " ".join([best, *fits.warnings, *taken]))
        return fits.best.part
