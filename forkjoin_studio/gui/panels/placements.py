"""The network of placements: where the fragments of one job can be at the same time."""

from PySide6.QtWidgets import QLineEdit

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.gui.panels.markov_chain import MarkovChainPanel
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.results.text import figure, parse_counts
from forkjoin_studio.solvers import placement_network
from forkjoin_studio.solvers.placements import PlacementNetwork


class PlacementsPanel(MarkovChainPanel):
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
