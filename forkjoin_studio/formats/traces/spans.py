"""The table into which every format's spans are read, before they are put together as traces."""

import base64
import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forkjoin_studio.errors import ForkJoinError, counted

MOST_SPANS = 5_000_000
MISSING = -1
"""In place of a start or a duration that a span does not state."""

Table = NDArray[Any]
Rows = NDArray[np.int64]
Mask = NDArray[np.bool_]
ROW = np.dtype(
    [
        ("trace", np.int32),
        ("id", np.uint64),
        ("parent", np.uint64),  # 0 for none
        ("service", np.int32),
        ("operation", np.int32),
        ("start", np.int64),  # in nanoseconds since 1970
        ("duration", np.int64),  # in nanoseconds
        ("kind", np.int8),
        ("follows", np.bool_),  # whether the span says that its parent does not wait for it
        ("failed", np.bool_),
    ]
)
_LATEST = 2**62


class Kind:
    """The kinds of span, numbered as in OpenTelemetry."""

    INTERNAL = 1
    SERVER = 2
    CLIENT = 3
    PRODUCER = 4
    CONSUMER = 5


KINDS: dict[object, int] = {
    spelling: number
    for number, name in enumerate(("INTERNAL", "SERVER", "CLIENT", "PRODUCER", "CONSUMER"), Kind.INTERNAL)
    for spelling in (number, name, name.lower(), f"SPAN_KIND_{name}")
}


class Spans:
    """Collects spans as rows of numbers. Name 0, of a service or an operation, is the empty one."""

    def __init__(self) -> None:
        self.services = {"": 0}
        self.operations = {"": 0}
        self.sampling: dict[int, float] = {}
        self.count = 0
        self._traces: dict[int, int] = {}
        self._last_trace: tuple[str | None, int] = (None, -1)
        self._rows: list[tuple[object, ...]] = []
        self._blocks: list[Table] = []

    def add(
        self,
        trace: str,
        span: str,
        parent: str | None,
        service: str,
        operation: str,
        start: int,
        duration: int,
        kind: int,
        follows: bool,
        failed: bool,
        sampling: float | None = None,
    ) -> None:
        """Add one span, with times in nanoseconds."""
        if trace != self._last_trace[0]:
            self._last_trace = (trace, self._traces.setdefault(_number(trace), len(self._traces)))
        number = self._last_trace[1]
        if sampling is not None and 0 < sampling <= 1:
            self.sampling[number] = sampling
        self._rows.append(
            (
                number,
                _number(span) & 0xFFFF_FFFF_FFFF_FFFF,
                _number(parent) & 0xFFFF_FFFF_FFFF_FFFF if parent else 0,
                self.services.setdefault(service, len(self.services)),
                self.operations.setdefault(operation, len(self.operations)),
                start if 0 < start < _LATEST else MISSING,
                duration if 0 <= duration < _LATEST else MISSING,
                kind,
                follows,
                failed,
            )
        )
        self.count += 1
        if self.count > MOST_SPANS:
            raise ForkJoinError(f"An import is limited to {MOST_SPANS:,} spans. Export a shorter stretch of time.")
        if len(self._rows) == 20_000:
            self._pack()

    def table(self) -> Table:
        """All rows. The collector gives them up, to save memory."""
        self._pack()
        blocks, self._blocks, self._traces = self._blocks, [], {}
        return np.concatenate(blocks)

    def _pack(self) -> None:
        self._blocks.append(np.array(self._rows, dtype=ROW))
        self._rows.clear()


def nanoseconds(microseconds: float | None) -> int:
    if type(microseconds) is int:
        return microseconds * 1000
    if microseconds is None or not 0 <= microseconds < _LATEST:
        return MISSING
    # The product as a float would be rounded to 256 ns.
    return int(microseconds) * 1000 + round(microseconds % 1 * 1000)


def _number(text: str) -> int:
    """An id as a number. It is written in hex, with or without leading zeros, or in base64 as protobuf does."""
    try:
        return int(text, 16)
    except ValueError:
        pass
    try:
        if len(text) in (12, 24):
            return int.from_bytes(base64.b64decode(text, altchars=b"-_", validate=True))
    except ValueError:
        pass
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=16).digest())


class Notes(list[str]):
    """Sentences on what was left out or repaired."""

    def spans(self, what: str, table: Table, which: Mask | Rows, why: str) -> None:
        traces = table["trace"][which]
        if len(traces):
            self.append(f"{what} {counted(len(traces), 'span')} in {counted(len(np.unique(traces)), 'trace')}: {why}.")

    def traces(self, what: str, table: Table, which: Mask | Rows, why: str) -> None:
        if count := len(np.unique(table["trace"][which])):
            self.append(f"{what} {counted(count, 'trace')}: {why}.")
