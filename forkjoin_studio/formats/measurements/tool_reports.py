"""The summaries that wrk, wrk2, hey, ab and Locust print or save."""

import re
from collections.abc import Sequence

from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements import cells, hdr
from forkjoin_studio.formats.measurements.cells import step_of
from forkjoin_studio.formats.measurements.requests import Record, is_failure, table_records
from forkjoin_studio.formats.measurements.series import Report, Series, failures_included, runs
from forkjoin_studio.formats.measurements.sheets import Source
from forkjoin_studio.formats.measurements.values import left_out
from forkjoin_studio.studies.fitting.summaries import Summary, level_named

LARGEST_REPORT = 2**22
"""A longer text is not searched for a tool's printed summary."""

_NUMBER, _COUNT = r"(\d{1,15}(?:\.\d{1,15})?)", r"(\d{1,15})"
_WRK_TIME = rf"{_NUMBER}(us|ms|s|m|h)\b"
_WRK_UNITS = {"us": 1e-3, "ms": 1.0, "s": 1e3, "m": 6e4, "h": 3.6e6}

Run = tuple[Summary, Sequence[str]]


def _runs_in(source: Source, start: str) -> list[str]:
    """The text from each match of `start`, which begins a line, to the next."""
    if len(source.text) > LARGEST_REPORT:
        return []
    return re.split(rf"^(?=[ \t]*+{start})", source.text, flags=re.MULTILINE)[1:]


def _rows(pattern: str, text: str) -> list[tuple[str, ...]]:
    return [match.groups() for match in re.finditer(rf"^[ \t]*+{pattern}", text, re.MULTILINE)]


def _total(pattern: str, text: str) -> int:
    return sum(int(number) for row in _rows(pattern, text) for number in row)


def _check_whole(is_whole: object, tool: str) -> None:
    if not is_whole:
        refuse(f"This output of {tool} is cut short, or no request got a response.")


def wrk(source: Source) -> Report | None:
    if not (texts := _runs_in(source, r"Thread Stats\s+Avg")):
        return None
    is_wrk2 = "HdrHistogram" in source.text or "Thread calibration" in source.text
    return Report(tool="wrk2" if is_wrk2 else "wrk", series=runs([_wrk_run(text) for text in texts]))


def _wrk_run(text: str) -> Run:
    count = _total(rf"{_COUNT} requests in ", text)
    _check_whole(count and (moments := _rows(rf"Latency\s+{_WRK_TIME}\s+{_WRK_TIME}", text)), "wrk")
    notes = failures_included(_total(rf"Non-2xx or 3xx responses: {_COUNT}", text), "wrk")
    if errors := _total(rf"Socket errors: connect {_COUNT}, read {_COUNT}, write {_COUNT}, timeout {_COUNT}", text):
        notes.append(f"wrk counts {errors:,} socket errors and timeouts. The slowest requests may be missing.")
    # wrk2 may add the latencies without its correction for coordinated omission, which understate the true ones.
    text = text.partition("Uncorrected Latency")[0]
    if len(parts := hdr.HEADING.split(text)) > 1:
        return hdr.spectrum(parts[1]), notes
    rows = [
        (float(level) / 100, float(time) * _WRK_UNITS[unit], step_of(time) * _WRK_UNITS[unit])
        for level, time, unit in _rows(rf"{_NUMBER}%\s+{_WRK_TIME}", text)
    ]
    mean, std = (float(time) * _WRK_UNITS[unit] for time, unit in (moments[0][:2], moments[0][2:]))
    notes += [] if rows else ["Run wrk with --latency, and it prints percentiles too."]
    return Summary.of_percentiles(rows, count=count, mean=mean, std=std), notes


def hey(source: Source) -> Report | None:
    texts = _runs_in(source, r"Total:\s+[\d.]+ secs\s+Slowest:")
    return Report(tool="hey", unit="s", series=runs([_hey_run(text) for text in texts])) if texts else None


def _hey_run(text: str) -> Run:
    """A level that too few requests reach is printed as 0%. The histogram has ten coarse buckets, and is not used."""
    listed = [(float(level) / 100, time) for level, time in _rows(rf"{_NUMBER}%%? in {_NUMBER} secs", text)]
    statuses = _rows(rf"\[(\d{{3}})\]\s+{_COUNT} responses", text)
    _check_whole(statuses and (mean := _rows(rf"Average:\s+{_NUMBER} secs", text)), "hey")
    notes = failures_included(sum(int(count) for status, count in statuses if is_failure(status)), "hey")
    if errors := _total(rf"\[{_COUNT}\]\s", text.partition("Error distribution:")[2]):
        notes.append(f"{errors:,} requests got no response, and are left out.")
    rows = [(level, float(time), step_of(time)) for level, time in listed if level]
    return Summary.of_percentiles(rows, count=sum(int(count) for _, count in statuses), mean=float(mean[0][0])), notes


