"""The results that JMT stored in the file that was opened, beside ours. The tab is there only for such a file."""

from forkjoin_studio.gui.panels.panel import Panel
from forkjoin_studio.gui.panels.studies import Studies
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.results.tables import Grid
from forkjoin_studio.studies.jmt_results import EDITED, JmtComparison, JmtResults


class JmtPanel(Panel):
    def __init__(self, results: Results, studies: Studies) -> None:
        super().__init__(results)
        self._studies, self.table = studies, ReadOnlyTable()
        self.column.addWidget(self.note)
        self.column.addWidget(self.table, 1)
        for signal in (results.changed, studies.worker.busy_changed, studies.worker.progressed):
            signal.connect(self.invalidate)

    def _comparison(self, stored: JmtResults) -> JmtComparison | None:
        """With the what-if study if it has been run, and otherwise with the most accurate means."""
        sweep = None if self._studies.is_outdated else self._studies.found
        exact = [result for result in self.results.shown if result.accuracy == "exact"]
        result = None if self.results.outdated else next(iter(exact), self.results.best)
        comparisons = (stored.beside(self.document.network, found) for found in (sweep, result) if found)
        return next((comparison for comparison in comparisons if comparison.rows), None)

    def refresh(self) -> None:
        stored, grid, text = self.document.origin.stored, Grid([""], []), f"{EDITED} Undo brings them back."
        if stored and stored.are_for(self.document.network):
            comparison = self._comparison(stored)
            grid = comparison.table() if comparison else grid
            text = comparison.sentence() if comparison else "Solve the model to see JMT's stored results beside ours."
            if stored.parameter and not (comparison and comparison.parameter):
                steps = "Run the saved study in the What if tab to compare each step of JMT's what-if analysis."
                text = f"{text} {steps}" if comparison else steps
            text = " ".join([text, *(comparison.footnotes() if comparison else ())])
        self.note.setText(text)
        # The verdict moves from the last column to the first, where it shows without scrolling.
        heading, *rows = ([*line[1:][-1:], *line[1:-1]] for line in (grid.heading, *grid.rows))
        self.table.show_cells([row[0] for row in grid.rows], heading, lambda i, j: rows[i][j])
