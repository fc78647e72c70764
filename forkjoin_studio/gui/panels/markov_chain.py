"""What the tabs that show a Markov chain of the model have in common."""

from forkjoin_studio.gui.panels.panel import Panel
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.gui.toolkit.worker import Worker


class MarkovChainPanel(Panel):
    """Built in the background from the model as it stands, whenever the tab is in view."""

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.table, self.worker = ReadOnlyTable(), Worker(self)
        self.controls.addWidget(self.note, 1)
        self.column.addWidget(self.table)
        self.worker.failed.connect(lambda message, _: self.note.setText(message))
        self.document.revised.connect(self.invalidate)

    def _begin(self) -> bool:
        self.worker.cancel()
        self.table.show_cells((), (), lambda i, j: "")
        self.note.setText("Building the chain…" if self.document.solvable else "Fix the network's errors first.")
        return self.document.solvable