def ab(source: Source) -> Report | None:
    if found := source.first_row(lambda row: row[:2] == ["Percentage served", "Time in ms"]):
        rows = [row[:2] for line, row in found[0].rows() if line > found[1][0]]
        numbers = [[cell.strip().replace(",", ".") for cell in row] for row in rows]
        for row in numbers:
            if len(row) < 2 or not all(re.fullmatch(rf"{_NUMBER}(e[-+]\d\d)?", cell) for cell in row):
                refuse(f"'{', '.join(row)[:40]}' is not a percentage and a time, as ab writes them.")
        points = [(float(level) / 100, float(time), step_of(time)) for level, time in numbers]
        return Report(tool="ab", name="Time in ms", series=runs([(Summary.of_percentiles(points), ())]))
    texts = _runs_in(source, r"Complete requests:\s+\d+\s+Failed requests:")
    return Report(tool="ab", series=runs([_ab_run(text) for text in texts])) if texts else None


def _ab_run(text: str) -> Run:
    moments = _rows(rf"Total:\s+\d+\s+{_NUMBER}\s+{_NUMBER}\s+\d+\s+\d+", text)
    _check_whole(moments, "ab")
    rows = [(int(level) / 100, float(time), 1.0) for level, time in _rows(rf"(\d{{1,3}})%\s+{_NUMBER}", text)]
    failed = max(_total(rf"{name}:\s+{_COUNT}", text) for name in ("Failed requests", "Non-2xx responses"))
    mean, std = map(float, moments[0])
    # The mean is rounded to a whole millisecond, which says too little of a short time.
    known = {"mean": mean, "std": std} if mean >= 10 or not rows else {}
    count = _total(rf"Complete requests:\s+{_COUNT}", text)
    return Summary.of_percentiles(rows, count=count, **known), failures_included(failed, "ab")


_LOCUST_COUNTS = ("Request Count", "Total Request Count", "# requests", "# reqs")
_LOCUST_TOTALS = ("Aggregated", "Total")


def locust(source: Source) -> Report | None:
    """Its file of statistics, or its history, whose last rows are the totals of the run."""
    found = source.first_row(lambda row: {"Name", "50%", "99%"} <= set(row) and set(row) & set(_LOCUST_COUNTS))
    if not found:
        return None
    sheet, heading = found
    last: dict[tuple[str, str], Record] = {}
    faults, total, has_fallen = [], 0, False
    for line, record in table_records(sheet, heading, filter(None, heading[1]), has_totals=True):
        total += 1
        if isinstance(record, str):
            faults.append((line, record))
            continue
        key = (record.get("Type", "").replace("None", ""), record["Name"])
        has_fallen |= key in last and (_figure(record, "100%") or 0) < (_figure(last[key], "100%") or 0)
        last[key] = record
    notes = [left_out("The file has rows that are not Locust's", faults, total, source.options)] if faults else []
    # With --csv-full-history, which also adds the endpoints, the percentiles are those of the last ten seconds.
    is_recent = "Timestamp" in heading[1] and (has_fallen or len(last) > 1)
    series = [
        _locust_series(record, method, notes, is_recent)
        for (method, _), record in last.items()
        if _figure(record, *_LOCUST_COUNTS)
    ]
    return Report(tool="Locust", name="response time", series=series, aliases={"label": "name", "endpoint": "name"})


def _figure(record: Record, *names: str) -> float | None:
    """The number under the first of the names that there is, with either decimal mark."""
    text = next((record[name] for name in names if name in record), "")
    if text in ("", "N/A"):
        return None
    number = cells.finite(float, text.replace(",", "."))
    if not number >= 0 or re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        refuse(f"'{text[:40]}' under '{names[0]}' is not a number as Locust writes them.")
    return number


def _locust_series(record: Record, method: str, notes: list[str], is_recent: bool) -> Series:
    times = {level: _figure(record, name) for name in record if "%" in name and (level := level_named(name))}
    if is_recent:
        times = {0.5: _figure(record, "Total Median Response Time")}
        notes = [
            *notes,
            "This history's percentiles cover only the last seconds, so just the run's median and mean are used. The "
            "file that ends in _stats.csv has the percentiles of the whole run.",
        ]
    # Locust keeps two digits of a time from 100 ms on, and whole seconds from 10 s.
    rows = [
        (level, time, 1.0 if time < 100 else 10.0 if time < 1000 else 100.0 if time < 10_000 else 1000.0)
        for level, time in times.items()
        if time is not None
    ]
    count = round(_figure(record, *_LOCUST_COUNTS) or 0)
    mean = _figure(record, "Average Response Time", "Total Average Response Time", "Average response time")
    failures = round(_figure(record, "Failure Count", "Total Failure Count", "# failures") or 0)
    return Series(
        Summary.of_percentiles(rows, count=count, mean=mean),
        {"name": record["Name"]} | ({"method": method} if method else {}),
        [*notes, *failures_included(failures, "Locust")],
        is_total=not method and record["Name"] in _LOCUST_TOTALS,
    )
