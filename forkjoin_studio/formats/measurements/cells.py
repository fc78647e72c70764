"""Numbers, durations and dates as people write them. What a column's cells mean is decided from all of them."""

import calendar
import datetime
import functools
import math
import re
from collections.abc import Callable, Sequence

from forkjoin_studio.formats.files import refuse

SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0}
UNITS = ("ns", "us", "ms", "s", "min", "h")
DAY = 86400.0

TOTALS_NAME = re.compile(r"\s*((grand )?total|sum|average|avg|mean|median|count)\b", re.IGNORECASE)
DURATION_NAME = re.compile(r"latenc|duration|elapsed|took|(response|request|service).?time|rtt", re.IGNORECASE)

_SPELLED = {"seconds": "s", "secs": "s", "milliseconds": "ms", "millis": "ms", "msec": "ms"}
_SPELLED |= {"microseconds": "us", "micros": "us", "usec": "us", "nanoseconds": "ns", "nanos": "ns"}
_NUMBER = re.compile(rf"([-+−]?[\d.,]*\d[\d.,\s'’]*(?:[eE][-+]?\d+)?)\s*({'|'.join(SECONDS)})?")
_CLOCK = r"(\d{1,4}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
_MOMENT = re.compile(rf"(?:(.*?)[\sT,:_]+)??{_CLOCK}\s*([AaPp]\.?[Mm]\.?)?\s*(?:Z|UTC|GMT|([-+])(\d\d):?(\d\d)?)?")
_MONTHS = {
    name: number
    for number, name in enumerate(
        ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"), 1
    )
}

Parser = Callable[[str], float]
"""Raises ValueError for a cell that it cannot read."""


def kind_of(cell: str) -> str:
    """number, moment (a date, a time of day or both), or empty for anything else."""
    cell = cell.strip(" \t\xa0[]")
    moment = _MOMENT.fullmatch(cell[:80])
    day = moment[1] if moment else cell[:80]
    if (moment and not day) or any(_tried(day, order) for order in ("day", "month")):
        return "moment"
    return "number" if _NUMBER.fullmatch(cell[:80]) else ""


def unit_in(name: str) -> str:
    """The unit with which a heading or a field's name ends, as in "took (ms)", latency_us or durationMillis."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]+$)", "_", name).lower()
    match = re.search(rf"[\s_(\[]({'|'.join([*SECONDS, *_SPELLED])})[)\]]?$", name)
    return _SPELLED.get(match[1], match[1]) if match else ""


def step_of(number: str) -> float:
    """The place of a printed number's last digit."""
    digits, _, power = number.lower().partition("e")
    return float(f"1e{int(power or 0) - len(digits.partition('.')[2])}")


def _tried(day: str, order: str) -> bool:
    try:
        _midnight(day, order)
    except ValueError:
        return False
    return True


def _decimal_mark(cells: Sequence[str], doubts_points: bool) -> str:
    sample = [
        match[1].strip()
        for cell in cells
        if ("," in cell or "." in cell) and (match := _NUMBER.fullmatch(cell.strip()))
    ]
    for text in sample:
        marks = re.findall("[.,]", text)
        if len(set(marks)) == 2:
            return str(marks[-1])
        if len(marks) > 1 and re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", text):
            return ",."[marks[0] == ","]
        if len(marks) == 1 and not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
            return str(marks[0])
    if sample and ("," in sample[0] or doubts_points):
        refuse(
            f"In '{sample[0]}' the mark may be a decimal one or part the thousands. Say which decimal mark is "
            "used (--decimal)."
        )
    return "."


def number_parser(cells: Sequence[str], decimal: str | None, doubts_points: bool) -> tuple[Parser, str]:
    """With the unit of the first cell that has one, to which the others are converted.

    With `doubts_points`, a column of numbers such as 1.234 is as ambiguous as one of 1,234.
    """
    decimal = decimal or _decimal_mark(cells[:20_000], doubts_points)
    grouped = re.compile(rf"[-+]?\d{{1,3}}(?:[{',' if decimal == '.' else '.'}\s'’]\d{{3}})+(?:[{decimal}]\d*)?")
    unit = next((match[2] for cell in cells[:300] if (match := _NUMBER.fullmatch(cell.strip())) and match[2]), "")

    def plain(text: str) -> float:
        if (decimal == "," and "." in text) or "_" in text:
            raise ValueError
        return float(text.replace(decimal, "."))

    def parse(cell: str) -> float:
        try:
            if not unit:
                return plain(cell)
        except ValueError:
            pass
        match = _NUMBER.fullmatch(cell.strip())
        if not match or (bool(match[2]) != bool(unit) and match[1] != "0"):
            raise ValueError
        text = match[1].strip().replace("−", "-")
        value = plain(re.sub(rf"[^-+\d{decimal}]", "", text) if grouped.fullmatch(text) else text)
        return value * SECONDS[match[2]] / SECONDS[unit] if match[2] else value

    return parse, unit


