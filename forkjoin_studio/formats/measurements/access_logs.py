"""The text access logs of nginx and Envoy."""

import re
from itertools import islice

from forkjoin_studio.errors import listing
from forkjoin_studio.formats.measurements.json_lines import endpoint_of
from forkjoin_studio.formats.measurements.requests import Record, Records, RequestLog, fields_of, is_failure
from forkjoin_studio.formats.measurements.sheets import Source

_QUOTED = r'"((?:[^"\\]|\\.)*+)"'
_COMMON = re.compile(
    rf"[^\[]*+(?:\[(?!\d\d/)[^\[]*+)*+\[(\d\d/\w{{3}}/\d{{4}}:[^\]]{{8,20}})\] [^\"]*+{_QUOTED} (\d{{3}})\b(.*)"
)
# The times of several upstream servers are parted by commas or colons, and make one field.
_FIELD = re.compile(rf"(?:(\w+)[=:])?(?:{_QUOTED}|\[([^\]]*+)\]|((?:\S*, |\S+ : )*+\S+))")
_SECONDS = re.compile(r"\d{1,6}\.\d{3}")
_REQUEST_TIMES = ("request_time", "rt", "reqtime")
# Istio's format has up to three more fields after the flags, of which the last is quoted.
_ENVOY = re.compile(
    rf"\[(\d{{4}}-\d\d-\d\dT[^\]]{{8,30}})\] {_QUOTED} (\d{{1,3}}|-) ([A-Za-z,-]+) "
    r'(?:(?:[^\s"]+ ){0,2}(?:"[^"]*" ){1,2})?'
    r'(?:\d+|-) (?:\d+|-) (\d+|-) (\d+|-) "'
)


def _is_mostly(pattern: re.Pattern[str], source: Source) -> bool:
    """Servers mix messages of their own into a container's log, above all at its start."""
    return sum(bool(pattern.match(line)) for line in source.head) * 4 > len(source.head)


def envoy(source: Source) -> RequestLog | None:
    if not _is_mostly(_ENVOY, source):
        return None

    def records() -> Records:
        for line, text in source.lines():
            if not (match := _ENVOY.match(text)):
                yield line, text
                continue
            start, request, status, flags, duration, upstream = match.groups()
            times = {"duration": duration, "upstream_service_time": upstream, "start_time": start}
            yield line, times | _request(request, status) | {"response_flags": flags}

    def has_failed(record: Record) -> bool:
        # A TCP connection has no status, and only its flags tell of a failure.
        return record["response_flags"] != "-" if record["method"] == "-" else is_failure(record["status"])

    return RequestLog(
        tool="Envoy",
        records=records,
        duration="duration",
        units={"duration": "ms", "upstream_service_time": "ms"},
        stamp="start_time",
        has_failed=has_failed,
        aliases={"label": "endpoint", "status": "status"},
    )


def _request(request: str, status: str) -> dict[str, str]:
    return {"method": request.partition(" ")[0], "endpoint": endpoint_of(request), "status": status}


def _nginx_records(source: Source) -> Records:
    """What follows the status is named by its key, as in rt=0.012, or else by its place after the status."""
    for line, text in source.lines():
        if not (match := _COMMON.match(text[:20_000])):
            yield line, text
            continue
        stamp, request, status, rest = match.groups()
        fields = {
            key or f"field {place}": quoted or bracketed or bare
            for place, (key, quoted, bracketed, bare) in enumerate(_FIELD.findall(rest)[:100], 1)
        }
        yield line, fields | _request(request, status) | {"time_local": stamp}


def nginx(source: Source) -> RequestLog | None:
    """The combined format, with whatever was added to it. nginx writes a time as seconds with three decimals."""
    if not _is_mostly(_COMMON, source):
        return None
    survey = [record for _, record in islice(_nginx_records(source), 2000) if not isinstance(record, str)]
    times = {}
    for name in fields_of(survey)[:200]:
        texts = [text for record in survey if (text := record.get(name, "-")) not in ("", "-")]
        if (
            texts
            and len(texts) * 4 >= len(survey)
            and sum(map(bool, map(_SECONDS.fullmatch, texts))) > 0.8 * len(texts)
        ):
            times[name] = [float(text) if _SECONDS.fullmatch(text := r.get(name, "")) else 0.0 for r in survey]
    duration, notes = next((name for name in _REQUEST_TIMES if name in times), ""), []
    if not duration and times:
        # The request time holds the upstream times, to within the few milliseconds by which their clocks may differ.
        longest = max(times, key=lambda name: sum(times[name]))
        pairs = [pair for others in times.values() for pair in zip(times[longest], others, strict=True)]
        if all(ours >= other - 0.005 for ours, other in pairs):
            duration = longest
            which = (
                f"the longest of {listing(times)}" if len(times) > 1 else "the only one in seconds with three decimals"
            )
            notes = [f"'{duration}' is taken as the request time, being {which}. Fields are counted after the status."]
    if times:
        question = f"Say which of {listing(times)} is the request time (--column). Fields are counted after the status."
    else:
        question = (
            "This access log has no request time. Add $request_time to nginx's log_format, or read the log as arrivals "
            "(--arrivals). If a field after the status is a time, name it and its unit (--column 'field 4' --unit us)."
        )
    return RequestLog(
        tool="nginx",
        records=lambda: _nginx_records(source),
        duration=duration,
        question=question,
        units=dict.fromkeys(times, "s"),
        stamp="time_local",
        stamps_end=True,
        has_failed=lambda record: is_failure(record["status"]),
        aliases={"label": "endpoint", "status": "status"},
        notes=notes if source.options.column is None and not source.options.of_arrivals else [],
    )
