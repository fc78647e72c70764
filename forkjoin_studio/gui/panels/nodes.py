"""Each node's, group's, class's and branch's figures, with the methods under one another."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from forkjoin_studio.gui.panels.panel import Panel
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.gui.toolkit.widgets import label, show_text
from forkjoin_studio.results import Result
from forkjoin_studio.results.failures import MOST_IN_A_SENTENCE, causes_line, failures_of
from forkjoin_studio.results.rows import (
    OF_CALLS,
    WAITS,
    Row,
    class_rows,
    columns_of,
    footnotes,
    group_rows,
    node_row,
    rows_by_class,
)
from forkjoin_studio.results.text import NODE_LABELS, branches_of, has_quorum, marked

_FIRST = (
    *("utilization", "load", "wasted_work", "loss_probability", *OF_CALLS),
    *("mean_response_time", *WAITS, "throughput", "mean_count"),
)
"""The columns that should be in view without scrolling."""

_NODES, _GROUPS, _CLASSES, _BRANCHES, _FAILURES = range(5)


class _Branch(NamedTuple):
    chance: float | None


class _Failed(NamedTuple):
    share: float | None


def _rows_of(result: Result) -> Iterator[tuple[int, Row]]:
    """Each row with the number of its section. Nodes that hold no jobs come last among the nodes."""
    for node in sorted(result.nodes, key=lambda node: not result.nodes[node].mean_count):
        yield from ((_NODES, row) for row in (node_row(result, node), *rows_by_class(result, node)))
    yield from ((_GROUPS, row) for row in group_rows(result, "group "))
    yield from ((_CLASSES, row) for row in class_rows(result))
    for node in result.nodes:
        for to, chance, width in branches_of(result, node):
            yield _BRANCHES, Row(f"{node} → {to}", _Branch(chance), _Branch(width))
    for failure in failures_of(result):
        yield _FAILURES, Row(f"jobs that {failure.words}", _Failed(failure.share), _Failed(failure.half_width))


class Nodes(Panel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.table, self.causes = ReadOnlyTable(), label()
        self.column.addWidget(self.causes)
        self.column.addWidget(self.table)
        self.column.addWidget(self.note)
        results.changed.connect(self.invalidate)

    def refresh(self) -> None:
        by_title: dict[tuple[int, str], list[tuple[str, Row]]] = defaultdict(list)
        for result in self.results.shown:
            for section, row in _rows_of(result):
                by_title[section, row.title].append((marked(result.accuracy, result.settled), row))
        shown = self.results.shown
        if len(shown) == 1 and len(failures_of(shown[0])) <= MOST_IN_A_SENTENCE:
            by_title = {key: rows for key, rows in by_title.items() if key[0] != _FAILURES}
        # Groups whose calls fail or wait are what the reader looks for.
        groups_lead = any(
            g.failure_probability or g.timeout_probability or g.waiting_time for r in shown for g in r.groups.values()
        )
        lines = [
            ("" if rank else row.title, accuracy, row)
            for key in sorted(by_title, key=lambda key: -1 if groups_lead and key[0] == _GROUPS else key[0])
            for rank, (accuracy, row) in enumerate(by_title[key])
        ]
        names = columns_of([row for *_, row in lines])
        names.sort(key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))
        headings = [NODE_LABELS[name] for name in names]
        if any(isinstance(row.metrics, _Branch) for *_, row in lines):
            network = self.document.network
            word = "decides" if any(has_quorum(network, node.id) for node in network.nodes) else "last"
            names, headings = [*names, "chance"], [*headings, word]
        if any(isinstance(row.metrics, _Failed) for *_, row in lines):
            names, headings = [*names, "share"], [*headings, "share of all jobs"]
        self.table.show_cells(
            [title for title, *_ in lines],
            ["", *headings],
            lambda i, j: lines[i][2].text(names[j - 1]) if j else lines[i][1],
        )
        best = self.results.best
        show_text(self.causes, marked(text, best.settled) if best and (text := causes_line(best)) else "")
        show_text(self.note, " ".join(footnotes(shown)))
