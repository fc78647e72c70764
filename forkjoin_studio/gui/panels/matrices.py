"""The routing matrices Θ(0) … Θ(K)."""

from PySide6.QtWidgets import QComboBox

from forkjoin_studio.compiler import Feature, routing_matrices
from forkjoin_studio.gui.panels.panel import Panel
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.gui.toolkit.widgets import set_choices
from forkjoin_studio.results.text import figure


class Matrices(Panel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.choice, self.table = QComboBox(), ReadOnlyTable()
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.controls.addWidget(self.choice)
        self.controls.addWidget(self.note, 1)
        self.column.addWidget(self.table)
        self.choice.currentIndexChanged.connect(self._show_chosen)
        self.document.revised.connect(self.invalidate)

    def refresh(self) -> None:
        compiled = self.document.compiled
        set_choices(self.choice, {theta.title: theta for theta in routing_matrices(compiled)} if compiled else {})
        self.choice.setVisible(compiled is not None)
        self.note.setText(
            "From row to column: a probability or, in a divider's row, a number of fragments."
            + (" A copied node stands for all its copies." if compiled and Feature.COPIES in compiled.uses else "")
            if compiled
            else "The matrices appear once the network's errors are fixed."
        )
        self._show_chosen()

    def _show_chosen(self) -> None:
        theta = self.choice.currentData()
        labels = theta.labels if theta else ()
        self.table.show_cells(labels, labels, lambda i, j: figure(theta.matrix[i, j]) if theta.matrix[i, j] else "·")
