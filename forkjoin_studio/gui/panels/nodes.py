"""Each node's, class's and branch's figures, with the methods under one another."""

from collections import defaultdict
from typing import Any, NamedTuple

from forkjoin_studio.gui.panels.panel import Panel
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.results import Metrics, Result
from forkjoin_studio.results.text import NODE_LABELS, branches_of, columns_of, figure_of, has_quorum, marked


class _Branch(NamedTuple):
    chance: float | None


def _accuracy_label(result: Result) -> str:
    return marked(result.accuracy, result.settled)


class Nodes(Panel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.table = ReadOnlyTable()
        self.column.addWidget(self.table)
        results.changed.connect(self.invalidate)

    def refresh(self) -> None:
        results = self.results.shown
        groups: dict[tuple[str, str], list[tuple[str, Any, Any]]] = defaultdict(list)
        for group, prefix in (("nodes", ""), ("classes", "class ")):
            for result in results:
                widths = getattr(result.half_width or Metrics(), group)
                # Nodes that hold no jobs come last.
                for name, figures in sorted(getattr(result, group).items(), key=lambda item: not item[1].mean_count):
                    groups[group, prefix + name].append((_accuracy_label(result), figures, widths.get(name)))
        names = columns_of(figures for rows in groups.values() for _, figures, _ in rows)
        headings = [NODE_LABELS[name] for name in names]
        for result in results:
            for node in result.nodes:
                for to, chance, width in branches_of(result, node):
                    groups["branches", f"{node} → {to}"].append(
                        (_accuracy_label(result), _Branch(chance), _Branch(width))
                    )
        if any(group == "branches" for group, _ in groups):
            network = self.document.network
            word = "decides" if any(has_quorum(network, node.id) for node in network.nodes) else "last"
            names, headings = [*names, "chance"], [*headings, word]
        titles = ["" if rank else title for (_, title), rows in groups.items() for rank in range(len(rows))]
        rows = [row for rows in groups.values() for row in rows]
        self.table.show_cells(
            titles,
            ["", *headings],
            lambda i, j: figure_of(rows[i][1], rows[i][2], names[j - 1]) if j else rows[i][0],
        )
