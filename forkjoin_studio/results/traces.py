"""Distributed traces as columns, which the readers make and from which a model is inferred."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class Traces:
    """Distributed traces, as `read_traces` gives them: arrays with one row for each span, and others for each trace.

    Every trace is a tree with one root. Traces are numbered in the order of their starts. A trace's rows are adjacent
    and sorted by depth and then by start, so its root comes first and every parent before its children. No span starts
    before its parent, and one that its parent waits for ends no later than the parent. Tags are not kept.

    Attributes:
        trace: For each span, the number of its trace.
        parent: For each span, the row of its parent, or -1 for a root.
        depth: For each span, the number of its ancestors.
        service: For each span, an index into `services`.
        operation: For each span, an index into `operations`.
        start: For each span, its start in ms from the start of its root.
        end: For each span, its end in ms from the start of its root.
        awaited: For each span, whether its parent waits for it. True for a root.
        failed: For each span, whether it is marked as an error.
        root: For each trace, the row of its root.
        began: For each trace, the start of its root in ms since 1970.
        sampling: For each trace, the probability with which it was sampled, or NaN if the data do not say.
        services: The names of the services.
        operations: The names of the operations.
        clock_step: The step in ms of the clock that timed most spans, such as 0.001 or 1.
        notes: Sentences that say how much was left out or repaired, and why.
    """

    trace: NDArray[np.int64]
    parent: NDArray[np.int64]
    depth: NDArray[np.int64]
    service: NDArray[np.int64]
    operation: NDArray[np.int64]
    start: NDArray[np.float64]
    end: NDArray[np.float64]
    awaited: NDArray[np.bool_]
    failed: NDArray[np.bool_]
    root: NDArray[np.int64]
    began: NDArray[np.float64]
    sampling: NDArray[np.float64]
    services: tuple[str, ...]
    operations: tuple[str, ...]
    clock_step: float = 0.0
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.root)

    def __repr__(self) -> str:
        return f"<Traces: {len(self):,} traces, {len(self.trace):,} spans, {len(self.services):,} services>"
