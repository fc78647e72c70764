"""A log with one record for each request: choosing the field, the requests, and those that succeeded."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NoReturn

from forkjoin_studio.errors import listing, suggestion
from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements import cells
from forkjoin_studio.formats.measurements.data import (
    MOST_GROUPS,
    Contents,
    Measurements,
    Options,
    check_groups,
    matches,
)
from forkjoin_studio.formats.measurements.sheets import Row, Sheet
from forkjoin_studio.formats.measurements.values import Column, left_out, measurements_by_group

SURVEYED = 20_000
"""The first records, from which the fields and their values are listed."""

ABSENT = ("", "-")

Record = Mapping[str, str]
Records = Iterator[tuple[int, Record | str]]
"""Each record with its line. A line that cannot be read comes as its text."""


@dataclass(frozen=True, kw_only=True)
class RequestLog:
    """What a tool's format fixes.

    Attributes:
        records: Gives the records, afresh at each call.
        duration: The field of the response time. If there is none, `question` says what the user must settle.
        units: The fields that hold durations, with their units.
        stamp: The field of the request's time, which is Unix time or a date unless `units` has it.
        stamps_end: Whether that is when the request ended.
        has_failed: Whether a record is that of a failure.
        aliases: The tool's own fields for "label", "endpoint", "status" and "success".
        kinds: Where records overlap, the values of their field "kind". Only the first kind that occurs is read.
        columns: What to offer the user, if not the fields of durations and the stamp.
        decimal: The decimal mark, or None for a table, which a spreadsheet may have saved again.
        is_plain_if_named: Whether a column that the user names is read as from any table: whole, and in its own unit.
    """

    tool: str
    records: Callable[[], Records]
    duration: str = ""
    question: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    stamp: str = ""
    stamps_end: bool = False
    has_failed: Callable[[Record], bool] = lambda _: False
    aliases: Mapping[str, str] = field(default_factory=dict)
    kinds: Sequence[str] = ()
    columns: Sequence[str] = ()
    decimal: str | None = "."
    is_plain_if_named: bool = False
    notes: Sequence[str] = ()

    def _survey(self) -> list[Record]:
        return [record for _, record in islice(self.records(), SURVEYED) if not isinstance(record, str)]

    def contents(self) -> Contents:
        survey = self._survey()
        kinds = kinds_of(survey)
        columns = [name for name in kinds if name in (*self.units, self.stamp, self.duration) or not self.units]
        first = [name for name in (*self.aliases.values(), "kind", "method") if name]
        others = [] if self.units else [name for name in fields_of(survey) if name not in kinds]
        shown = dict.fromkeys([*first, *others])
        return Contents(
            self.tool,
            list(self.columns or columns),
            filters_of({n: r[n] for n in shown if n in r} for r in survey),
            "status" in self.aliases,
        )

    def read(self, options: Options) -> dict[str, Measurements]:
        survey = self._survey()
        kinds, names = kinds_of(survey), fields_of(survey)
        name = self._chosen(options, names, kinds)
        is_stamp = name == self.stamp or options.timestamps
        if options.arrivals and name in self.units and not is_stamp:
            refuse(f"'{name}' holds how long requests took, and not when they arrived. Name no column (--column).")
        is_plain = self.is_plain_if_named and options.column is not None
        patterns = {field_named(key, names, self.aliases): wanted for key, wanted in options.patterns.items()}
        by = field_named(options.by, names, self.aliases) if options.by else ""
        of_outcome = {self.aliases.get("status"), self.aliases.get("success")} & {*patterns, by}
        keeps_failed = bool(is_stamp or is_plain or of_outcome) if options.keep_failed is None else options.keep_failed
        groups, notes = self._grouped(name, patterns, by, options)
        remarks: dict[str, list[str]] = {}
        rows: list[tuple[str, int, str]] = []
        for group, entries in groups.items():
            kept, remarks[group] = self._kept(
                entries, name, keeps_failed, is_stamp, is_plain and options.keep_failed is None
            )
            rows += [(group, line, text) for line, text in kept]
        if not rows:
            refuse(f"No request is left to read. {' '.join(next(iter(remarks.values()), notes))}".strip())
        if emptied := sorted(set(groups) - {group for group, *_ in rows}):
            notes.append(f"No request of {listing(emptied)} succeeded and has a time.")
        if is_stamp and self.stamps_end:
            notes.append(f"{self.tool} stamps a request when it ends, so these are the times of departures.")
        column = Column(
            name, kinds.get(name, "number"), self.units.get(name, ""), self.tool, self.decimal, doubts_points=True
        )
        found = measurements_by_group(column, rows, replace(options, timestamps=is_stamp))
        return {
            group: (data.in_unit("ms") if data.unit and not is_plain else data).noting(
                *self.notes, *notes, *remarks[group]
            )
            for group, data in found.items()
        }

    def _chosen(self, options: Options, names: list[str], kinds: Mapping[str, str]) -> str:
        choices = (
            f"Those with numbers or timestamps are {listing(self.columns or kinds, 12)}."
            if kinds
            else "None has numbers."
        )
        if self.question and not kinds:
            refuse(self.question)
        if options.column is None:
            if usual := self.stamp if options.of_arrivals else self.duration:
                return usual
            if self.question and not options.of_arrivals:
                refuse(self.question)
            what = "times of arrival" if options.of_arrivals else "durations"
            refuse(f"Say which field holds the {what} (--column). {choices}")
        wanted = " ".join(str(options.column).split())
        by_name = {name.casefold(): name for name in names}
        numbered = {str(number): name for number, name in enumerate(names, 1)} if self.decimal is None else {}
        name = wanted if wanted in names else by_name.get(wanted.casefold()) or numbered.get(wanted)
        if name is None or name not in (*kinds, *self.units):
            refuse(
                f"There is no column '{wanted}' of numbers or timestamps."
                f"{suggestion(wanted, [*kinds, *self.columns])} {choices}"
            )
        return name

    def _grouped(
        self, name: str, patterns: Mapping[str, list[str]], by: str, options: Options
    ) -> tuple[dict[str, list[tuple[int, str, bool, str]]], list[str]]:
        """For each group, the line, cell, failure and kind of the records that pass the filters. And warnings."""
        groups: dict[str, list[tuple[int, str, bool, str]]] = defaultdict(list)
        verdicts: dict[str, dict[str, bool]] = {key: {} for key in patterns}
        faults, total = [], 0
        for line, record in self.records():
            total += 1
            if isinstance(record, str):
                faults.append((line, record[:80]))
                continue
            for key, known in verdicts.items():
                if (value := record.get(key, "")) not in known:
                    known[value] = matches(value, patterns[key])
                if not known[value]:
                    break
            else:
                kind = record["kind"] if self.kinds else ""
                groups[record.get(by, "") if by else ""].append(
                    (line, record.get(name, ""), self.has_failed(record), kind)
                )
                check_groups(groups, options.by)
        what = f"The file has lines that are not records of {self.tool}"
        notes = [left_out(what, faults, total, options)] if faults else []
        for key, known in verdicts.items():
            if not any(known.values()):
                refuse_no_match(key, patterns[key], known)
        return groups, notes

    def _kept(
        self, entries: list[tuple[int, str, bool, str]], name: str, keeps_failed: bool, is_stamp: bool, is_whole: bool
    ) -> tuple[list[tuple[int, str]], list[str]]:
        notes, counts = [], Counter(kind for *_, kind in entries)
        if len(counts) > 1 and is_whole:
            notes.append(
                f"The rows are of the kinds {listing(counts)}, whose times overlap. One can be chosen (--where kind=…)."
            )
        elif len(counts) > 1:
            first, *others = (kind for kind in self.kinds if kind in counts)
            entries = [entry for entry in entries if entry[3] == first]
            notes += [
                f"{counts[kind]:,} {kind}s are left out, so that no time counts twice. They can be chosen instead "
                f"(--where kind={kind})."
                for kind in others
            ]
        if (failures := sum(failed for _, _, failed, _ in entries)) and not is_stamp:
            fate = "are counted in (--skip-failed)" if keeps_failed else "are left out (--keep-failed)"
            notes.append(f"{failures:,} of {len(entries):,} requests failed, and {fate}.")
        kept = [(line, text) for line, text, failed, _ in entries if keeps_failed or not failed]
        # In a table an empty cell is a fault, whereas a server writes "-" for a time that a request does not have.
        timed = kept if self.decimal is None else [(line, text) for line, text in kept if text not in ABSENT]
        if len(timed) < len(kept):
            notes.append(f"{len(kept) - len(timed):,} of {len(kept):,} records have no '{name}', and are left out.")
        return timed, notes


def table_records(sheet: Sheet, heading: Row, needed: Iterable[str], *, has_totals: bool = False) -> Records:
    """The rows after the heading. One that ends before a `needed` column, or has too many cells, cannot be read.

    Nor can a row of totals that someone has added, unless the tool `has_totals` of its own.
    """
    start, names = heading
    least = max(names.index(name) for name in needed if name in names) + 1
    for line, row in sheet.rows():
        if line <= start or (row := [cell.strip() for cell in row]) == names:
            continue
        is_whole = len(row) >= least and not any(row[len(names) :])
        is_whole &= has_totals or not cells.TOTALS_NAME.fullmatch(row[0])
        yield line, dict(zip(names, row, strict=False)) if is_whole else " | ".join(row)


def is_failure(status: str) -> bool:
    """An HTTP status from 400 on, or 0 for a request that got no response."""
    return bool(re.fullmatch(r"(0+|[4-9]\d\d)([.,]0+)?", status))


def fields_of(records: Iterable[Record]) -> list[str]:
    return list(dict.fromkeys(name for record in records for name in record))


def kinds_of(records: Sequence[Record]) -> dict[str, str]:
    """The fields that mostly hold numbers or moments, and which."""
    samples: dict[str, list[str]] = defaultdict(list)
    for record in records:
        for name, text in record.items():
            if len(samples[name]) < 50 and text not in ABSENT:
                samples[name].append(text)
    votes = {name: Counter(map(cells.kind_of, texts)).most_common(1) for name, texts in islice(samples.items(), 500)}
    return {name: top[0][0] for name, top in votes.items() if top and top[0][0]}


def field_named(wanted: str, names: Sequence[str], aliases: Mapping[str, str] | None = None) -> str:
    """A field by its own name in any case, or else by one that all tools share."""
    known = {alias: name for alias, name in (aliases or {}).items() if name in names}
    known |= {name.casefold(): name for name in names}
    if wanted not in names and wanted.casefold() not in known:
        others = f"There are {listing(names, 20)}." if names else "The file has none to filter or split by."
        refuse(f"There is no field '{wanted}'.{suggestion(wanted, known)} {others}")
    return wanted if wanted in names else known[wanted.casefold()]


def refuse_no_match(name: str, patterns: Sequence[str], values: Iterable[str]) -> NoReturn:
    known = list(dict.fromkeys(values))
    near = suggestion(patterns[0], known[:1000]) if patterns else ""
    refuse(f"Nothing has the {name} {listing(patterns)}.{near} There are {listing(known, 12)}.")


def filters_of(records: Iterable[Record]) -> list[str]:
    """For each field that varies, its commonest values."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for record in records:
        for name, value in record.items():
            counts[name][value] += 1
    varied = [(name, values) for name, values in counts.items() if len(values) > 1][:20]
    return [f"{name}={value}" for name, values in varied for value, _ in sorted(values.most_common(MOST_GROUPS))]
