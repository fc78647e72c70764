"""One job as a waterfall of its fragments, attempts and visits."""

from collections.abc import Iterator, Sequence

import pyqtgraph as pg

from forkjoin_studio.gui.plots.figure import guide_pen
from forkjoin_studio.gui.plots.rows import Box, RowFigure, colour_of, height_for, key
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.results.breakdown import ACTIVITY_LABELS
from forkjoin_studio.results.explanation import Explanation
from forkjoin_studio.results.percentiles import label_of
from forkjoin_studio.results.tables import time_heading
from forkjoin_studio.results.text import marked
from forkjoin_studio.results.waterfall import Bar, Row, waterfall

OVERHANG = 1.5
"""The time axis shows late work up to this multiple of the response time."""

_WORDS = {**{str(what): words for what, words in ACTIVITY_LABELS.items()}, "split": "waiting for fragments"}
_SIGNS = {"failed": ("✕", "x"), "cancelled": ("◆", "d"), "unfinished": ("▶", "t2")}
_INSET = 0.14


def _sign_colour(fate: str) -> str:
    return theme.now.error if fate == "failed" else theme.now.ink


def _lane(number: int, row: Row, lane: int) -> tuple[float, float]:
    height = (1 - 2 * _INSET) / max(len(row.ends), 1)
    return number + _INSET + lane * height, number + _INSET + (lane + 1) * height


def _box(number: int, row: Row, bar: Bar) -> Box:
    """A lane is too thin to be hollow, so its late work is only paler still."""
    if bar.late and len(row.ends) > 1:
        return Box(bar.start, bar.end, *_lane(number, row, bar.lane), theme.now.line)
    colour = colour_of(bar.activity, pale=not bar.critical and not bar.late)
    return Box(bar.start, bar.end, *_lane(number, row, bar.lane), colour, bar.late)


def _critical_line(rows: Sequence[Row]) -> Iterator[tuple[float, float, float, float]]:
    """Through each bar of the critical path in the deepest row that has it, and from each to the next."""
    deepest = {(bar.start, bar.end): n + 0.5 for n, row in enumerate(rows) for bar in row.bars if bar.critical}
    level = None
    for (start, end), y in sorted(deepest.items()):
        if level is not None:
            yield start, level, start, y
        yield start, y, end, y
        level = y


class WaterfallFigure(RowFigure):
    rows: Sequence[Row] = ()

    def show_job(self, found: Explanation, level: float, time_unit: str, title: str = "") -> None:
        job, self._unit, self._copied = found.example(level), time_unit, found.copies
        self.rows = rows = waterfall(job, found.copies)
        bars = [bar for row in rows for bar in row.bars]
        whose = f" of class {found.job_class}" if found.job_class else ""
        name = f"a job{whose} at {label_of(level)}: {job.duration:.4g} {time_unit}".strip()
        name = marked(f"{name}, in class {job.job_class}" if job.job_class and not whose else name, found.settled)
        seen, fates = {bar.activity for bar in bars}, {row.fate for row in rows}
        keys = [key("━", theme.now.ink, "critical path")]
        keys += [key("■", colour_of(what), words) for what, words in _WORDS.items() if what in seen]
        keys += [key("□", theme.now.muted, "late work")] if any(bar.late for bar in bars) else []
        keys += [key(sign, _sign_colour(fate), fate) for fate, (sign, _) in _SIGNS.items() if fate in fates]
        self.begin_rows(
            [("    " * min(row.depth, 8) + row.label, f"{row.time}  {row.fate}".strip()) for row in rows],
            ": ".join([title, name]) if title else name[0].upper() + name[1:],
            keys,
            time_heading(time_unit, "time since the job arrived"),
            min(max((bar.end for bar in bars), default=0), OVERHANG * job.duration),
        )
        self._explain(found.unsettled_reason)
        self.add_boxes(_box(number, row, bar) for number, row in enumerate(rows) for bar in row.bars)
        self.add_lines([(job.duration, 0, job.duration, len(rows))], guide_pen())
        self.add_lines(list(_critical_line(rows)), pg.mkPen(theme.now.ink, width=1.8))
        for fate in fates & _SIGNS.keys():
            marks = [
                (end, sum(_lane(number, row, lane)) / 2)
                for number, row in enumerate(rows)
                for lane, end in enumerate(row.ends if row.fate == fate else ())
                if len(set(row.ends)) > 1 or lane == len(row.ends) // 2
            ]
            style = {"symbol": _SIGNS[fate][1], "brush": _sign_colour(fate), "pen": pg.mkPen(theme.now.paper)}
            self.plot.addItem(pg.ScatterPlotItem(pos=marks, size=12, **style))

    def describe(self, row: int, time: float, within: float) -> str:
        own, unit = self.rows[row], f" {self._unit}".rstrip()
        lines = [own.label, "; ".join(filter(None, [own.time + unit, own.fate, own.note]))]
        here = (bar for bar in own.bars if bar.start <= time < bar.end)
        if bar := min(here, key=lambda bar: abs(sum(_lane(0, own, bar.lane)) / 2 - within), default=None):
            copy = f" #{bar.copy}" if bar.place in self._copied and bar.copy >= 0 else ""
            lines.append(f"{_WORDS[bar.activity]}: {bar.place}{copy}")
            lines.append(f"{bar.end - bar.start:.4g}{unit}, from {bar.start:.4g} to {bar.end:.4g}")
            off = "late: its parent no longer waits for it" if bar.late else "off the critical path"
            lines.append("on the critical path" if bar.critical else off)
        return "\n".join(lines)


def waterfall_figure(found: Explanation, level: float, time_unit: str, title: str = "") -> WaterfallFigure:
    made = WaterfallFigure()
    made.show_job(found, level, time_unit, title)
    return made


def waterfall_size(found: Explanation, level: float) -> tuple[int, int]:
    return 1100, height_for(len(waterfall(found.example(level))) + 1)
