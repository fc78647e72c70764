"""JSON lines: any, by a field's name, and the access logs of nginx and Envoy in that form."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import msgspec

from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements import cells
from forkjoin_studio.formats.measurements.requests import ABSENT, Record, Records, RequestLog, is_failure, kinds_of
from forkjoin_studio.formats.measurements.sheets import Source

DEEPEST = 20
"""The limit on the nesting of objects."""

_STATUSES = ("status", "status_code", "statusCode", "response_code", "code", "http.status_code", "res.statusCode")
_PATHS = ("path", "uri", "request_uri", "url", "route", "endpoint", "request")
_STAMPS = re.compile(r"@?(time|timestamp|ts|start_time|time_iso8601|time_local|msec|date)", re.IGNORECASE)
_NGINX_TIMES = ("request_time", "upstream_response_time", "upstream_connect_time", "upstream_header_time")
_NGINX_FIELDS = {"body_bytes_sent", "remote_addr", "time_local", "time_iso8601", "http_user_agent", "upstream_addr"}
_ENVOY_TIMES = ("duration", "upstream_service_time", "request_duration", "response_duration")
_ENVOY_FIELDS = {"response_flags", "upstream_host", "upstream_cluster", "upstream_service_time", "bytes_received"}


def json_records(source: Source) -> Records:
    """Nested fields are named with dots. Numbers stay as they were written."""
    decoder = msgspec.json.Decoder(dict[str, Any], float_hook=str)
    for line, text in source.lines():
        record: dict[str, str] = {}
        try:
            _flatten(decoder.decode(text.strip().rstrip(",")), "", record, 1)
        except RecursionError:
            refuse(f"Line {line}: objects are nested over {DEEPEST} deep, the limit.")
        except (msgspec.MsgspecError, ValueError):
            yield line, text
        else:
            yield line, record


def _flatten(data: dict[str, Any], prefix: str, record: dict[str, str], depth: int) -> None:
    if depth > DEEPEST:
        raise RecursionError
    for key, value in data.items():
        if isinstance(value, dict):
            _flatten(value, f"{prefix}{key}.", record, depth + 1)
        elif isinstance(value, bool):
            record[prefix + key] = str(value).lower()
        elif isinstance(value, str | int):
            record[prefix + key] = str(value)


def recognise(source: Source) -> RequestLog | None:
    starts = [line.lstrip()[:1] for line in source.head]
    if re.match(r"\s*(\[\s*\{|\{[^\S\n]*\n)", source.text[:1000]):
        refuse(
            "This is one JSON document, and measurements are read from JSON lines, with an object on each. If it is "
            "a summary, type its percentiles instead, as p50=12 p99=80."
        )
    if not starts or starts.count("{") * 2 < len(starts):
        return None
    survey = [record for _, record in islice(json_records(source), 2000) if not isinstance(record, str)]
    if not survey:
        return None
    counts, kinds = Counter(name for record in survey for name in record), kinds_of(survey)
    status, path = _first(_STATUSES, counts), _first(_PATHS, counts)
    # A field called "time" may be a duration, so a number counts as a stamp only if it is as large as Unix times are.
    stamps = [
        name
        for name, kind in kinds.items()
        if kind == "moment" or (_STAMPS.fullmatch(name) and any(re.match(r"\d{10}", r.get(name, "")) for r in survey))
    ]
    durations = [name for name, kind in kinds.items() if kind == "number" and cells.DURATION_NAME.search(name)]

    def records() -> Records:
        for line, record in json_records(source):
            if path and not isinstance(record, str) and "endpoint" not in record:
                record = {**record, "endpoint": endpoint_of(record.get(path, ""))}
            yield line, record

    def has_failed(record: Record) -> bool:
        # Outside HTTP, a status of 0 is success.
        return is_failure(code := record.get(status, "")) and (code[0] != "0" or record.get(path, "") not in ABSENT)

    log = RequestLog(
        tool="JSON lines",
        records=records,
        duration=durations[0] if len(durations) == 1 else "",
        stamp=stamps[0] if len(stamps) == 1 else "",
        has_failed=has_failed,
        aliases={"label": "endpoint", "status": status},
    )
    if {"duration", "response_code"} <= set(counts) and _ENVOY_FIELDS & set(counts):
        units = dict.fromkeys(_ENVOY_TIMES, "ms")
        return replace(
            log, tool="Envoy", duration="duration", units=units, stamp=_first(["start_time", *stamps], counts)
        )
    if status and (times := _nginx_times(survey, counts)):
        stamp = _first(["msec", *stamps], counts)
        usual = max(times, key=lambda name: counts[name] * 2 > len(survey))
        return replace(log, tool="nginx", duration=usual, units=dict.fromkeys(times, "s"), stamp=stamp, stamps_end=True)
    if len(survey) < 5 or sum(bool(re.search(r"(^|[._])(p\(?\d\d|avg|mean|median)", name)) for name in kinds) > 1:
        return replace(log, duration="")
    return log


def _nginx_times(survey: Sequence[Record], counts: Counter[str]) -> list[str]:
    """nginx is known by the names of its variables, or by its times, which are seconds with three decimals."""

    def has_three_decimals(name: str) -> bool:
        texts = [text for record in survey if (text := record.get(name, "")) not in ABSENT]
        return all(re.fullmatch(r"\d+\.\d{3}", text) for text in texts) and any(text[0] == "0" for text in texts)

    named = [
        name for name in _NGINX_TIMES if name in counts and (_NGINX_FIELDS & set(counts) or has_three_decimals(name))
    ]
    has_sizes = (_NGINX_FIELDS | {"body_bytes"}) & set(counts)
    return [*named, *(["response_time"] if has_sizes and has_three_decimals("response_time") else [])]


def _first(names: Iterable[str], present: Counter[str]) -> str:
    return next((name for name in names if name in present), "")


def endpoint_of(request: str) -> str:
    """The path without its query, from a path or from a request line."""
    words = request.split(" ", 2)
    return words[len(words) > 1].partition("?")[0]
