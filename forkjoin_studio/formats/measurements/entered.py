"""Percentiles and filters as people type them."""

import re
from collections.abc import Iterable

from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements.cells import SECONDS
from forkjoin_studio.formats.measurements.data import Measurements, Options
from forkjoin_studio.studies.fitting import Summary

LONGEST = 5000

_FIGURE = re.compile(
    rf"([\w.%()]+)\s*[=:]\s*((?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*({'|'.join(SECONDS)})?(?:[,;]\s*(?!\d+\b[^%.t])|\s+|$)"
)


def typed_percentiles(text: str, unit: str | None = None) -> Measurements:
    """From text such as "p50=12 p99=80" or "p50=12ms, p99=1.2s". `unit` is that of the numbers that have none."""
    figures: dict[str, tuple[float, str]] = {}
    rest, unit = text.strip(), Options(unit=unit).unit
    if len(rest) > LONGEST:
        refuse(f"Typed percentiles are limited to {LONGEST:,} characters.")
    while rest or not figures:
        if not (match := _FIGURE.match(rest)):
            refuse(f"'{rest[:30]}' is not a percentile. Write them as p50=12 p99=80.5, with decimal points.")
        if match[1] in figures:
            refuse(f"'{match[1]}' is given twice.")
        figures[match[1]], rest = (float(match[2]), match[3] or unit or ""), rest[match.end() :]
    units = {name: own for name, (_, own) in figures.items() if name.lower() not in ("count", "n")}
    if len({bool(own) for own in units.values()}) > 1:
        refuse("Give every time a unit, or none of them.")
    unit = min(filter(None, units.values()), key=SECONDS.__getitem__, default="")
    values = {
        name: value * SECONDS[own] / SECONDS[unit] if units.get(name) else value
        for name, (value, own) in figures.items()
    }
    return Measurements(Summary.of_figures(values), "", unit, False)


def conditions(texts: Iterable[str]) -> dict[str, list[str]]:
    """From texts such as "label=Home". A field that is named twice may have either value."""
    found: dict[str, list[str]] = {}
    for text in texts:
        name, sign, value = text.partition("=")
        if not (sign and name.strip()):
            refuse(f"A filter is a field and its value, such as label=Home or status=2*, and not '{text}'.")
        found.setdefault(name.strip(), []).append(value.strip())
    return found
