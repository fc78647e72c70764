"""The strip above the canvas: the share of jobs that fail, the mean, the main percentiles and their accuracy."""

import math

from PySide6.QtCore import QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout, QWidget

from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.widgets import button, label, row, show_text, tooltip
from forkjoin_studio.results import Metrics, Result
from forkjoin_studio.results.failures import can_fail, causes_line, failure_line, percentage, upper_bound
from forkjoin_studio.results.text import RESPONSE_TIME_LABELS, figure, provenance

SHOWN = ("mean", "p50", "p99", "p999")
FAILED = "failed"

SMALLEST_SHARE = 1e-6
"""An exact share that fails is not written out below this."""

WARNING_DELAY_MS = 500
"""A run in progress gives its reason only after this long. Most settle sooner, and a banner would flicker."""


class Headline(QFrame):
    def __init__(self, results: Results) -> None:
        super().__init__()
        self.setObjectName("strip")
        self._results = results
        self.values = {name: label("", "large", wrap=False) for name in (FAILED, *SHOWN)}
        self.changes = {name: label("", "hint", wrap=False) for name in (FAILED, *SHOWN)}
        self.whose = label("", "hint", wrap=False)
        self.accuracy = label("", "chip", wrap=False)
        self.pin = button("Pin", lambda: results.pin(None if results.baseline else results.best))
        self.pin.setFixedWidth(self.fontMetrics().horizontalAdvance("Unpin") + 20)
        self.pin.setToolTip("Keep this result as a baseline, to compare the next design against (Ctrl+B)")
        figures = QWidget()
        line = QHBoxLayout(figures)
        line.setContentsMargins(0, 0, 0, 0)
        line.setSpacing(5)
        # Squeezed, every figure would lose digits.
        line.setSizeConstraint(QHBoxLayout.SizeConstraint.SetFixedSize)
        line.addWidget(self.accuracy)
        self._cells = {name: self._cell(name) for name in self.values}
        self.whose.setContentsMargins(12, 0, 0, 0)
        for widget in (self._cells[FAILED], self.whose, *(self._cells[name] for name in SHOWN)):
            line.addWidget(widget)
        window = QWidget()
        figures.setParent(window)
        window.setFixedHeight(figures.sizeHint().height())
        top, outer = QHBoxLayout(), QVBoxLayout(self)
        top.addWidget(window, 1)
        top.addWidget(self.pin)
        self.unsettled = label(style="unsettled")
        outer.setContentsMargins(8, 3, 6, 3)
        outer.setSpacing(3)
        outer.addLayout(top)
        outer.addWidget(self.unsettled)
        self._warning_delay = QTimer(self, singleShot=True, interval=WARNING_DELAY_MS)
        self._warning_delay.timeout.connect(lambda: show_text(self.unsettled, self._reasons()))
        results.changed.connect(self._refresh)
        self._refresh()

    def _cell(self, name: str) -> QWidget:
        cell, line = QWidget(), row(RESPONSE_TIME_LABELS.get(name, name), self.values[name], self.changes[name])
        line.setContentsMargins(8, 0, 0, 0)
        line.setSpacing(5)
        cell.setLayout(line)
        return cell

    def _show_failures(self) -> None:
        """Times are those of successes, and look good when the slow jobs fail. So the share that fails comes first."""
        best, baseline = self._results.best, self._results.baseline
        is_shown = best is not None and any(can_fail(result) for result in (best, baseline) if result)
        all_fail = best is not None and best.loss_probability == 1
        self._cells[FAILED].setVisible(is_shown)
        show_text(self.whose, "no job succeeds" if all_fail else "successes:" if is_shown else "")
        if best and is_shown:
            value, _, width = _failed(best).partition(" ")
            change = _change_in_failures(best, baseline) if baseline and best is not baseline else ""
            self.values[FAILED].setText(value)
            self.values[FAILED].setEnabled(not self._results.outdated)
            self.changes[FAILED].setText(" ".join(filter(None, [width, change])))
            self._cells[FAILED].setToolTip(tooltip(f"{failure_line(best)}\n{causes_line(best)}".strip()))

    def _fit(self) -> None:
        """In a narrow window other times give way, so that p99 stays in view and no figure is cut off."""
        best = self._results.best
        shown = [] if best and best.loss_probability == 1 else list(SHOWN)
        fixed = [widget for widget in (self.accuracy, self.whose, self._cells[FAILED]) if not widget.isHidden()]
        for name in ("p50", "p999", "mean") if shown else ():
            widgets = (*fixed, *(self._cells[cell] for cell in shown))
            if sum(widget.sizeHint().width() + 5 for widget in widgets) > self.width() - self.pin.width() - 20:
                shown.remove(name)
        for name in SHOWN:
            self._cells[name].setVisible(name in shown)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _refresh(self) -> None:
        results, best, baseline = self._results, self._results.best, self._results.baseline
        for name in SHOWN:
            value, _, width = _short(best, name).partition(" ") if best else ("–", "", "")
            self.values[name].setText(value)
            self.values[name].setEnabled(not results.outdated)
            change = _change(best, baseline, name) if best and baseline and best is not baseline else ""
            self.changes[name].setText(" ".join(filter(None, [width, change])))
        self._show_failures()
        words = []
        if best:
            unit = results.document.network.time_unit[:12]
            accuracy = f"{best.accuracy}, in {unit}" if unit else best.accuracy
            words = [accuracy, "" if best.settled else "unsettled"]
            words.append("outdated" if results.outdated else "refining" if results.running else "")
        self.accuracy.setText(" · ".join(filter(None, words)) or "not solved")
        self.accuracy.setToolTip(tooltip(f"{provenance(best)}\n{self._own_reason()}".strip() if best else ""))
        self._fit()
        self._show_reasons()
        self.pin.setText("Unpin" if baseline else "Pin")
        self.pin.setEnabled(bool(baseline or (best and not results.outdated)))

    def _own_reason(self) -> str:
        """A run in progress that has not been judged yet is unsettled, but that is no cause for alarm."""
        best = self._results.best
        if not best or (best is self._results.running and best.unsettled_reason not in best.warnings):
            return ""
        return best.unsettled_reason or ""

    def _reasons(self) -> str:
        own, baseline = self._own_reason(), self._results.baseline
        pinned = baseline.unsettled_reason if baseline else None
        if pinned and pinned == own:
            return own if baseline is self._results.best else f"{own} The same holds for the pinned baseline."
        return "\n".join(filter(None, [own, pinned and f"Pinned baseline: {pinned}"]))

    def _show_reasons(self) -> None:
        alarmed, reasons = bool(self._own_reason()), self._reasons()
        if self.accuracy.property("unsettled") != alarmed:
            self.accuracy.setProperty("unsettled", alarmed)
            self.accuracy.style().polish(self.accuracy)
        in_progress = self._results.running or self._results.outdated
        if not (reasons and in_progress and self.unsettled.isHidden()):
            self._warning_delay.stop()
            show_text(self.unsettled, reasons)
        elif not self._warning_delay.isActive():
            self._warning_delay.start()


