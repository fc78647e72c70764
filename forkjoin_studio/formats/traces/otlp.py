"""OpenTelemetry's OTLP in JSON. Times are in nanoseconds, as numbers or as decimal strings.

Beyond the specification, this takes what plain protobuf encoders write (ids in base64, and enumerations by name), the
name that scopes had before version 1, and the envelopes of Tempo and of Jaeger's API v3.
"""

import re

import msgspec
from msgspec import Struct

from forkjoin_studio.formats.traces.spans import KINDS, MISSING, Kind, Spans

_THRESHOLD = re.compile(r"(?:^|,)\s*ot=(?:[^,]*;)?th:([0-9a-f]{1,14})(?![^;,\s])")


class _Status(Struct, gc=False):
    code: int | str | None = None


class _Span(Struct, rename="camel", gc=False):
    trace_id: str
    span_id: str
    parent_span_id: str | None = None
    trace_state: str | None = None
    name: str | None = None
    kind: int | str | None = None
    start_time_unix_nano: int | None = None
    end_time_unix_nano: int | None = None
    status: _Status | None = None


class _Scope(Struct, gc=False):
    spans: list[_Span] | None = None


class _Value(Struct, rename="camel", gc=False):
    string_value: str | None = None


class _Attribute(Struct, gc=False):
    key: str = ""
    value: _Value | None = None


class _Resource(Struct, gc=False):
    attributes: list[_Attribute] | None = None


class _ResourceSpans(Struct, rename="camel", gc=False):
    resource: _Resource | None = None
    scope_spans: list[_Scope] | None = None
    instrumentation_library_spans: list[_Scope] | None = None


class _Export(Struct, rename="camel", gc=False):
    resource_spans: list[_ResourceSpans] | None = None
    batches: list[_ResourceSpans] | None = None
    trace: "_Export | None" = None
    result: "_Export | None" = None


_DECODER = msgspec.json.Decoder(_Export | list[_Export], strict=False)


def read(text: bytes, spans: Spans) -> None:
    found = _DECODER.decode(text)
    for envelope in found if isinstance(found, list) else [found]:
        export = envelope.trace or envelope.result or envelope
        for group in export.resource_spans or export.batches or ():
            service = _service(group.resource)
            for scope in group.scope_spans or group.instrumentation_library_spans or ():
                for span in scope.spans or ():
                    start, end = span.start_time_unix_nano, span.end_time_unix_nano
                    spans.add(
                        span.trace_id,
                        span.span_id,
                        span.parent_span_id,
                        service,
                        span.name or "",
                        start or MISSING,
                        end - start if start and end else MISSING,
                        KINDS.get(span.kind, Kind.INTERNAL),
                        False,
                        span.status is not None and span.status.code in (2, "STATUS_CODE_ERROR"),
                        _sampling(span.trace_state) if span.trace_state else None,
                    )


def _service(resource: _Resource | None) -> str:
    for attribute in (resource.attributes or ()) if resource else ():
        if attribute.key == "service.name" and attribute.value:
            return attribute.value.string_value or ""
    return ""


def _sampling(state: str) -> float | None:
    """`ot=th:…` gives the share of traces that are rejected, as the digits of a hexadecimal fraction."""
    found = _THRESHOLD.search(state)
    return 1 - int(found[1], 16) / 16 ** len(found[1]) if found else None
