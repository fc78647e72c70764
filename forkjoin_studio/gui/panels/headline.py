"""The strip above the canvas: the share of jobs that fail, the mean, the main percentiles and their accuracy."""

from dataclasses import replace

from PySide6.QtCore import QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QComboBox, QFrame, QHBoxLayout, QVBoxLayout, QWidget

from forkjoin_studio.gui.panels.headline_words import (
    change_in_failures,
    change_in_time,
    class_words,
    failed_share,
    of_class,
    short_time,
)
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.widgets import button, configured, label, row, set_choices, show_text, tooltip
from forkjoin_studio.results import Result
from forkjoin_studio.results.failures import can_fail, causes_line, failure_line
from forkjoin_studio.results.text import RESPONSE_TIME_LABELS, provenance, think_time_line

SHOWN = ("mean", "p50", "p99", "p999")
FAILED = "failed"

THINK_TIME_TIP = "Whether the response time of a closed class includes the time at its reference station"
MEANS_ONLY = "This method gives no percentiles here. A simulation does."

WARNING_DELAY_MS = 500
"""A run in progress gives its reason only after this long. Most settle sooner, and a banner would flicker."""


class Headline(QFrame):
    def __init__(self, results: Results) -> None:
        super().__init__()
        self.setObjectName("strip")
        self._results, self._class = results, ""
        self.values = {name: label("", "large", wrap=False) for name in (FAILED, *SHOWN)}
        self.changes = {name: label("", "hint", wrap=False) for name in (FAILED, *SHOWN)}
        self.whose = label("", "hint", wrap=False)
        self.think_time = configured(QComboBox(), accessibleName="Think time", toolTip=THINK_TIME_TIP)
        set_choices(self.think_time, {"with think time": "included", "without think time": "excluded"})
        self.think_time.activated.connect(self._choose_think_time)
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
        top.addWidget(self.think_time)
        top.addWidget(self.pin)
        self.unsettled = label(style="unsettled")
        outer.setContentsMargins(8, 3, 6, 3)
        outer.setSpacing(3)
        outer.addLayout(top)
        outer.addWidget(self.unsettled)
        self._warning_delay = QTimer(self, singleShot=True, interval=WARNING_DELAY_MS)
        self._warning_delay.timeout.connect(lambda: show_text(self.unsettled, self._reasons()))
        results.changed.connect(self._refresh)
        results.document.refusals_changed.connect(self._refresh)
        self._refresh()

    def follow(self, time: str) -> None:
        """Show the class that this path of a time belongs to. For any other time, show all jobs."""
        path = time.rpartition("/")[0] if time.startswith(("classes/", "final_classes/")) else ""
        if path != self._class:
            self._class = path
            self._refresh()

    def _shown(self) -> tuple[Result | None, Result | None, str]:
        """The result, the baseline if it is another one, and whose figures they have where that could be in doubt."""
        best, pinned = self._results.best, self._results.baseline
        baseline = None if pinned is best else pinned
        if self._class and (own := of_class(best, self._class)):
            return own, of_class(baseline, self._class), class_words(self._class)
        return best, baseline, "all classes" if best and len(best.classes) > 1 else ""

    @property
    def _is_outdated(self) -> bool:
        return self._results.outdated or bool(self._results.document.refused)

    def _choose_think_time(self) -> None:
        document = self._results.document
        document.edit("Edit think time", replace(document.network, think_time=self.think_time.currentData()))

    def _show_think_time(self) -> None:
        """The box shows the model's choice. Figures that were found with the other choice are outdated."""
        best, document = self._results.best, self._results.document
        known = document.compiled or best
        self.think_time.setVisible(bool(known and known.think_time))
        self.think_time.setCurrentIndex(self.think_time.findData(document.network.think_time))

    def _cell(self, name: str) -> QWidget:
        cell, line = QWidget(), row(RESPONSE_TIME_LABELS.get(name, name), self.values[name], self.changes[name])
        line.setContentsMargins(8, 0, 0, 0)
        line.setSpacing(5)
        cell.setLayout(line)
        return cell

    def _show_failures(self) -> None:
        """Times are those of successes, and look good when the slow jobs fail. So the share that fails comes first."""
        best, baseline, whose = self._shown()
        is_shown = best is not None and any(can_fail(result) for result in (best, baseline) if result)
        all_fail = best is not None and best.loss_probability == 1
        self._cells[FAILED].setVisible(is_shown)
        words = ", ".join(filter(None, [whose, "no job succeeds" if all_fail else "successes" if is_shown else ""]))
        show_text(self.whose, f"{words}:" if words and not all_fail else words)
        if best and is_shown:
            value, _, width = failed_share(best).partition(" ")
            change = change_in_failures(best, baseline) if baseline else ""
            self.values[FAILED].setText(value)
            self.values[FAILED].setEnabled(not self._is_outdated)
            self.changes[FAILED].setText(" ".join(filter(None, [width, change])))
            self._cells[FAILED].setToolTip(tooltip(f"{failure_line(best)}\n{causes_line(best)}".strip()))

    def _fit(self) -> None:
        """In a narrow window other times give way, so that p99 stays in view and no figure is cut off."""
        best = self._shown()[0]
        shown = [] if best and best.loss_probability == 1 else list(SHOWN)
        fixed = [
            widget
            for widget in (self.accuracy, self.whose, self._cells[FAILED], self.think_time)
            if not widget.isHidden()
        ]
        for name in ("p50", "p999", "mean") if shown else ():
            widgets = (*fixed, *(self._cells[cell] for cell in shown))
            if sum(widget.sizeHint().width() + 5 for widget in widgets) > self.width() - self.pin.width() - 20:
                shown.remove(name)
        for name in SHOWN:
            self._cells[name].setVisible(name in shown)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _refresh(self) -> None:
        results, (best, baseline, _) = self._results, self._shown()
        for name in SHOWN:
            value, _, width = short_time(best, name).partition(" ") if best else ("–", "", "")
            self.values[name].setText(value)
            self.values[name].setEnabled(not self._is_outdated)
            change = change_in_time(best, baseline, name) if best and baseline else ""
            self.changes[name].setText(" ".join(filter(None, [width, change])))
        self._show_failures()
        self._show_think_time()
        words, tips = [], []
        if best:
            unit = results.document.network.time_unit[:12]
            accuracy = f"{best.accuracy}, in {unit}" if unit else best.accuracy
            words = [accuracy, "" if best.settled else "unsettled"]
            means_only = best.response_time.mean is not None and best.response_time.p99 is None and not best.run
            words.append("means only" if means_only else "")
            words.append("outdated" if self._is_outdated else "refining" if results.running else "")
            tips = [
                provenance(best),
                MEANS_ONLY if means_only else "",
                think_time_line(best.think_time),
                self._own_reason(),
            ]
            tips += [f"A field holds a value that was refused. {why}" for why in results.document.refused.values()]
        self.accuracy.setText(" · ".join(filter(None, words)) or "not solved")
        self.accuracy.setToolTip(tooltip("\n".join(filter(None, tips))))
        self._fit()
        self._show_reasons()
        self.pin.setText("Unpin" if results.baseline else "Pin")
        self.pin.setEnabled(bool(results.baseline or (best and not self._is_outdated)))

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