def _short(result: Result, name: str) -> str:
    value, width = (getattr(figures.response_time, name) for figures in (result, result.half_width or Metrics()))
    if value is None:
        return "–"
    if not result.settled:
        return figure(float(f"{value:.3g}")) + " ±?"
    if width and 1e-6 < width < 1e6 and value < math.inf:
        return with_one_digit_of(width, value)
    return figure(value, width) if width else theme.ACCURACY_MARKS[result.accuracy] + figure(float(f"{value:.4g}"))


def with_one_digit_of(width: float, value: float, unit: str = "") -> str:
    decimals = max(-math.floor(math.log10(width)), 0)
    return f"{value:.{decimals}f}{unit} ±{math.ceil(width * 10**decimals) / 10**decimals:.{decimals}f}"


def _failed(result: Result) -> str:
    """The share of jobs that fail and, after a space, its half-width. Where none was seen it is an upper bound."""
    share, width = result.loss_probability, (result.half_width or Metrics()).loss_probability
    if share is None:
        return "–"
    if not result.settled or width == math.inf:
        return f"{percentage(share)} ±?"
    if width and share < 1:
        return with_one_digit_of(100 * width, 100 * share, "%") if share else f"<{upper_bound(width)}"
    if 0 < share < SMALLEST_SHARE:
        return f"<{upper_bound(SMALLEST_SHARE)}"
    return (theme.ACCURACY_MARKS[result.accuracy] if share else "") + percentage(share)


def _change_in_failures(result: Result, baseline: Result) -> str:
    """It names the baseline's share, since a percentage of a percentage is easily misread."""
    now, before = result.loss_probability, baseline.loss_probability
    if now is None or before is None:
        return ""
    noise = math.hypot(*(each.half_width.loss_probability or 0 for each in (result, baseline) if each.half_width))
    if abs(now - before) <= noise > 0 or not (result.settled and baseline.settled):
        return "unclear"
    if math.isclose(now, before):
        return "same"
    return f"{'▲' if now > before else '▼'}from {_failed(baseline).partition(' ')[0]}"


def _change(result: Result, baseline: Result, name: str) -> str:
    """The change from the baseline, or "unclear" where noise or an unsettled run could explain it."""
    now, before = (getattr(each.response_time, name) for each in (result, baseline))
    if now is None or not before or max(now, before) == math.inf:
        return ""
    noise = math.hypot(
        *(getattr(each.half_width.response_time, name) or 0 for each in (result, baseline) if each.half_width)
    )
    if abs(now - before) <= noise > 0 or not (result.settled and baseline.settled):
        return "unclear"
    mark = "" if baseline.accuracy == result.accuracy else theme.ACCURACY_MARKS[baseline.accuracy]
    return f"{'▲' if now > before else '▼' if now < before else ''}{mark}{abs(now / before - 1):.0%}"
