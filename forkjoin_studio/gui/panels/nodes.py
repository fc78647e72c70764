"""Each node's, group's, class's and branch's figures, with the methods under one another."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from forkjoin_studio.gui.panels.panel import Panel
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.gui.toolkit.widgets import show_text
from forkjoin_studio.results import Result
from forkjoin_studio.results.rows import (
    ONE_COPY,
    WAITS,
    Row,
    class_rows,
    columns_of,
    group_rows,
    node_row,
    rows_by_class,
)
from forkjoin_studio.results.text import NODE_LABELS, branches_of, has_quorum, marked

_FIRST = ("utilization", "load", "loss_probability", "mean_response_time", *WAITS, "throughput", "mean_count")
"""The columns that should be in view without scrolling."""


class _Branch(NamedTuple):
    chance: float | None


def _rows_of(result: Result) -> Iterator[tuple[int, Row]]:
    """Each row with the number of its section. Nodes that hold no jobs come last among the nodes."""
    for node in sorted(result.nodes, key=lambda node: not result.nodes[node].mean_count):
        yield from ((0, row) for row in (node_row(result, node), *rows_by_class(result, node)))
    yield from ((1, row) for row in group_rows(result, "group "))
    yield from ((2, row) for row in class_rows(result))
    for node in result.nodes:
        for to, chance, width in branches_of(result, node):
            yield 3, Row(f"{node} → {to}", _Branch(chance), _Branch(width))


class Nodes(Panel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.table = ReadOnlyTable()
        self.column.addWidget(self.table)
        self.column.addWidget(self.note)
        results.changed.connect(self.invalidate)

    def refresh(self) -> None:
        by_title: dict[tuple[int, str], list[tuple[str, Row]]] = defaultdict(list)
        for result in self.results.shown:
            for section, row in _rows_of(result):
                by_title[section, row.title].append((marked(result.accuracy, result.settled), row))
        lines = [
            ("" if rank else row.title, accuracy, row)
            for key in sorted(by_title, key=lambda key: key[0])
            for rank, (accuracy, row) in enumerate(by_title[key])
        ]
        names = columns_of([row for *_, row in lines])
        names.sort(key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))
        headings = [NODE_LABELS[name] for name in names]
        if any(isinstance(row.metrics, _Branch) for *_, row in lines):
            network = self.document.network
            word = "decides" if any(has_quorum(network, node.id) for node in network.nodes) else "last"
            names, headings = [*names, "chance"], [*headings, word]
        self.table.show_cells(
            [title for title, *_ in lines],
            ["", *headings],
            lambda i, j: lines[i][2].text(names[j - 1]) if j else lines[i][1],
        )
        show_text(self.note, ONE_COPY if any(result.copies for result in self.results.shown) else "")
