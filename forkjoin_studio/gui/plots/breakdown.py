"""The parts of the critical path, those of typical jobs above those of slow ones."""

from collections.abc import Iterator, Sequence

import pyqtgraph as pg

from forkjoin_studio.gui.plots.rows import Box, RowFigure, colour_of, height_for, key
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.results.breakdown import ACTIVITY_LABELS, Breakdown, Part, parts_of, whole_of
from forkjoin_studio.results.explanation import MOST_ROWS, Explanation
from forkjoin_studio.results.percentiles import label_of
from forkjoin_studio.results.recording import Activity
from forkjoin_studio.results.tables import time_heading
from forkjoin_studio.results.text import marked

MOST_ON_SCREEN = 60

_TYPICAL, _SLOW = (0.1, 0.38), (0.42, 0.92)
"""Where in its row each bar begins and ends."""


def _by_activity(side: Breakdown) -> dict[Activity, float]:
    times = {what: sum(own.get(what, 0.0) for own in side.parts.values()) for what in ACTIVITY_LABELS}
    return {what: time for what, time in times.items() if time}


def _stack(side: Breakdown, edges: tuple[float, float], *, pale: bool) -> Iterator[Box]:
    left = 0.0
    for activity, time in _by_activity(side).items():
        yield Box(left, left + time, *edges, colour_of(activity, pale=pale))
        left += time


class BreakdownFigure(RowFigure):
    """The first row is the whole response time, split by activity."""

    parts: Sequence[Part] = ()

    def show_explanation(self, found: Explanation, time_unit: str, title: str = "", most: int = MOST_ON_SCREEN) -> None:
        typical, slow, self._found, self._unit = found.typical, found.slow, found, time_unit
        self.parts = parts = [whole_of(typical, slow), *parts_of(typical, slow, most)]
        whose = f" of class {found.job_class}" if found.job_class else ""
        sides = marked(f"thin: typical jobs{whose} → thick: beyond {label_of(found.level)}", found.settled)
        seen = _by_activity(typical) | _by_activity(slow)
        keys = [key("■", colour_of(what), words) for what, words in ACTIVITY_LABELS.items() if what in seen]
        boxes, whiskers = [*_stack(typical, _TYPICAL, pale=True), *_stack(slow, _SLOW, pale=False)], []
        longest = 1.5 * max(slow.response_time, typical.response_time)
        for row, part in enumerate(parts):
            for (value, width), (top, bottom) in ((part.typical, _TYPICAL), (part.slow, _SLOW)):
                if row:
                    colour = colour_of(part.activity or "", pale=top == _TYPICAL[0])
                    boxes.append(Box(0, value, row + top, row + bottom, colour))
                if width:
                    middle = row + (top + bottom) / 2
                    whiskers.append((max(value - width, 0), middle, min(value + width, longest), middle))
        self.begin_rows(
            [(part.label, f"{part.typical.text}  →  {part.slow.text}") for part in parts],
            title,
            [key("", "", sides), *keys, key("─", theme.now.ink, "95% interval")],
            time_heading(time_unit, "mean time on the critical path"),
            max([*(box.right for box in boxes), *(line[2] for line in whiskers)], default=0),
        )
        self._explain(found.unsettled_reason)
        self.add_boxes(boxes)
        self.add_lines(whiskers, pg.mkPen(theme.now.ink, width=1.3))

    def describe(self, row: int, time: float, within: float) -> str:
        part, found = self.parts[row], self._found
        lines = [part.label]
        for name, own, side in (
            ("typical (p25 to p75)", part.typical, found.typical),
            (f"beyond {label_of(found.level)}", part.slow, found.slow),
        ):
            whole = side.response_time or 1
            split = (f"{ACTIVITY_LABELS[what]} {t / whole:.0%}" for what, t in _by_activity(side).items())
            shares = f"{own.value / whole:.0%} of the response time" if row else ", ".join(split)
            lines.append(f"{name}: {own.text} {self._unit}".strip() + f" ({shares})")
        return "\n".join([*lines, f"difference: {part.excess.text} {self._unit}".strip()])


def breakdown_figure(found: Explanation, time_unit: str, title: str = "") -> BreakdownFigure:
    made = BreakdownFigure()
    made.show_explanation(found, time_unit, title, MOST_ROWS)
    return made


def breakdown_size(found: Explanation) -> tuple[int, int]:
    return 1100, height_for(len(parts_of(found.typical, found.slow, MOST_ROWS)) + 2)
