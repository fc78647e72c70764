"""The routing matrices Θ(0) … Θ(K), and the flows that follow from them."""

from pathlib import Path

from PySide6.QtWidgets import QComboBox

from forkjoin_studio.compiler import CompiledNetwork, Feature, RoutingMatrix, routing_matrices
from forkjoin_studio.errors import MethodError
from forkjoin_studio.formats.matrices import save_flows
from forkjoin_studio.formats.writing import MATRICES
from forkjoin_studio.gui.panels.panel import Panel
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.dialogs import ask_path
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.gui.toolkit.widgets import button, set_choices
from forkjoin_studio.results.flows import FragmentFlows
from forkjoin_studio.results.text import figure, rounded

FLOWS = "Flows by kind of fragment"


class Matrices(Panel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.choice, self.table = QComboBox(), ReadOnlyTable()
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.export_button = button("Export flows…", self._export)
        self._flows: FragmentFlows | None = None
        self.controls.addWidget(self.choice)
        self.controls.addWidget(self.note, 1)
        self.controls.addWidget(self.export_button)
        self.column.addWidget(self.table)
        self.choice.currentIndexChanged.connect(self._show_chosen)
        self.document.revised.connect(self.invalidate)

    def refresh(self) -> None:
        # The entries stay while an edit leaves the network invalid, so that the chosen one comes back.
        if compiled := self.document.compiled:
            set_choices(self.choice, {**{theta.title: theta for theta in routing_matrices(compiled)}, FLOWS: None})
        self.choice.setVisible(compiled is not None)
        self._show_chosen()

    def _show_chosen(self) -> None:
        compiled, self._flows = self.document.compiled, None
        if compiled is None:
            self._show_only("The matrices and flows appear once the network's errors are fixed.")
        elif theta := self.choice.currentData():
            self._show_matrix(theta, compiled)
        else:
            self._show_flows(compiled)
        self.export_button.setVisible(self._flows is not None)

    def _show_only(self, note: str) -> None:
        self.note.setText(note)
        self.table.show_cells((), (), lambda row, column: "")

    def _show_matrix(self, theta: RoutingMatrix, compiled: CompiledNetwork) -> None:
        self.note.setText(
            "From row to column: a probability or, in a divider's row, a number of fragments."
            + (" A copied node stands for all its copies." if Feature.COPIES in compiled.uses else "")
        )
        labels, matrix = theta.labels, theta.matrix
        self.table.show_cells(labels, labels, lambda i, j: figure(matrix[i, j]) if matrix[i, j] else rounded("·", 0))

    def _show_flows(self, compiled: CompiledNetwork) -> None:
        try:
            self._flows = FragmentFlows.of(compiled)
        except MethodError as error:
            self._show_only(str(error))
            return
        legend = "Fragments per unit of time. A vector lists the k of each divider that they came from."
        self.note.setText(" ".join([legend, *self._flows.notes]))
        heading, rows = self._flows.table()
        self.table.show_cells([row[0] for row in rows], heading[1:], lambda row, column: rows[row][column + 1])

    def _export(self) -> None:
        if (flows := self._flows) and (path := ask_path(self, "Export flows", MATRICES, Path("flows"))):
            save_flows(flows, path)