@functools.lru_cache(4096)
def _midnight(day: str, order: str) -> int:
    """The start of a date, in seconds. `order` says which of day and month comes first, where that is not plain."""
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", day.lower()))
    words = [word for word in words if word[:3] not in ("mon", "tue", "wed", "thu", "fri", "sat", "sun")]
    months, numbers = [_MONTHS.get(w[:3], 0) for w in words if not w.isdecimal()], [w for w in words if w.isdecimal()]
    if len(words) != 3 or len(months) > 1 or not (months or re.fullmatch(r"\d+([-./])\s?\d+\1\s?\d+\.?", day.strip())):
        raise ValueError
    if len(numbers[0]) == 4:
        year, *rest = map(int, numbers)
        month, date = [*months, *rest]
    else:
        *rest, year = map(int, numbers)
        month, date = [*months, *rest] if months or (order == "month" and "." not in day) else rest[::-1]
        year += 2000 * (len(numbers[-1]) == 2)
    if not 1900 <= year <= 2200 or max(month, date) > 31:
        raise ValueError
    return calendar.timegm(datetime.date(year, month, date).timetuple())


def _seconds(cell: str, order: str, origin: int | None) -> float:
    """`origin` is None in a column of times without dates."""
    match = _MOMENT.fullmatch(cell := cell.strip(" \t\xa0[]"))
    if (origin is None) != bool(match and not match[1]):
        raise ValueError
    if not match:
        return _midnight(cell, order) - (origin or 0)
    day, hours, minutes, seconds, half, sign, zone_hours, zone_minutes = match.groups()
    hour, second = int(hours), float(seconds.replace(",", ".")) if seconds else 0.0
    if int(minutes) > 59 or second >= 61 or (day and hour > 24) or (half and hour > 12):
        raise ValueError
    hour = hour % 12 + 12 * (half[0] in "Pp") if half else hour
    zone = int(f"{sign}1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60) if sign else 0
    return (_midnight(day, order) - (origin or 0) if day else 0) + hour * 3600 + int(minutes) * 60 - zone + second


def has_date(cell: str) -> bool:
    match = _MOMENT.fullmatch(cell.strip(" \t\xa0[]"))
    return not match or bool(match[1] or match[5])


def moment_parser(cells: Sequence[str], order: str | None) -> Parser:
    """Seconds from the first cell's midnight, which keeps the digits of small fractions."""
    days = list(
        dict.fromkeys(
            cell.strip(" \t\xa0[]") if not (m := _MOMENT.fullmatch(cell.strip(" \t\xa0[]"))) else m[1]
            for cell in cells[:: len(cells) // 5000 + 1]
        )
    )
    days = [day for day in days if day]
    failures = {option: sum(not _tried(day, option) for day in days) for option in ("day", "month")}
    readable = [day for day in days if _tried(day, "day") and _tried(day, "month")]
    if (
        order is None
        and failures["day"] == failures["month"]
        and len({_midnight(d, "day") - _midnight(d, "month") for d in readable}) > 1
    ):
        refuse(
            f"In dates such as '{readable[-1]}' the day or the month may come first. Say which (--dates day, or month)."
        )
    order = order or min(failures, key=failures.__getitem__)
    origin = next((_midnight(day, order) for day in days if _tried(day, order)), 0)

    return lambda cell: _seconds(cell, order, origin if days else None)


def finite(parse: Parser, cell: str) -> float:
    """NaN for what cannot be read."""
    try:
        value = parse(cell)
    except (ValueError, OverflowError):
        return math.nan
    return value if abs(value) < 1e30 else math.nan
