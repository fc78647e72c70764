"""From the spans as they were read to `Traces`."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.traces.clocks import consistent_times
from forkjoin_studio.formats.traces.spans import Notes, Rows, Spans
from forkjoin_studio.formats.traces.trees import ancestry, as_trees
from forkjoin_studio.results.traces import Traces

LONGEST_NAME = 200
# These would act on a terminal, turn the text around them, or be invalid in XML.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")


def assemble(spans: Spans, notes: Notes, checkpoint: Callable[[], None]) -> Traces:
    table, parent, depth = as_trees(spans.table(), notes)
    if not len(table):
        raise ForkJoinError(" ".join(["None of the traces can be used.", *notes]))
    checkpoint()
    times = consistent_times(table, parent, depth, notes)
    checkpoint()

    roots = np.flatnonzero(parent < 0)
    roots = roots[np.argsort(table["start"][roots], kind="stable")]
    number = np.zeros_like(parent)
    number[roots] = np.arange(len(roots))
    trace = number[ancestry(parent)[0]]
    order = np.lexsort((times.start, trace * (depth.max() + 1) + depth))
    new_row = np.empty_like(order)
    new_row[order] = np.arange(len(order))
    service, services = _named(table["service"][order], spans.services)
    operation, operations = _named(table["operation"][order], spans.operations)
    return Traces(
        trace=trace[order],
        parent=np.where(parent < 0, -1, new_row[parent])[order],
        depth=depth[order],
        service=service,
        operation=operation,
        start=times.start[order] / 1e6,
        end=times.end[order] / 1e6,
        awaited=times.awaited[order],
        failed=table["failed"][order],
        root=new_row[roots],
        began=table["start"][roots] / 1e6,
        sampling=np.array([spans.sampling.get(each, np.nan) for each in table["trace"][roots].tolist()]),
        services=services,
        operations=operations,
        clock_step=times.step / 1e6,
        notes=tuple(notes),
    )


def _named(indices: Rows, names: Iterable[str]) -> tuple[Rows, tuple[str, ...]]:
    """The names that are in use, sorted and fit to show, and the indices into those."""
    given, used = list(names), np.flatnonzero(np.bincount(indices))
    shown = [_one_line(given[index]) for index in used.tolist()]
    places = {name: place for place, name in enumerate(sorted(set(shown)))}
    renumbered = np.zeros(len(given), dtype=np.int64)
    renumbered[used] = [places[name] for name in shown]
    return renumbered[indices], tuple(places)


def _one_line(name: str) -> str:
    return " ".join(_CONTROLS.sub(" ", name[:LONGEST_NAME]).split()) or "unknown"
