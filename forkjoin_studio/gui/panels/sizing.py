"""Sizing: the value of a parameter at which a target is just met."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit

from forkjoin_studio.formats.entries import plain_number
from forkjoin_studio.gui.panels.pickers import FigureBox, ParameterBox
from forkjoin_studio.gui.panels.runs import RunPanel
from forkjoin_studio.gui.panels.span_box import SpanBox
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.widgets import button, choice, configured, label, row
from forkjoin_studio.gui.toolkit.worker import Task
from forkjoin_studio.model.parameters import find
from forkjoin_studio.results import Progress
from forkjoin_studio.results.catalogue import figure_words, unit_of
from forkjoin_studio.results.paths import numbers_of
from forkjoin_studio.results.text import marked
from forkjoin_studio.studies import Sizing, size, with_parameter

HINT = "Finds the largest arrival rate, the fewest servers or the slowest service that keeps a figure under a limit."

RANGE_TIP = "The lowest and the highest value to try. By default the search goes outward from the model's own value."

_SIDES = {"at most": "<=", "at least": ">="}


class Size(RunPanel):
    found: Sizing | None

    def __init__(self, results: Results, simulation: Callable[[], dict[str, Any]]) -> None:
        super().__init__(results, "Find", simulation)
        self.parameter = ParameterBox("Parameter", self.document)
        self.target = FigureBox(self.document, lambda: numbers_of(self.results.best))
        self.target.choose_usual()
        self.span, self._until = SpanBox(self.document), label("until", "hint", wrap=False)
        self.side = choice("Side of the limit", _SIDES, 5)
        self._words = self._paths = ("", "")
        self.limit = configured(QLineEdit(), placeholderText="limit", accessibleName="Limit", maximumWidth=90)
        self.ends = [
            configured(QLineEdit(), placeholderText="any", accessibleName=name, maximumWidth=80, toolTip=RANGE_TIP)
            for name in ("Lowest value", "Highest value")
        ]
        self.apply_button, self.answer = button("Apply", self._apply), label(style="large")
        self.answer.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        parts = (
            "vary",
            self.parameter,
            "to keep",
            self.target,
            self.side,
            self.limit,
            self.run_button,
            self.apply_button,
        )
        line = row(*parts)
        line.setStretchFactor(self.parameter, 2)
        line.setStretchFactor(self.target, 3)
        self.controls.addLayout(line)
        below = row("search from", self.ends[0], "to", self.ends[1], self._until, self.span)
        below.addStretch(1)
        self.column.addLayout(below)
        self.column.addWidget(self.bar)
        self.column.addSpacing(12)
        self.column.addWidget(self.answer)
        self.column.addWidget(self.unsettled)
        self.column.addWidget(self.note)
        self.column.addStretch(1)
        for entry in (self.limit, *self.ends):
            self.run_on_enter(entry)
        self.parameter.picked.connect(self._clear_range)
        self.target.changed.connect(self.invalidate)

    def plan(self, settings: dict[str, Any]) -> Task:
        network, path, method = self.document.network, self.parameter.key, self.results.method
        if not (text := self.limit.text().strip()):
            raise ValueError("Type the limit.")
        name, side = self.target.name, self.side.currentText()
        unit = unit_of(name)
        limit = plain_number(text.removesuffix("%"), unit, network.time_unit) / (100 if text.endswith("%") else 1)
        target = f"{name}{_SIDES[side]}{limit:.10g}"
        unit = unit.removeprefix("1").replace("time", network.time_unit) if network.time_unit else ""
        self._words = (self.parameter.currentText(), f"“{figure_words(name)}” {side} {limit:.6g} {unit}".strip())
        # A variable's name is no path, and may be a word of the message too.
        self._paths = (path if "/" in path else "", target)
        if self.target.is_over_time:
            method, settings = "auto", settings | {"jobs": None} | self.span.settings()
        settings = settings | {"between": self._range()}
        return lambda progress, stop: size(network, path, target, method, progress=progress, cancel=stop, **settings)

    def _range(self) -> tuple[float, float] | None:
        network, texts = self.document.network, [entry.text().strip() for entry in self.ends]
        if not any(texts):
            return None
        if not all(texts):
            raise ValueError("Type both ends of the range to search, or neither.")
        unit = find(network, self.parameter.key).unit
        low, high = (plain_number(text, unit, network.time_unit) for text in texts)
        return low, high

    def _clear_range(self) -> None:
        for entry in self.ends:
            entry.clear()

    def _in_words(self, text: str) -> str:
        """The search names the parameter and the target by their paths."""
        words = dict(zip(self._paths, (f"“{self._words[0]}”", self._words[1]), strict=True))
        words.pop("", None)
        if not words:
            return text
        paths = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
        return re.sub(rf"(?<![\w/])('?)({paths})\1(?![\w/])", lambda found: words[found[2]], text)

    def _progress(self, report: object) -> None:
        super()._progress(
            replace(report, message=self._in_words(report.message)) if isinstance(report, Progress) else report
        )

    def _fail(self, text: str, details: str) -> None:
        super()._fail(self._in_words(text), details)

    def refresh(self) -> None:
        if not self.parameter.refresh() or not self.parameter.key:
            self.parameter.choose(self.parameter.likeliest)
        self.target.refresh()
        for widget in (self._until, self.span):
            widget.setVisible(self.target.is_over_time)
        if self.target.is_over_time:
            self.span.refresh()
        found, (parameter, target) = self.found, self._words
        self.answer.setText(marked(f"{parameter} = {found.value:.6g}", found.settled) if found else "")
        self.answer.setEnabled(not self.is_outdated)
        self.apply_button.setEnabled(found is not None and not self.is_outdated)
        self.show_note(
            " ".join([found.sentence(f"“{parameter}”", target), *map(self._in_words, self.other_warnings)])
            if found
            else HINT
        )

    def _forget(self) -> None:
        self.parameter.choose("")
        self._clear_range()
        self.target.choose_usual()
        self.span.load(next((study for study in self.document.network.studies if study.until), None))
        super()._forget()

    def _apply(self) -> None:
        if found := self.found:
            self.document.edit("Apply size", with_parameter(self.document.network, found.parameter, found.value))
            self._found_on = self.document.without_layout
            self.invalidate()

    def rows(self) -> list[Sequence[object]]:
        return []
