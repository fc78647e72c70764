"""The strip above the canvas: the figures that matter most, and what they are worth."""

import math

from PySide6.QtWidgets import QFrame, QHBoxLayout, QWidget

from forkjoin_studio.gui import theme
from forkjoin_studio.gui.results import Results
from forkjoin_studio.gui.widgets import button, label, tooltip
from forkjoin_studio.results import Figures, Result
from forkjoin_studio.results.text import RESPONSE_TIME_LABELS, figure, provenance

SHOWN = ("mean", "p50", "p99", "p999")


class Headline(QFrame):
    def __init__(self, results: Results) -> None:
        super().__init__()
        self.setObjectName("strip")
        self._results = results
        self.values = {name: label("", "large", wrap=False) for name in SHOWN}
        self.changes = {name: label("", "hint", wrap=False) for name in SHOWN}
        self.accuracy = label("", "chip", wrap=False)
        self.pin = button("Pin", lambda: results.pin(None if results.baseline else results.best))
        self.pin.setFixedWidth(self.fontMetrics().horizontalAdvance("Unpin") + 20)
        self.pin.setToolTip("Keep this result as a baseline, to compare the next design against (Ctrl+B)")
        figures = QWidget()
        line = QHBoxLayout(figures)
        line.setContentsMargins(0, 0, 0, 0)
        line.setSpacing(5)
        # In a narrow window the last figure slides out of view. Squeezed, every one would lose digits.
        line.setSizeConstraint(QHBoxLayout.SizeConstraint.SetFixedSize)
        line.addWidget(self.accuracy)
        for name in SHOWN:
            line.addSpacing(8)
            for widget in (
                label(RESPONSE_TIME_LABELS[name], "hint", wrap=False),
                self.values[name],
                self.changes[name],
            ):
                line.addWidget(widget)
        window = QWidget()
        figures.setParent(window)
        window.setFixedHeight(figures.sizeHint().height())
        outer = QHBoxLayout(self)
        outer.setContentsMargins(8, 3, 6, 3)
        outer.addWidget(window, 1)
        outer.addWidget(self.pin)
        results.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        results, best, baseline = self._results, self._results.best, self._results.baseline
        for name in SHOWN:
            value, _, width = _short(best, name).partition(" ") if best else ("–", "", "")
            self.values[name].setText(value)
            self.values[name].setEnabled(not results.outdated)
            change = _change(best, baseline, name) if best and baseline and best is not baseline else ""
            self.changes[name].setText(" ".join(filter(None, [width, change])))
        words = []
        if best:
            unsettled = best.run is not None and not best.run.settled and not results.running
            unit = results.document.network.time_unit[:12]
            words = [best.accuracy + f", in {unit}" * bool(unit), _lost(best), "unsettled" * unsettled]
            words.append("outdated" if results.outdated else "refining" if results.running else "")
        self.accuracy.setText(" · ".join(filter(None, words)) or "not solved")
        self.accuracy.setToolTip(tooltip(provenance(best) if best else ""))
        self.pin.setText("Unpin" if baseline else "Pin")
        self.pin.setEnabled(bool(baseline or (best and not results.outdated)))


def _short(result: Result, name: str) -> str:
    value, width = (getattr(figures.response_time, name) for figures in (result, result.half_width or Figures()))
    if value is None:
        return "–"
    if width and 1e-6 < width < 1e6 and value < math.inf:
        decimals = max(-math.floor(math.log10(width)), 0)
        return f"{value:.{decimals}f} ±{math.ceil(width * 10**decimals) / 10**decimals:.{decimals}f}"
    return figure(value, width) if width else theme.ACCURACY_MARKS[result.accuracy] + figure(float(f"{value:.4g}"))


def _change(result: Result, baseline: Result, name: str) -> str:
    """Where noise could explain it, it has neither a size nor a direction."""
    now, before = (getattr(each.response_time, name) for each in (result, baseline))
    if now is None or not before or max(now, before) == math.inf:
        return ""
    noise = math.hypot(
        *(getattr(each.half_width.response_time, name) or 0 for each in (result, baseline) if each.half_width)
    )
    if abs(now - before) <= noise > 0:
        return "unclear"
    mark = theme.ACCURACY_MARKS[baseline.accuracy] * (baseline.accuracy not in ("exact", result.accuracy))
    return f"{'▲' if now > before else '▼' if now < before else ''}{mark}{abs(now / before - 1):.0%}"


def _lost(result: Result) -> str:
    """Times are those of completed jobs, and look good when the rest are turned away."""
    share = result.loss_probability or 0
    return f"{100 * share:.{2 + (share > 0.99)}g}% lost" if share >= 1e-6 else ""
