"""A file of histograms or percentiles: choosing among them, and pooling those that can be pooled."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from forkjoin_studio.errors import listing
from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements.data import Contents, Measurements, Options, check_groups, matches
from forkjoin_studio.formats.measurements.requests import field_named, fields_of, refuse_no_match
from forkjoin_studio.studies.fitting import Summary


class Series(NamedTuple):
    """One table of a file. One that `is_total` covers the others, and is read unless the user picks among those."""

    summary: Summary
    labels: Mapping[str, str]
    notes: Sequence[str] = ()
    has_failed: bool = False
    is_total: bool = False

    @property
    def filter(self) -> str:
        return "; ".join(f"{name}={value}" for name, value in self.labels.items())


@dataclass(frozen=True, kw_only=True)
class Report:
    """The series of one metric, called `name`. If the file has other `metrics` and none is chosen, there are none.

    `unit` is what the tool writes. If that is only usual, `assumption` says so, and the user may give another. Without
    a unit or any series, `question` says what the user must settle.
    """

    tool: str
    series: Sequence[Series]
    name: str = "latency"
    unit: str = "ms"
    assumption: str = ""
    question: str = ""
    metrics: Sequence[str] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    shares_bounds: bool = True
    """Whether histograms list their empty buckets too, so that only those with equal bounds can be added."""

    def contents(self) -> Contents:
        filters = [one.filter for one in self.series if not one.is_total] if len(self.series) > 1 else []
        return Contents(
            self.tool,
            list(self.metrics or [self.name]),
            filters[:500],
            any(one.has_failed for one in self.series),
            True,
        )

    def read(self, options: Options) -> dict[str, Measurements]:
        if self.question:
            refuse(self.question)
        if not self.series:
            refuse(f"This output of {self.tool} holds no times.")
        if options.of_arrivals and not (self.metrics and options.column and not options.timestamps):
            refuse(f"This output of {self.tool} sums up how long requests took, and does not say when they arrived.")
        unit = options.unit or self.unit if self.assumption else options.unit_for(self.unit)
        names, series = fields_of(one.labels for one in self.series), list(self.series)
        patterns = {field_named(key, names, self.aliases): wanted for key, wanted in options.patterns.items()}
        by = field_named(options.by, names, self.aliases) if options.by else ""
        for key, wanted in patterns.items():
            values = [one.labels.get(key, "") for one in series]
            series = [one for one, value in zip(series, values, strict=True) if matches(value, wanted)]
            if not series:
                refuse_no_match(key, wanted, values)
        series = [one for one in series if one.is_total == (not patterns and not by)] or series
        keeps_failed = (
            self.aliases.get("status") in (*patterns, by) if options.keep_failed is None else options.keep_failed
        )
        groups: dict[str, list[Series]] = defaultdict(list)
        for one in series:
            groups[one.labels.get(by, "")].append(one)
        check_groups(groups, options.by)
        failed = [] if keeps_failed else [g for g, members in groups.items() if all(one.has_failed for one in members)]
        if len(failed) == len(groups):
            refuse("Every request failed, and failures are left out (--keep-failed).")
        notes = [self.assumption] if self.assumption and not options.unit else []
        notes += [f"No request of {listing(failed)} succeeded."] if failed else []
        found = {}
        for group in (group for group in groups if group not in failed):
            summary, remarks = self._combined(groups[group], keeps_failed)
            data = Measurements(summary, self.name, unit, False, (*notes, *remarks), tool=self.tool)
            found[group] = data.in_unit("ms") if unit else data
        return found

    def _combined(self, series: list[Series], keeps_failed: bool) -> tuple[Summary, list[str]]:
        kept, notes = [one for one in series if keeps_failed or not one.has_failed], []
        if len(kept) < len(series):
            failures = sum(one.summary.count or 0 for one in series if one.has_failed)
            notes.append(f"{failures:,} requests failed, and are left out (--keep-failed).")
        notes += dict.fromkeys(note for one in kept for note in one.notes)
        if len(kept) == 1:
            return kept[0].summary, notes
        parts, choices = [one.summary for one in kept], listing((one.filter for one in kept), 8)
        if not all(part.is_histogram for part in parts):
            refuse(f"Percentiles cannot be pooled. Say which to read (--where), or fit each (--by): {choices}.")
        if self.shares_bounds and not all(np.array_equal(part.times, parts[0].times) for part in parts):
            refuse(f"Histograms with different buckets cannot be pooled. Say which to read (--where): {choices}.")
        varying = [
            name for name in fields_of(one.labels for one in kept) if len({one.labels.get(name) for one in kept}) > 1
        ]
        notes.append(f"{len(kept):,} histograms are pooled, which differ in {listing(varying)} (--where, --by).")
        if 0 < (lacking := sum(part.mean is None for part in parts)) < len(parts):
            notes.append(f"The mean is not known, as the sum is missing from {lacking:,} of them.")
        return _pooled(parts), notes


def _pooled(parts: Sequence[Summary]) -> Summary:
    bounds, places = np.unique(np.concatenate([[*part.times, np.inf] for part in parts]), return_inverse=True)
    sizes = np.array([part.count for part in parts], dtype=float)
    counts = [np.diff(part.levels, prepend=0, append=1) * size for part, size in zip(parts, sizes, strict=True)]
    means, stds = (np.array([getattr(part, name) for part in parts], dtype=float) for name in ("mean", "std"))
    mean = np.average(means, weights=sizes)
    std = np.sqrt(np.average(stds**2 + (means - mean) ** 2, weights=sizes))
    moments = {name: float(value) for name, value in (("mean", mean), ("std", std)) if not np.isnan(value)}
    return Summary.of_buckets(bounds, np.bincount(places, np.concatenate(counts)), **moments)


def runs(summaries: Sequence[tuple[Summary, Sequence[str]]]) -> list[Series]:
    """The outputs of several runs that were saved one after another, each with its notes."""
    return [Series(summary, {"run": str(number)}, notes) for number, (summary, notes) in enumerate(summaries, 1)]


def failures_included(failures: int, tool: str) -> list[str]:
    return (
        [f"{failures:,} requests failed. {tool} counts their times in, and they cannot be left out."]
        if failures
        else []
    )
