"""The timeline that the window holds, and the runs that make it."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, QTimer, Signal

from forkjoin_studio.gui.solving.results import LIVE_SEED, Results
from forkjoin_studio.gui.solving.spans import Span, usual_until, usual_windows
from forkjoin_studio.gui.toolkit.worker import Task, Worker
from forkjoin_studio.model import Network
from forkjoin_studio.results.timeline import Timeline
from forkjoin_studio.simulation import cores
from forkjoin_studio.studies.timeline import timeline, usual_runs

QUICK_SHARE = 16
"""A live timeline is first drawn from the usual number of runs divided by this."""


class Choices(NamedTuple):
    """What the user has typed. None stands for the usual value."""

    until: float | None = None
    windows: int | None = None
    runs: int | None = None


def span_of(found: Timeline) -> Span:
    return Span(found.windows[-1].end, len(found.windows))


def _refined(
    network: Network, span: Span, runs: int | None, report: Callable[[Any], None], stop: threading.Event
) -> Timeline:
    """The quick timeline is sent as a report. One core is left to the window."""
    settings: dict[str, Any] = {"seed": LIVE_SEED, "threads": max(cores() - 1, 1), "progress": report, "cancel": stop}
    usual = usual_runs(network, *span)
    if (quick := max(usual // QUICK_SHARE, 2)) < (runs or usual):
        report(timeline(network, span.until, windows=span.windows, runs=quick, **settings))
    return timeline(network, span.until, windows=span.windows, runs=runs, **settings)


class Timelines(QObject):
    """The latest timeline. It follows the edits only while `results` is live and its tab is `watched`."""

    changed = Signal()

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.results, self.document, self.worker = results, results.document, Worker(self)
        self.found: Timeline | None = None
        self.baseline: Timeline | None = None
        self.choices, self.error, self.watched = Choices(), "", False
        self.revision = 0
        """It rises with each new timeline or baseline."""
        self.has_long_run = True
        """It keeps its value while the drawing cannot be compiled."""
        self._found_on: object = None
        self._tried_on: object = None
        self._asked = False
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._run_live)
        self.document.revised.connect(self.follow)
        self.document.opened.connect(self._forget)
        self.worker.progressed.connect(lambda report: self._keep(report) if isinstance(report, Timeline) else None)
        self.worker.failed.connect(self._fail)
        self.worker.busy_changed.connect(self.changed)

    @property
    def _state(self) -> object:
        return self.document.without_layout, self.choices

    @property
    def outdated(self) -> bool:
        return self.found is not None and self._found_on != self._state

    @property
    def current(self) -> Timeline | None:
        return None if self.outdated else self.found

    @property
    def refining(self) -> bool:
        return self.worker.busy and not self._asked and self.current is not None

    @property
    def is_awaited(self) -> bool:
        """Whether a new timeline is on its way."""
        return self.worker.busy or (self._is_due and self._soon.isActive())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of a quick timeline wait, since more runs may answer them. A baseline's follow."""
        own = self.found.warnings if self.found and not self.refining else ()
        pinned = self.baseline.warnings if self.baseline else ()
        return (*own, *(f"Pinned baseline: {warning}" for warning in pinned if warning not in own))

    @property
    def span(self) -> Span | None:
        """None while the drawing cannot be compiled. A baseline's span is kept if it is long enough."""
        if (compiled := self.document.compiled) is None:
            return None
        until = self.choices.until or usual_until(compiled)
        usual = Span(until, usual_windows(compiled, until))
        if self.baseline and not self.choices.until and span_of(self.baseline).until >= until:
            usual = span_of(self.baseline)
        return usual._replace(windows=self.choices.windows or usual.windows)

    def choose(self, choices: Choices) -> None:
        self.choices = choices
        self.follow()

    def watch(self, watched: bool) -> None:
        self.watched = watched
        if not watched and self.worker.busy and not self._asked:
            self._tried_on = None
            self.worker.cancel()
        self.follow()

    def pin(self, baseline: Timeline | None) -> None:
        self.baseline, self.revision = baseline, self.revision + 1
        self.changed.emit()

    def run(self, **settings: Any) -> None:
        """`settings` are further arguments of `timeline`."""
        network, runs = self.document.network, self.choices.runs
        until, windows = self.span or Span(1, 1)
        self._start(
            lambda report, stop: timeline(
                network, until, windows=windows, runs=runs, progress=report, cancel=stop, **settings
            ),
            asked=True,
        )

    def follow(self) -> None:
        """The model, the choices, Live or the tab in view has changed."""
        if self.document.compiled:
            self.has_long_run = not self.document.compiled.transient
        if self._tried_on != self._state:
            self.error, self._tried_on = "", None
            self.worker.cancel()
        self._soon.start()
        self.changed.emit()

    def clear(self) -> None:
        self.worker.cancel()
        self.found, self.error, self.revision = None, "", self.revision + 1
        self.changed.emit()

    def _forget(self) -> None:
        self.baseline, self.choices, self._tried_on, self.has_long_run = None, Choices(), None, True
        self.clear()
        self.follow()

    @property
    def _is_due(self) -> bool:
        is_possible = self.results.live and self.watched and self.document.compiled is not None
        return is_possible and self._tried_on != self._state

    def _run_live(self) -> None:
        network, runs = self.document.network, self.choices.runs
        if self._is_due and (span := self.span):
            self._start(lambda report, stop: _refined(network, span, runs, report, stop), asked=False)

    def _start(self, task: Task, *, asked: bool) -> None:
        self._asked, self._tried_on, self.error = asked, self._state, ""
        self.worker.start(task, self._keep)

    def _keep(self, found: Timeline) -> None:
        self.found, self._found_on, self.revision = found, self._tried_on, self.revision + 1
        self.changed.emit()

    def _fail(self, text: str, details: str) -> None:
        self.error = text
        self.changed.emit()
        if details and self._asked:
            self.results.failed.emit(text, details)
