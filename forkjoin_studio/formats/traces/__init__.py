"""Distributed traces in the JSON of OpenTelemetry and Jaeger."""

import gzip
import json
import threading
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from forkjoin_studio.formats.traces.spans import KINDS, Spans
from forkjoin_studio.results import Progress
from forkjoin_studio.results.traces import Traces


def read_traces(
    paths: str | Path | Iterable[str | Path],
    *,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Traces:
    """Read the traces in some files."""
    spans = Spans()
    for path in [paths] if isinstance(paths, str | Path) else paths:
        data = Path(path).read_bytes()
        data = gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data
        try:
            documents = [json.loads(data)]
        except ValueError:
            documents = [json.loads(line) for line in data.splitlines() if line.strip()]
        for document in documents:
            for trace in document.get("data", ()):
                for s in trace["spans"]:
                    parent = s["references"][0]["spanID"] if s["references"] else None
                    service = trace["processes"][s["processID"]]["serviceName"]
                    times = s["startTime"] * 1000, s["duration"] * 1000
                    rate = next((float(t["value"]) for t in s["tags"] if t["key"] == "sampler.param"), None)
                    spans.add(
                        s["traceID"], s["spanID"], parent, service, s["operationName"], *times, 1, False, False, rate
                    )
            for group in document.get("resourceSpans", ()):
                named = {each["key"]: each["value"] for each in group["resource"]["attributes"]}
                service = named["service.name"]["stringValue"]
                for s in (s for scope in group["scopeSpans"] for s in scope["spans"]):
                    start, end = int(s["startTimeUnixNano"]), int(s["endTimeUnixNano"])
                    ids = s["traceId"], s["spanId"], s.get("parentSpanId")
                    spans.add(*ids, service, s["name"], start, end - start, KINDS.get(s.get("kind"), 1), False, False)
    table = spans.table()
    children: dict[tuple[int, int], list[int]] = {}
    for row, key in enumerate(zip(table["trace"].tolist(), table["parent"].tolist(), strict=True)):
        children.setdefault(key, []).append(row)
    starts, lengths, ids, numbers = (table[name].tolist() for name in ("start", "duration", "id", "trace"))
    rows: list[tuple[int, int, int, int, int, int]] = []
    roots = sorted(np.flatnonzero(table["parent"] == 0).tolist(), key=starts.__getitem__)
    for number, root in enumerate(roots):
        level, depth = [(0, lengths[root], root, -1, -starts[root])], 0
        while level:
            below = []
            for start, end, row, above, shift in sorted(level):
                for child in children.get((numbers[row], ids[row]), ()):
                    first, length, moved = starts[child] + shift, lengths[child], 0
                    if table["service"][child] != table["service"][row] and (first < start or first + length > end):
                        moved = start + max(0, end - start - length) // 2 - first
                    first += moved
                    inside = min(max(first, start), end), min(max(first + length, start), end)
                    below.append((*inside, child, len(rows), shift + moved))
                rows.append((number, above, depth, row, start, end))
            level, depth = below, depth + 1
    trace, parent, depths, source, begin, finish = np.array(rows).T
    return Traces(
        trace=trace,
        parent=parent,
        depth=depths,
        service=table["service"][source].astype(np.int64),
        operation=table["operation"][source].astype(np.int64),
        start=begin / 1e6,
        end=finish / 1e6,
        awaited=np.ones(len(rows), dtype=bool),
        failed=table["failed"][source],
        root=np.flatnonzero(parent < 0),
        began=table["start"][roots] / 1e6,
        sampling=np.array([spans.sampling.get(numbers[root], np.nan) for root in roots]),
        services=tuple(spans.services),
        operations=tuple(spans.operations),
    )
