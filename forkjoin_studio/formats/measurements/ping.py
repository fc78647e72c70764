"""The replies that ping prints on Linux, macOS and Windows."""

import re

import numpy as np

from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements.requests import Records, RequestLog
from forkjoin_studio.formats.measurements.series import Report, Series
from forkjoin_studio.formats.measurements.sheets import Source
from forkjoin_studio.studies.fitting import Summary

# The word for "time" is translated, and so is "ms".
_TIME = re.compile(r"[^\W\d] ?([=<]) ?(\d{1,9}(?:[.,]\d{1,9})?) ?(?:ms|мс)")
_REPLY = re.compile(r"\b(?:icmp_[rs]eq|ttl|hlim)=\d|^Reply from \S+: time", re.IGNORECASE)
_LOST = re.compile(r"timeout for icmp_seq|timed out|unreachable|no answer yet|exceeded|expired", re.IGNORECASE)
_TOTALS = re.compile(r"\b(\d{1,12}) packets transmitted, (\d{1,12})|Sent = (\d{1,12}), Received = (\d{1,12})")


def recognise(source: Source) -> RequestLog | Report | None:
    is_announced = any(re.match(r"PING6?[ (]|Pinging ", line) for line in source.head[:5])
    if not is_announced and not any(_REPLY.search(line) and _TIME.search(line) for line in source.head):
        return None
    replies, lost, repeated, host = [], 0, 0, ""
    for line, text in source.lines():
        if named := re.match(r"(?:PING|Pinging) (\S+)", text):
            host = named[1]
        elif not (_REPLY.search(text) and (time := _TIME.search(text))):
            lost += bool(_LOST.search(text))
        elif "DUP!" in text:
            repeated += 1
        else:
            stamp = re.match(r"\[(\d+\.\d+)\]", text)
            record = {"time": time[2].replace(",", "."), "host": host} | ({"stamp": stamp[1]} if stamp else {})
            replies.append((line, record, time[1] == "<"))
    totals = [[int(number) for number in match if number] for match in _TOTALS.findall(source.text)]
    lost = max(lost, sum(sent - received for sent, received in totals))
    if not replies:
        refuse("This output of ping lists no reply with a time.")
    notes = [f"{lost:,} pings got no reply, and are left out."] if lost else []
    notes += [f"{repeated:,} duplicate replies are left out."] if repeated else []
    hosts = list(dict.fromkeys(record["host"] for _, record, _ in replies))
    if any(is_below for *_, is_below in replies):
        series = [
            Series(
                _censored([(float(r["time"]), below) for _, r, below in replies if r["host"] == host]),
                {"host": host},
                notes,
            )
            for host in hosts[:1000]
        ]
        return Report(tool="ping", series=series, name="time", shares_bounds=False)
    if len(hosts) > 1 and not (source.options.where or source.options.by):
        notes.append(f"The replies of {len(hosts)} hosts are pooled (--where host=…, --by host).")

    def records() -> Records:
        return ((line, record) for line, record, _ in replies)

    stamp_field = "stamp" if "stamp" in replies[0][1] else ""
    return RequestLog(
        tool="ping",
        records=records,
        duration="time",
        units={"time": "ms"},
        stamp=stamp_field,
        stamps_end=True,
        aliases={"label": "host", "endpoint": "host"},
        notes=notes,
    )


def _censored(replies: list[tuple[float, bool]]) -> Summary:
    """Windows gives whole milliseconds, and "<1ms" for less, which is a bound and not a time."""
    uppers = np.array([time if is_below else time + 0.5 for time, is_below in replies])
    lowers = [max(time - 0.5, 1) for time, is_below in replies if not is_below]
    bounds = np.union1d(uppers, lowers)
    return Summary.of_buckets(bounds, np.bincount(np.searchsorted(bounds, uppers), minlength=len(bounds)))
