"""Each node's and class's figures, with the methods under one another."""

from typing import Any

from forkjoin_studio.gui.panels.panel import Panel
from forkjoin_studio.gui.panels.table import Table
from forkjoin_studio.gui.results import Results
from forkjoin_studio.results import Figures
from forkjoin_studio.results.text import NODE_LABELS, columns_of, figure_of


class Nodes(Panel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.table = Table()
        self.column.addWidget(self.table)
        results.changed.connect(self.invalidate)

    def refresh(self) -> None:
        results = self.results.shown
        groups: dict[tuple[str, str], list[tuple[str, Any, Any]]] = {}
        for group in ("nodes", "classes"):
            for result in results:
                widths = getattr(result.half_width or Figures(), group)
                for name, figures in getattr(result, group).items():
                    groups.setdefault((group, name), []).append((result.accuracy, figures, widths.get(name)))
        titles = [
            "" if rank else name if group == "nodes" else f"class {name}"
            for (group, name), rows in groups.items()
            for rank in range(len(rows))
        ]
        rows = [row for rows in groups.values() for row in rows]
        names = columns_of(figures for _, figures, _ in rows)
        self.table.show_cells(
            titles,
            ["", *(NODE_LABELS[name] for name in names)],
            lambda i, j: figure_of(rows[i][1], rows[i][2], names[j - 1]) if j else rows[i][0],
        )
