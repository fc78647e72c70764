"""The Markov chains behind an analytic result: its phase-type form and the network of placements."""

from pathlib import Path

from PySide6.QtWidgets import QLineEdit

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.matrices import save_phase_type
from forkjoin_studio.gui.panels.panel import Panel
from forkjoin_studio.gui.panels.table import Table
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.widgets import ask_path, button
from forkjoin_studio.gui.toolkit.worker import Worker
from forkjoin_studio.probability.distributions.phase_type import PhaseType
from forkjoin_studio.results.text import figure, parse_counts
from forkjoin_studio.solvers import phase_type_form, placement_network
from forkjoin_studio.solvers.explicit import phase_type_refusals
from forkjoin_studio.solvers.placements import PlacementNetwork

LARGEST_SHOWN = 2000


class _Chain(Panel):
    """Built in the background from the model as it stands, whenever the tab is in view."""

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.table, self.worker = Table(), Worker(self)
        self.controls.addWidget(self.note, 1)
        self.column.addWidget(self.table)
        self.worker.failed.connect(lambda message, _: self.note.setText(message))
        self.document.revised.connect(self.invalidate)

    def _begin(self) -> bool:
        self.worker.cancel()
        self.table.show_cells((), (), lambda i, j: "")
        self.note.setText("Building the chain…" if self.document.solvable else "Fix the network's errors first.")
        return self.document.solvable


class PhaseTypePanel(_Chain):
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
            return figure(float(value)) if value else "·"

        self.table.show_cells(["α", *phases] if phases else (), phases, cell)

    def _export(self) -> None:
        kinds = {".npz": "NumPy arrays", ".mat": "MATLAB file"}
        if self.form and (path := ask_path(self, "Export α and A", kinds, Path("phase-type"))):
            save_phase_type(self.form, path)


class PlacementsPanel(_Chain):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self._found: PlacementNetwork | None = None
        self.question = QLineEdit(placeholderText="Joint chance, such as S1=2; S2=0")
        self.question.setMinimumWidth(260)
        self.question.returnPressed.connect(self._answer)
        self.controls.addWidget(self.question)

    def refresh(self) -> None:
        self.question.setEnabled(False)
        network = self.document.network
        if self._begin():
            self.worker.start(lambda _, stop: placement_network(network, cancel=stop), self._show)

    def _show(self, found: PlacementNetwork) -> None:
        self._found, rows = found, found.placements
        self.question.setEnabled(True)
        self.note.setText(f"Exact: {len(rows):,} ways in which one job's fragments can be placed.")

        def cell(row: int, column: int) -> str:
            return (
                str(rows[row]),
                figure(rows[row].mean_jobs),
                figure(rows[row].exit_rate),
                rows[row].describe_moves(),
            )[column]

        self.table.show_cells(
            list(map(str, range(len(rows)))), ["placement", "mean jobs", "exit rate", "rates to others"], cell
        )

    def _answer(self) -> None:
        found, question = self._found, self.question.text()
        try:
            counts = parse_counts(term for term in question.split(";") if term.strip())
        except ForkJoinError as error:
            self.note.setText(str(error))
            return
        if found:
            self.worker.start(
                lambda *_: found.probability(counts), lambda p: self.note.setText(f"Exact: P({question}) = {p:.8g}")
            )
