"""The strip above the canvas for a timeline: the share of jobs that fail, the worst p99 and the time to recover."""

import math

from PySide6.QtWidgets import QFrame, QHBoxLayout, QWidget

from forkjoin_studio.gui.panels.headline_words import with_one_digit_of
from forkjoin_studio.gui.solving.timelines import Timelines, span_of
from forkjoin_studio.gui.toolkit.widgets import button, label, row, show_text, tooltip
from forkjoin_studio.results.failures import percentage, upper_bound
from forkjoin_studio.results.paths import RECOVERY
from forkjoin_studio.results.result import Measure
from forkjoin_studio.results.text import short_number
from forkjoin_studio.results.timeline import Timeline
from forkjoin_studio.results.timeline_text import failed_share, findings, timeline_provenance, worst_p99

NO_LONG_RUN = "This model changes over time, so it has no long run. The Over time tab follows it."
NOT_RECOVERED = "not recovered"
NAMES = ("failed", "worst p99", "time to recover")


def _short(measure: Measure | None, infinite: str = "", scale: float = 1, unit: str = "") -> tuple[str, str]:
    """A figure and its half-width."""
    if measure is None or math.isinf(measure.value):
        return infinite if measure else "", ""
    value, width = scale * measure.value, scale * (measure.half_width or 0.0)
    if 1e-6 < width < 1e6:
        text, _, interval = with_one_digit_of(width, value, unit).partition(" ")
        return text, interval
    if math.isinf(width):
        return f"{short_number(value)}{unit}", "±?"
    return f"{value:.4g}{unit}", f"±{width:.1g}" if width > 1e-9 * value else ""


def _figures(timeline: Timeline | None) -> dict[str, tuple[str, str]]:
    if timeline is None:
        return dict.fromkeys(NAMES, ("", ""))
    failed = failed_share(timeline)
    share = _short(failed, scale=100, unit="%")
    if failed and failed.value in (0, 1):
        share = (
            (
                f"<{upper_bound(failed.half_width)}"
                if failed.half_width and not failed.value
                else percentage(failed.value)
            ),
            "",
        )
    recovery = None if timeline.time_to_recover is None else timeline.figure(RECOVERY)
    figures = share, _short(worst_p99(timeline), "∞"), _short(recovery, NOT_RECOVERED)
    return dict(zip(NAMES, figures, strict=True))


class TimelineHeadline(QFrame):
    """It takes the place of the usual strip for a model without a long run, and while the Over time tab is in view."""

    def __init__(self, timelines: Timelines) -> None:
        super().__init__()
        self.setObjectName("strip")
        self._timelines = timelines
        self.accuracy, self.hint = label("", "chip", wrap=False), label("", "hint", wrap=False)
        self.values = {name: label("", "large", wrap=False) for name in NAMES}
        self.changes = {name: label("", "hint", wrap=False) for name in NAMES}
        self.pin = button("Pin", lambda: timelines.pin(None if timelines.baseline else timelines.current))
        self.pin.setFixedWidth(self.fontMetrics().horizontalAdvance("Unpin") + 20)
        self.pin.setToolTip("Keep this timeline as a baseline, to compare the next design against (Ctrl+B)")
        self._cells = {name: QWidget() for name in NAMES}
        for name, cell in self._cells.items():
            cell.setLayout(line := row(name, self.values[name], self.changes[name]))
            line.setContentsMargins(8, 0, 0, 0)
        # As in the usual strip, in a narrow window the last figure slides out of view.
        figures = QWidget(window := QWidget())
        figures.setLayout(line := row(self.accuracy, *self._cells.values(), self.hint))
        line.setContentsMargins(0, 0, 0, 0)
        line.setSizeConstraint(QHBoxLayout.SizeConstraint.SetFixedSize)
        window.setFixedHeight(figures.sizeHint().height())
        self.setLayout(line := row(window, self.pin, stretch=window))
        line.setContentsMargins(8, 3, 6, 3)
        self._described: tuple[object, ...] = ()
        timelines.changed.connect(self._refresh)
        timelines.document.refusals_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        timelines, found, baseline = self._timelines, self._timelines.found, self._timelines.baseline
        unit = timelines.document.network.time_unit
        if (timelines.revision, unit) != self._described:
            self._described = timelines.revision, unit
            self._show_figures(found, baseline)
            lines = [timeline_provenance(found), *findings(found, unit), *found.warnings] if found else []
            self.setToolTip(tooltip("\n".join(lines)))
        outdated, compiled = timelines.outdated or bool(timelines.document.refused), timelines.document.compiled
        for value in self.values.values():
            value.setEnabled(not outdated)
        state = "outdated" if outdated else "refining" if timelines.refining else ""
        words = [
            f"over time, in {unit[:12]}" if unit else "over time",
            f"think time {compiled.think_time}" if compiled and compiled.think_time and not outdated else "",
            state or ("warning" if timelines.warnings else ""),
        ]
        self.accuracy.setText(" · ".join(filter(None, words)) if found else "not run")
        show_text(self.hint, "" if found or timelines.has_long_run else NO_LONG_RUN)
        self.pin.setText("Unpin" if baseline else "Pin")
        self.pin.setEnabled(bool(baseline or timelines.current))

    def _show_figures(self, found: Timeline | None, baseline: Timeline | None) -> None:
        """The figures depend on the windows, so a baseline with other windows gives none. Nor does another time."""
        is_comparable = found and baseline and baseline is not found and span_of(baseline) == span_of(found)
        choices = {each.think_time for each in (found, baseline) if each}
        before = _figures(baseline if is_comparable and choices != {"included", "excluded"} else None)
        for name, (value, width) in _figures(found).items():
            was = before[name][0].replace(NOT_RECOVERED, "∞")
            value = value or ("0%" if was and name == "failed" else "")
            self._cells[name].setVisible(bool(value))
            self.values[name].setText(value)
            self.changes[name].setText(" ".join(filter(None, [width, was and f"(was {was})"])))
