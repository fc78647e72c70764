"""Spans written by hand, in each of the formats."""

import json
import random
from typing import NamedTuple

EPOCH = 1_760_000_000_000_000


class Span(NamedTuple):
    """Times are in ms. The name is 'service operation'."""

    id: int
    parent: int | None
    name: str
    start: float | None
    duration: float | None
    kind: str | None = None
    failed: bool = False
    trace: int = 1

    @property
    def service(self):
        return self.name.partition(" ")[0]

    @property
    def operation(self):
        return self.name.partition(" ")[2]

    @property
    def micros(self):
        """Each trace starts a second after the one before, and at an odd moment, as a fine clock has it."""
        start = None if self.start is None else EPOCH + self.trace * 1_000_000 + 7 + round(self.start * 1000)
        return start, None if self.duration is None else round(self.duration * 1000)


def shop(count=600):
    """Requests for a page, which asks a database of one server at a load of 0.5, and a few checks of health."""
    draw, now, free = random.Random(1), 0.0, 0.0
    for trace in range(1, count + 1):
        now += draw.expovariate(0.1)
        free = max(free, now + 1) + draw.gammavariate(5, 1)
        start = now - 1000 * trace
        yield Span(1, None, "web <b>page</b>", start, free + 1 - now, trace=trace)
        yield Span(2, 1, "<i>d&b select", start + 1, free - now - 1, trace=trace)
        if trace % 20 == 0:
            yield Span(1, None, "web health", now - 1000 * (count + trace), draw.uniform(1, 2), trace=count + trace)


def without_none(**fields):
    return {key: value for key, value in fields.items() if value is not None}


def zipkin(spans):
    return [
        without_none(
            traceId=f"{span.trace:016x}",
            id=f"{span.id:016x}",
            parentId=f"{span.parent:016x}" if span.parent else None,
            name=span.operation or None,
            kind=span.kind and span.kind.upper(),
            timestamp=span.micros[0],
            duration=span.micros[1],
            localEndpoint={"serviceName": span.service},
            tags={"user": 'secret "]}\\', **({"error": ""} if span.failed else {})},
        )
        for span in spans
    ]


def jaeger(spans):
    traces = {}
    for span in spans:
        trace = traces.setdefault(span.trace, {"traceID": f"{span.trace:x}", "spans": [], "processes": {}})
        trace["processes"][f"p{span.service}"] = {"serviceName": span.service, "tags": []}
        tags = without_none(**{"user": 'secret "]}\\', "span.kind": span.kind, "error": span.failed})
        reference = {"refType": "CHILD_OF", "traceID": trace["traceID"], "spanID": f"{span.parent or 0:016x}"}
        trace["spans"].append(
            without_none(
                traceID=trace["traceID"],
                spanID=f"{span.id:x}",
                operationName=span.operation,
                references=[reference] if span.parent else [],
                startTime=span.micros[0],
                duration=span.micros[1],
                tags=[{"key": key, "value": value} for key, value in tags.items()],
                processID=f"p{span.service}",
            )
        )
    return {"data": list(traces.values()), "total": 0, "errors": None}


def otlp(spans):
    kinds = {None: 1, "server": 2, "client": 3, "producer": 4, "consumer": 5}

    def group(span):
        start, duration = span.micros
        written = without_none(
            traceId=f"{span.trace:032x}",
            spanId=f"{span.id:016X}",
            parentSpanId=f"{span.parent:016x}" if span.parent else "",
            name=span.operation,
            kind=kinds[span.kind],
            startTimeUnixNano=start and str(start * 1000),
            endTimeUnixNano=None if start is None or duration is None else (start + duration) * 1000,
            attributes=[{"key": "user", "value": {"stringValue": 'secret "]}\\'}}],
            status={"code": 2} if span.failed else {},
        )
        named = {"key": "service.name", "value": {"stringValue": span.service}}
        return {"resource": {"attributes": [named]}, "scopeSpans": [{"spans": [written]}]}

    return {"resourceSpans": [group(span) for span in spans]}


FORMATS = [jaeger, otlp, zipkin]


def write(path, *documents, indent=None):
    path.write_text("".join(json.dumps(each, indent=indent) + "\n" for each in documents), encoding="utf-8")
    return path


def rows(traces):
    """For each span: its name, its parent's name, its start and end, and whether it is awaited."""
    names = [
        f"{traces.services[s]} {traces.operations[o]}" for s, o in zip(traces.service, traces.operation, strict=True)
    ]
    return [
        (name, names[parent] if parent >= 0 else None, round(float(start), 6), round(float(end), 6), bool(awaited))
        for name, parent, start, end, awaited in zip(
            names, traces.parent, traces.start, traces.end, traces.awaited, strict=True
        )
    ]
