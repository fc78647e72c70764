"""The traces indexed for inference: each span's children, its kind of call, and its own time."""

import numpy as np

from forkjoin_studio.results.traces import Traces
from forkjoin_studio.studies.tracing.blocks import Floats, Ints, Mask

LONGEST_NAME = 60

INSTANT = 1e-6
"""In ms. A shorter time is an error of rounding."""


def firsts(keys: Ints) -> Mask:
    """Where each run of equal keys begins."""
    return np.diff(keys, prepend=-1) != 0


def latest_before(keys: Ints, ends: Floats) -> Floats:
    """For each entry, the latest end among the earlier ones with its key, or -inf. The keys are sorted."""
    # Complex numbers are ordered by their real parts first, so the running maximum starts afresh with each key.
    running = np.maximum.accumulate(keys + 1j * ends).imag
    return np.where(firsts(keys), -np.inf, np.roll(running, 1))


def plain_name(text: str) -> str:
    """Text from a trace as a name on the drawing: printable, on one line, and not too long."""
    words = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split()) or "unnamed"
    return words if len(words) <= LONGEST_NAME else words[: LONGEST_NAME - 1] + "…"


class Spans:
    """A span's *own time* is that in which it waits for no child. It comes in stretches: before each child, and last.

    Attributes:
        before: For each span, the stretch of its parent's own time that ends as it starts.
        last: For each span, the stretch of its own time that ends with it.
        callee: For a span that only stands for a call to another service, the row of its one child. Otherwise -1.
        kind: A number for the span's service and operation, and those of its callee.
    """

    def __init__(self, traces: Traces) -> None:
        self.traces = traces
        parent, start, end, size = traces.parent, traces.start, traces.end, len(traces.parent)
        self.duration = end - start
        self._children = np.lexsort((start, parent))[len(traces) :]
        self.child_count = np.bincount(parent[self._children], minlength=size)
        self._first_child = np.cumsum(self.child_count) - self.child_count

        rows = self._children[traces.awaited[self._children]]
        above = parent[rows]
        self.before = np.zeros(size)
        self.before[rows] = np.maximum(start[rows] - np.maximum(latest_before(above, end[rows]), start[above]), 0)
        resumed = start.copy()
        np.maximum.at(resumed, above, end[rows])
        self.last = np.maximum(end - resumed, 0)
        self.own = self.last + np.bincount(above, self.before[rows], size)
        self.time_of_children = np.bincount(above, self.duration[rows], size)

        service = traces.service
        remote = (self.child_count[above] == 1) & (service[rows] != service[above]) & (parent[above] >= 0)
        remote &= service[parent[above]] == service[above]
        self.callee = np.full(size, -1)
        self.callee[above[remote]] = rows[remote]
        named = np.unique(service * len(traces.operations) + traces.operation, return_inverse=True)[1]
        called = np.where(self.callee < 0, 0, named[self.callee] + 1)
        self.kind: Ints = np.unique(named * (size + 1) + called, return_inverse=True)[1]

    def children(self, rows: Ints) -> tuple[Ints, Ints]:
        """The children's rows, by parent and then by start, and for each the place of its parent in `rows`."""
        counts = self.child_count[rows]
        places = np.repeat(np.arange(len(rows)), counts)
        shifts = self._first_child[rows] - (np.cumsum(counts) - counts)
        return self._children[np.arange(len(places)) + shifts[places]], places

    def service_name(self, service: int) -> str:
        return plain_name(self.traces.services[service])

    def name(self, row: int) -> str:
        traces = self.traces
        service = self.service_name(traces.service[row])
        if self.callee[row] >= 0:
            return f"{service} → {self.service_name(traces.service[self.callee[row]])}"
        return f"{service} {plain_name(traces.operations[traces.operation[row]])}"
