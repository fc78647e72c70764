"""What an import of traces gives."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from forkjoin_studio.model import Network
from forkjoin_studio.results import Result
from forkjoin_studio.results.text import formatted

PERCENTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TracedModel:
    """A model inferred from traces, with its check against them. All times are in ms.

    Attributes:
        network: The model. Its variable `rate` is in requests a millisecond, and each `time_SERVICE` is a factor on
            that service's own time.
        root: The root operation that it models.
        roots: The number of traces of each root operation, commonest first. Each name can be given as `root`.
        services: The names of the services that this root's requests use. Each can be given `servers`.
        measured: The duration of each of this root's traces.
        result: The model's Result at the measured load.
        percentiles: For "p50", "p90" and "p99", the measured value and the model's.
        errors: For the same, the model's relative error: 0.03 means 3% too high.
        suggested: The services whose time grows with their concurrency, clearest first, each with a likely number of
            servers. Those that are real queues already are not listed.
        notes: Sentences that say what was left out, repaired or assumed, and what the model cannot tell.
    """

    network: Network
    root: str
    roots: Mapping[str, int]
    services: tuple[str, ...]
    measured: NDArray[np.float64]
    result: Result
    percentiles: Mapping[str, tuple[float, float]]
    errors: Mapping[str, float]
    suggested: Mapping[str, int]
    notes: tuple[str, ...]

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The heading and the rows of the check, as text."""
        rows = [
            [name, formatted(a, ".5g"), formatted(b, ".5g"), formatted(self.errors[name], "+z.1%")]
            for name, (a, b) in self.percentiles.items()
        ]
        return ["", "measured (ms)", "model (ms)", "error"], rows

    def __repr__(self) -> str:
        errors = ", ".join(f"{name} {error:+.1%}" for name, error in self.errors.items())
        return f"<TracedModel of '{self.root}' from {len(self.measured):,} traces: {errors}>"
