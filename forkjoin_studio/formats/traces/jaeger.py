"""The JSON of Jaeger's query service and of its "Download JSON". Times are in microseconds."""

from collections.abc import Iterator

import msgspec
from msgspec import Raw, Struct, field

from forkjoin_studio.formats.traces.spans import KINDS, Kind, Spans, nanoseconds

_WANTED_TAGS = frozenset({"span.kind", "error", "otel.status_code", "sampler.type", "sampler.param"})


class _Tag(Struct, gc=False):
    key: str = ""
    value: Raw = Raw()


class _Reference(Struct, gc=False):
    span: str = field(name="spanID")
    trace: str = field(name="traceID", default="")
    kind: str = field(name="refType", default="CHILD_OF")


class _Process(Struct, rename="camel", gc=False):
    service_name: str | None = None


class _Span(Struct, rename="camel", gc=False):
    trace: str = field(name="traceID")
    id: str = field(name="spanID")
    parent: str | None = field(name="parentSpanID", default=None)
    process_id: str | None = field(name="processID", default=None)
    process: _Process | None = None
    operation_name: str | None = None
    references: list[_Reference] | None = None
    start_time: int | float | None = None
    duration: int | float | None = None
    tags: list[_Tag] | None = None


class _Trace(Struct, gc=False):
    """One trace, or the service's reply with several as its `data`."""

    data: "list[_Trace] | None" = None
    spans: list[_Span] | None = None
    processes: dict[str, _Process] | None = None


_DECODER = msgspec.json.Decoder(_Trace | list[_Trace], strict=False)


def read(text: bytes, spans: Spans) -> None:
    found = _DECODER.decode(text)
    for trace in _traces(found if isinstance(found, list) else [found]):
        processes = trace.processes or {}
        for span in trace.spans or ():
            tags = {}
            for tag in span.tags or ():
                if tag.key in _WANTED_TAGS:
                    tags[tag.key] = bytes(tag.value).strip(b'"').lower().decode("latin-1")
            process = span.process or processes.get(span.process_id or "")
            parent, follows = _parent(span)
            spans.add(
                span.trace,
                span.id,
                parent,
                (process.service_name or "") if process else "",
                span.operation_name or "",
                nanoseconds(span.start_time),
                nanoseconds(span.duration),
                KINDS.get(tags.get("span.kind"), Kind.INTERNAL),
                follows,
                tags.get("error") == "true" or tags.get("otel.status_code") == "error",
                _sampling(tags) if "sampler.type" in tags else None,
            )


def _traces(found: list[_Trace]) -> Iterator[_Trace]:
    for each in found:
        yield from each.data or [each]


def _parent(span: _Span) -> tuple[str | None, bool]:
    """The parent's id, and whether the span only follows from it. A reference to another trace is only a link."""
    followed = None
    for reference in span.references or ():
        if reference.trace in (span.trace, "") or reference.trace.lstrip("0") == span.trace.lstrip("0"):
            if reference.kind != "FOLLOWS_FROM":
                return reference.span, False
            followed = followed or reference.span
    if followed and (span.parent or "").strip("0") in ("", followed.strip("0")):
        return followed, True
    return span.parent, False


def _sampling(tags: dict[str, str]) -> float | None:
    """The parameter of the other samplers is a rate, or a probability that they overrode."""
    if tags["sampler.type"] == "const":
        return 1.0
    try:
        return float(tags.get("sampler.param", "")) if tags["sampler.type"] == "probabilistic" else None
    except ValueError:
        return None
