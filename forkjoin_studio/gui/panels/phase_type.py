"""The response time as a phase-type distribution."""

from pathlib import Path

from forkjoin_studio.formats.matrices import save_phase_type
from forkjoin_studio.gui.panels.markov_chain import MarkovChainPanel
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.dialogs import ask_path
from forkjoin_studio.gui.toolkit.widgets import button
from forkjoin_studio.probability.distributions.phase_type import PhaseType
from forkjoin_studio.results.text import figure, rounded
from forkjoin_studio.solvers import phase_type_form
from forkjoin_studio.solvers.explicit import phase_type_refusals

LARGEST_SHOWN = 2000


class PhaseTypePanel(MarkovChainPanel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.form: PhaseType | None = None
        self.export_button = button("Export α and A…", self._export)
        self.controls.addWidget(self.export_button)

    def refresh(self) -> None:
        self.export_button.setEnabled(False)
        network, compiled = self.document.network, self.document.compiled
        if self._begin() and compiled:
            refused = {name: phase_type_refusals(compiled, name) for name in ("exact", "load-dependent")}
            method = "load-dependent" if refused["exact"] and not refused["load-dependent"] else "exact"
            self.worker.start(
                lambda _, stop: phase_type_form(network, method, cancel=stop), lambda f: self._show(f, method)
            )

    def _show(self, form: PhaseType, method: str) -> None:
        self.form = form
        self.export_button.setEnabled(True)
        source = "Exact" if method == "exact" else "Approximate (load-dependent)"
        self.note.setText(f"{source}: the response time is PH(α, A) of order {form.order:,}.")
        phases = [str(phase + 1) for phase in range(form.order if form.order <= LARGEST_SHOWN else 0)]

        def cell(row: int, column: int) -> str:
            value = form.subgenerator[row - 1, column] if row else form.alpha[column]
            return figure(float(value)) if value else rounded("·", 0)

        self.table.show_cells(["α", *phases] if phases else (), phases, cell)

    def _export(self) -> None:
        kinds = {".npz": "NumPy arrays", ".mat": "MATLAB file"}
        if self.form and (path := ask_path(self, "Export α and A", kinds, Path("phase-type"))):
            save_phase_type(self.form, path)
