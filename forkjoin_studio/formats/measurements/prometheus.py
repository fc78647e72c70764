"""Histograms and summaries in the text formats of Prometheus and OpenMetrics."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from forkjoin_studio.errors import listing, suggestion
from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements.cells import unit_in
from forkjoin_studio.formats.measurements.requests import is_failure
from forkjoin_studio.formats.measurements.series import Report, Series
from forkjoin_studio.formats.measurements.sheets import Source
from forkjoin_studio.formats.measurements.values import left_out
from forkjoin_studio.studies.fitting import Summary

MOST_SAMPLES = 200_000
"""The limit on the lines that belong to histograms and summaries."""

_MARK = re.compile(r'# TYPE \S+ (counter|gauge|histogram|summary|untyped|unknown)\s*$|[\w:]+\{.*\b(le|quantile)="')
_WANTED = re.compile(r'\b(le|quantile) ?= ?"|^[\w:]+_(sum|count)\b|^[\w:]+_bucket\b|^\{"[^"]+_(sum|count)"')
_RUNTIME = ("go_", "process_", "promhttp_", "jvm_", "nodejs_", "python_")
_STATUSES = ("status", "code", "status_code", "response_code", "http_status", "http_response_status_code")
_ENDPOINTS = ("handler", "path", "route", "uri", "endpoint", "http_route", "url")

Labels = tuple[tuple[str, str], ...]


@dataclass
class _Samples:
    """Those of one metric with one set of labels. A later scrape in the same file replaces an earlier one."""

    buckets: dict[float, float] = field(default_factory=dict)
    quantiles: dict[float, float] = field(default_factory=dict)
    totals: dict[str, float] = field(default_factory=dict)
    is_repeated: bool = False

    @property
    def is_filled(self) -> bool:
        """A summary without recent observations has quantiles of NaN, or in old versions 0."""
        return any(count > 0 for count in self.buckets.values()) or any(time > 0 for time in self.quantiles.values())


def recognise(source: Source) -> Report | None:
    if not any(_MARK.match(line) for line in source.head):
        return None
    metrics, notes = _metrics(source)
    if not metrics:
        refuse("This Prometheus file has no histogram with buckets, or summary with quantiles, that holds a value.")
    # Metrics in a unit of time come first, and among them the application's own.
    ranks = {name: (not _unit(name), name.startswith(_RUNTIME)) for name in metrics}
    names = sorted(metrics, key=ranks.__getitem__)
    if (wanted := source.options.column) is not None:
        name = re.sub(r"_bucket$", "", str(wanted).strip())
        question = "" if name in metrics else f"There is no metric '{name}' with values.{suggestion(name, names)}"
    else:
        name, alike = names[0], [other for other in names if ranks[other] == ranks[names[0]]]
        is_clear = (
            len(alike) == 1 and not name.endswith(("_bytes", "_ratio")) and (len(names) == 1 or not any(ranks[name]))
        )
        question = "" if is_clear else "Say which metric to read (--column)."
        if len(names) > 1:
            notes.append(
                f"Of {len(names)} histograms and summaries, '{name}' is the only one of the application's times."
            )
    if question:
        return Report(
            tool="Prometheus", series=[], metrics=names, question=f"{question} There are {listing(names, 12)}."
        )
    labels = {key for own in metrics[name] for key, _ in own}
    status, endpoint = (next((key for key in keys if key in labels), "") for keys in (_STATUSES, _ENDPOINTS))
    return Report(
        tool="Prometheus",
        name=name,
        unit=_unit(name),
        metrics=names,
        series=[_series(name, dict(own), samples, status, notes) for own, samples in metrics[name].items()],
        aliases={"status": status, "endpoint": endpoint, "label": endpoint},
    )


def _unit(metric: str) -> str:
    return unit_in(metric.replace(".", "_"))


def _metrics(source: Source) -> tuple[dict[str, dict[Labels, _Samples]], list[str]]:
    """The series that hold values, by metric and labels. Lines are parsed one by one, so that a fault has a number."""
    from prometheus_client.parser import text_string_to_metric_families

    metrics: dict[str, dict[Labels, _Samples]] = defaultdict(lambda: defaultdict(_Samples))
    lines = [(line, text) for line, text in source.lines() if _WANTED.search(text.lstrip()) and text.lstrip()[0] != "#"]
    if len(lines) > MOST_SAMPLES:
        refuse(f"The file has over {MOST_SAMPLES:,} lines of histograms and summaries, the limit.")
    faults = []
    for line, text in lines:
        try:
            if len(text) > 10_000:
                raise ValueError
            ((sample,),) = (family.samples for family in text_string_to_metric_families(text))
            labels, value = dict(sample.labels), float(sample.value)
            stem, _, ending = sample.name.rpartition("_")
            key = float(labels.pop("le" if ending == "bucket" else "quantile", "nan"))
        # The parser is lax, and raises whatever its indexing does.
        except (ValueError, LookupError, OverflowError):
            faults.append((line, text))
            continue
        own = tuple(sorted(labels.items()))
        if not math.isnan(key):
            samples = metrics[stem if ending == "bucket" else sample.name][own]
            table = samples.buckets if ending == "bucket" else samples.quantiles
            samples.is_repeated |= key in table
            table[key] = value
        elif ending in ("sum", "count"):
            metrics[stem][own].totals[ending] = value
    what = "The file has lines that are not samples of Prometheus"
    notes = [left_out(what, faults, len(lines), source.options)] if faults else []
    filled = {name: {own: one for own, one in series.items() if one.is_filled} for name, series in metrics.items()}
    return {name: series for name, series in filled.items() if series}, notes


def _series(name: str, labels: dict[str, str], samples: _Samples, status: str, notes: list[str]) -> Series:
    count, total = (samples.totals.get(key, math.nan) for key in ("count", "sum"))
    mean = total / count if 0 < count < 1e20 and 0 <= total < 1e30 else None
    notes = [*notes, *(["The file holds several scrapes, and the last is read."] if samples.is_repeated else [])]
    if samples.buckets:
        buckets = ({math.inf: count} if count >= 0 else {}) | samples.buckets
        bounds, through = np.array(sorted(buckets.items())).T
        if bounds[-1] != math.inf or not np.isfinite(through).all() or (np.diff(through) < 0).any():
            refuse(
                f"The buckets of '{name}' must hold rising counts, and end with le=\"+Inf\". The file may be cut short."
            )
        summary = Summary.of_buckets(bounds, np.diff(through, prepend=0), mean=mean)
    else:
        rows = [(level, time, 0.0) for level, time in samples.quantiles.items() if not math.isnan(time)]
        summary = Summary.of_percentiles(rows, count=round(count) if mean is not None else None, mean=mean)
        notes.append("A summary's quantiles usually cover the last minutes, and its mean all the time since the start.")
    code = labels.get(status, "").lower().replace("x", "0")
    return Series(summary, labels, notes, has_failed=is_failure(code) and code[0] != "0")
