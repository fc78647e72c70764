"""The logs of single requests that k6, Gatling, hey and ab write."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from forkjoin_studio.errors import listing
from forkjoin_studio.formats.measurements.json_lines import json_records
from forkjoin_studio.formats.measurements.requests import Record, Records, RequestLog, is_failure, table_records
from forkjoin_studio.formats.measurements.sheets import Source

_K6_TIMES = re.compile(
    r"http_req_(duration|blocked|connecting|tls_handshaking|sending|waiting|receiving)"
    r"|(iteration|group|grpc_req|ws_session|browser_http_req)_duration|ws_connecting|ws_ping"
)
_K6_REQUESTS = ("http_req_duration", "grpc_req_duration")
_HEY_TIMES = ("response-time", "DNS+dialup", "DNS", "Request-write", "Response-delay", "Response-read", "offset")


def k6(source: Source) -> RequestLog | None:
    """Every line is one value of one metric, so a metric takes the place of a column."""
    if found := source.heading(("metric_name", "metric_value"), ("timestamp", "expected_response", "status", "name")):
        sheet, heading = found

        def records() -> Records:
            return table_records(sheet, heading, ("metric_value", "expected_response", "status"))

        names = dict.fromkeys(record["metric_name"] for _, record in records() if not isinstance(record, str))
        units = {name: "ms" if _K6_TIMES.fullmatch(name) else "" for name in names}
        if not any(units.values()) and "expected_response" not in heading[1]:
            return None
        return replace(_k6_log(source, records, units), decimal=None)
    if not any(re.search(r'"type": ?"(Point|Metric)"', line) and '"metric"' in line for line in source.head[:5]):
        return None
    names = dict.fromkeys(re.findall(r'"metric": ?"(\w+)"', source.text))
    declared = set(re.findall(r'"name": ?"(\w+)", ?"type": ?"trend", ?"contains": ?"time"', source.text))
    units = {name: "ms" if name in declared or _K6_TIMES.fullmatch(name) else "" for name in names}
    return _k6_log(source, lambda: _k6_points(source), units)


def _k6_points(source: Source) -> Records:
    for line, record in json_records(source):
        if isinstance(record, str):
            yield line, record
        elif record.get("type") == "Point":
            point = {"metric_name": "metric", "timestamp": "data.time", "metric_value": "data.value"}
            tags = {
                key.removeprefix("data.tags."): text for key, text in record.items() if key.startswith("data.tags.")
            }
            yield line, tags | {name: record.get(key, "") for name, key in point.items()}


def _k6_log(source: Source, points: Callable[[], Records], units: Mapping[str, str]) -> RequestLog:
    column = str(source.options.column or "").strip().casefold()
    asked = [column, *(name.casefold() for name in source.options.patterns.get("metric_name", [])[:1])]
    known = {name.casefold(): name for name in units}
    metric = next(
        (known[name] for name in (*asked, *_K6_REQUESTS, *(known if len(known) == 1 else ())) if name in known), ""
    )

    def records() -> Records:
        for line, point in points():
            if isinstance(point, str):
                yield line, point
            elif point["metric_name"] == metric:
                yield line, {**point, metric: point["metric_value"]}

    def has_failed(record: Record) -> bool:
        if expected := record.get("expected_response"):
            return expected.lower() == "false"
        # In gRPC, status 0 is success.
        status = record.get("status", "")
        return status not in ("", "0") if metric.startswith("grpc") else is_failure(status)

    # The values of a file that holds one metric alone may be named as those of any table.
    is_named_values = column in ("metric_value", "3")
    return RequestLog(
        tool="k6",
        records=records,
        duration=metric,
        question="" if metric else f"Say which metric to read (--column). There are {listing(units, 30)}.",
        units={name: unit for name, unit in units.items() if unit} | {"metric_value": units.get(metric, "")},
        columns=[*(name for name, unit in units.items() if unit or name == metric), "timestamp"],
        stamp="timestamp",
        stamps_end=True,
        has_failed=has_failed,
        aliases={"label": "name", "endpoint": "name", "status": "status", "success": "expected_response"},
        is_plain_if_named=is_named_values and len(units) == 1,
        notes=[f"Of the file's {len(units)} metrics, only '{metric}' is read."]
        if is_named_values and len(units) > 1
        else [],
    )


def gatling(source: Source) -> RequestLog | None:
    if not any(re.match(r"(?:[^\t]*\t[^\t]*\t)?(RUN|REQUEST)\t.*\b\d{13}\t", line) for line in source.head):
        return None
    return RequestLog(
        tool="Gatling",
        records=lambda: _gatling_records(source),
        duration="response time",
        units={"response time": "ms"},
        stamp="start",
        has_failed=lambda record: record["status"] == "KO",
        aliases={"label": "name", "endpoint": "name", "status": "status", "group": "group"},
    )


def _gatling_records(source: Source) -> Records:
    """Every version ends a request with its groups, name, times and OK or KO. What precedes those has changed.

    Up to 2.1 the line begins with the scenario and the user, and has four times: the request's start and end, and the
    response's. Later it has two, and begins with REQUEST, followed by the scenario and the user (2.2 and 2.3), the user
    (3.0 to 3.3) or neither.
    """
    for line, text in source.lines():
        if "REQUEST" not in text.split("\t", 3)[:3:2]:
            continue
        match = re.search(
            r"\t([^\t]*)\t([^\t]*)\t(\d{13})(?:\t\d{13}\t\d{13})?\t(\d{13})\t(OK|KO)(?:\t|\s*$)", text[:4000]
        )
        if not match:
            yield line, text
            continue
        group, name, start, end, status = match.groups()
        took = str(int(end) - int(start))
        yield line, {"response time": took, "start": start, "name": name, "group": group, "status": status}


def hey(source: Source) -> RequestLog | None:
    if not (found := source.heading(_HEY_TIMES[:2], (*_HEY_TIMES, "status-code"))):
        return None
    sheet, heading = found
    return RequestLog(
        tool="hey",
        records=lambda: table_records(sheet, heading, ("response-time", "status-code", "offset")),
        duration="response-time",
        units=dict.fromkeys(_HEY_TIMES, "s"),
        stamp="offset" if "offset" in heading[1] else "",
        has_failed=lambda record: is_failure(record.get("status-code", "")),
        aliases={"status": "status-code"},
        decimal=None,
        is_plain_if_named=True,
    )


def ab(source: Source) -> RequestLog | None:
    if not (found := source.heading(("ctime", "dtime", "ttime"), ("seconds", "wait"))):
        return None
    sheet, heading = found
    return RequestLog(
        tool="ab",
        records=lambda: table_records(sheet, heading, ("ttime", "wait")),
        duration="ttime",
        units=dict.fromkeys(("ctime", "dtime", "ttime", "wait"), "ms"),
        stamp="seconds",
        decimal=None,
        is_plain_if_named=True,
    )
