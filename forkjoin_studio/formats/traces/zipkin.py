"""Zipkin's JSON, version 2: a span, a list of spans, or a list of such lists. Times are in microseconds."""

import msgspec
from msgspec import Raw, Struct

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.traces.spans import KINDS, Kind, Spans, nanoseconds


class _Endpoint(Struct, rename="camel", gc=False):
    service_name: str | None = None


class _Tags(Struct, gc=False):
    error: Raw = Raw()


class _Annotation(Struct, gc=False):
    endpoint: Raw = Raw()


class _Span(Struct, rename="camel", gc=False):
    trace_id: str
    id: str
    parent_id: str | None = None
    name: str | None = None
    kind: str | None = None
    timestamp: int | float | None = None
    duration: int | float | None = None
    shared: bool | None = None
    local_endpoint: _Endpoint | None = None
    tags: _Tags | None = None
    # These two only tell version 1, whose spans would otherwise be read without their services.
    annotations: list[_Annotation] | None = None
    binary_annotations: Raw = Raw()


_DECODER = msgspec.json.Decoder(_Span | list[_Span | list[_Span]], strict=False)


def read(text: bytes, spans: Spans) -> None:
    found = _DECODER.decode(text)
    for each in found if isinstance(found, list) else [found]:
        for span in each if isinstance(each, list) else [each]:
            endpoint = span.local_endpoint
            if not endpoint and (span.binary_annotations or any(note.endpoint for note in span.annotations or ())):
                raise ForkJoinError("It is in version 1 of Zipkin's format. Export the traces from /api/v2.")
            spans.add(
                # A service that knows only ids of 64 bits reports the lower half of a longer one.
                span.trace_id[-16:] if len(span.trace_id) == 32 and span.trace_id[-16:].strip("0") else span.trace_id,
                span.id,
                span.parent_id,
                (endpoint.service_name or "") if endpoint else "",
                span.name or "",
                nanoseconds(span.timestamp),
                nanoseconds(span.duration),
                KINDS.get(span.kind, Kind.SERVER if span.shared else Kind.INTERNAL),
                False,
                # The tag's value is the error's message, which may be empty.
                span.tags is not None and bytes(span.tags.error) not in (b"", b'"false"', b"false", b"null"),
            )
