"""The jobs' total volume at a station, and the memory that holds it."""

import math
from collections.abc import Sequence

from PySide6.QtWidgets import QComboBox, QLineEdit

from forkjoin_studio.errors import MethodError
from forkjoin_studio.formats.typed import parse_number
from forkjoin_studio.gui.panels.panel import PlotPanel
from forkjoin_studio.gui.plots.figure import CurveStyle, with_reasons
from forkjoin_studio.gui.plots.volumes import VolumeFigure
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.widgets import label, set_choices
from forkjoin_studio.results import NodeMetrics, Result
from forkjoin_studio.results.text import NODE_LABELS
from forkjoin_studio.solvers.stations.volumes import memory_for

_MOMENTS = ("mean_count", "count_std", "mean_volume", "volume_std", "count_volume_covariance")


class Volumes(PlotPanel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.choice, self.overflow, self.figure = QComboBox(), QLineEdit("0.001"), VolumeFigure()
        self.overflow.setFixedWidth(80)
        self.overflow.setAccessibleName("Chance of overflow")
        for widget in (self.choice, label("chance of overflow", wrap=False), self.overflow):
            self.controls.addWidget(widget)
        self.controls.addWidget(self.note, 1)
        self.column.addWidget(self.figure)
        self.choice.currentIndexChanged.connect(lambda: self._draw(self.figure))
        self.overflow.textChanged.connect(lambda: self._draw(self.figure))
        results.changed.connect(self.invalidate)

    def refresh(self) -> None:
        set_choices(
            self.choice, {name: name for r in self.results.shown for name, f in r.nodes.items() if f.mean_volume}
        )
        self._draw(self.figure)

    def _shown(self) -> list[tuple[Result, NodeMetrics]]:
        pairs = ((result, result.nodes.get(self.choice.currentText())) for result in self.results.shown)
        return [(result, f) for result, f in pairs if f and f.volume_std is not None and math.isfinite(f.volume_std)]

    def _draw(self, figure: VolumeFigure) -> VolumeFigure:
        shown, memory = self._shown(), None
        gaussian = next((figures for result, figures in shown if result.method == "gaussian"), None)
        try:
            memory = memory_for(gaussian, parse_number(self.overflow.text())) if gaussian else None
            self.note.setText(
                f"needs a memory of about {memory:.5g}, by the Gaussian approximation."
                if memory is not None
                else "The method 'gaussian' gives the memory that this needs."
            )
        except (ValueError, MethodError) as error:
            self.note.setText(str(error))
        figure.show_volumes(shown, self.choice.currentText(), memory)
        return figure

    def plotted(self) -> VolumeFigure:
        return self._draw(VolumeFigure())

    def rows(self) -> list[Sequence[object]]:
        rows = [
            [CurveStyle.of(result).name, *(getattr(figures, name) for name in _MOMENTS)]
            for result, figures in self._shown()
        ]
        heading = ["method", *(NODE_LABELS[name] for name in _MOMENTS)]
        return with_reasons([heading, *rows], [CurveStyle.of(result) for result, _ in self._shown()]) if rows else []
