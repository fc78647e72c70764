"""One job as the rows of a waterfall. Alike fragments and attempts off the critical path share a row."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from statistics import median
from typing import NamedTuple

from forkjoin_studio.results.recording import Span, Track
from forkjoin_studio.results.tables import time_heading

USUAL_ROWS = 30
"""With more rows than this, a waterfall is drawn in less detail."""

LANES = 6
"""A folded row shows this many of its items, evenly spaced from the first to end to the last."""

MOST_KINDS = 6
"""Fragments that take more different routes than this are folded by their fate alone."""

_FEWEST_FOLDED = 4


class Bar(NamedTuple):
    """Times count from the job's arrival. `late` work is done after its parent has stopped waiting for it."""

    activity: str
    place: str
    copy: int
    start: float
    end: float
    critical: bool
    late: bool
    lane: int = 0


class Row(NamedTuple):
    """A job, fragment or attempt, several of them folded, or the visits of one to a place.

    `fate` is "", "failed", "cancelled", "late" or "unfinished". `ends` has the time at which each lane met it.
    """

    label: str
    depth: int
    bars: Sequence[Bar]
    time: str
    fate: str = ""
    ends: Sequence[float] = ()
    items: int = 1
    note: str = ""


class _Item(NamedTuple):
    """Its parent, and theirs, waited for it until `awaited`. A `wasted` one is a critical attempt that failed."""

    track: Track
    awaited: float
    critical: bool = False
    wasted: bool = False

    @property
    def fate(self) -> str:
        if self.track.outcome != "completed":
            return self.track.outcome
        return "late" if self.track.end > self.awaited else ""

    @property
    def fated_at(self) -> float:
        """An attempt fails at its timeout, even if it carries on."""
        timed_out = self.track.kind == "attempt" and self.track.failure == (self.track.origin, "timeout")
        return min(self.track.end, self.awaited) if timed_out else self.track.end

    @property
    def route(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(span.place for span in self.track.spans))

    def children(self, spans: Sequence[Span]) -> Iterator["_Item"]:
        for span in spans:
            for child in span.children:
                wasted = self.critical and span.activity == "call" and not child.decisive
                yield _Item(child, min(self.awaited, span.end), self.critical and child.decisive, wasted)


class _Layout:
    """With `opens_all`, items off the critical path show their visits too. `most_open` bounds those on it."""

    def __init__(self, origin: float, copied: Collection[str], *, opens_all: bool, most_open: int) -> None:
        self._origin, self._copied, self._opens_all, self._most_open = origin, copied, opens_all, most_open

    def _bars(self, item: _Item, spans: Sequence[Span], lane: int = 0) -> Iterator[Bar]:
        for span in spans:
            for start, end, late in (
                (span.start, min(span.end, item.awaited), False),
                (max(span.start, item.awaited), span.end, True),
            ):
                if end > start:
                    times = start - self._origin, end - self._origin
                    yield Bar(span.activity, span.place, span.copy, *times, item.critical, late, lane)

    def _whole(self, item: _Item, lane: int = 0) -> list[Bar]:
        """All its time on one line."""
        bars = list(self._bars(item, list(item.track.critical_path()), lane))
        if not item.wasted:
            return bars
        track = item.track
        wait = Span("failed_attempts", track.origin, -1, track.start, item.awaited)
        return [*self._bars(item._replace(critical=True), [wait], lane), *(bar for bar in bars if bar.late)]

    def _place(self, spans: Sequence[Span]) -> str:
        place, copies = spans[0].place, {span.copy for span in spans}
        return f"{place} #{copies.pop()}" if place in self._copied and len(copies) == 1 else place

    def rows(self, item: _Item, label: str, depth: int) -> Iterator[Row]:
        track = item.track
        by_place: dict[str, list[Span]] = defaultdict(list)
        for span in track.spans:
            by_place[span.place].append(span)
        is_simple = len(by_place) == 1 and not item.wasted and not any(span.children for span in track.spans)
        label = f"{label}: {self._place(track.spans)}" if is_simple else label
        note = f"{track.failure[1].replace('_', ' ')} at {track.failure[0]}" if track.failure else ""
        ends = [item.fated_at - self._origin]
        yield Row(label, depth, self._whole(item), f"{track.duration:.3g}", item.fate, ends, note=note)
        if is_simple or not (item.critical or item.wasted or self._opens_all):
            return
        for spans in by_place.values():
            own = [span for span in spans if not span.children]
            children = list(item.children(spans))
            if own:
                what = {"pool": "waiting to enter ", "backoff": "backoff at "}.get(own[0].activity, "")
                time = f"{sum(span.end - span.start for span in own):.3g}"
                visits = Row(f"{what}{self._place(own)}", depth + 1, list(self._bars(item, own)), time)
            if own and not children:
                yield visits
            elif children:
                yield from self._family(children, depth + 1)
                yield from [visits] if own else []

    def _family(self, items: Sequence[_Item], depth: int) -> Iterator[Row]:
        """The fragments of one divider, or the attempts at one group, as they began, and the critical one first."""
        numbers = {id(item): number for number, item in enumerate(items, 1)}
        on_path = [item for item in items if item.critical or item.wasted]
        longest = sorted(on_path, key=lambda item: -item.track.duration)[: self._most_open]
        alone = {id(item) for item in (items if len(items) < _FEWEST_FOLDED else longest)}
        rest = [item for item in items if id(item) not in alone]
        by_route = len({item.route for item in rest}) <= MOST_KINDS
        folds: dict[object, list[_Item]] = defaultdict(list)
        for item in rest:
            folds[item.fate, item.critical or item.wasted, item.route if by_route else ()].append(item)
        groups = [*([item] for item in items if id(item) in alone), *folds.values()]
        for group in sorted(groups, key=lambda own: (own[0].track.start, not own[0].critical, own[0].track.end)):
            track = group[0].track
            if len(group) > 1:
                yield self._folded(group, depth)
            elif track.kind == "attempt":
                name = "call to" if len(items) == 1 else f"attempt {numbers[id(group[0])]} at"
                yield from self.rows(group[0], f"{name} {track.origin}", depth)
            else:
                yield from self.rows(group[0], f"fragment of {track.origin}", depth)

    def _folded(self, items: Sequence[_Item], depth: int) -> Row:
        """Those on the critical path follow one another, so all of them fit in one lane."""
        first, ordered = items[0], sorted(items, key=lambda item: item.track.end)
        if first.critical or first.wasted:
            bars, ends = [bar for item in ordered for bar in self._whole(item)], [ordered[-1].fated_at]
        else:
            lanes = min(LANES, len(items))
            shown = [ordered[round(lane * (len(items) - 1) / (lanes - 1))] for lane in range(lanes)]
            bars = [bar for lane, item in enumerate(shown) for bar in self._whole(item, lane)]
            ends = [item.fated_at for item in shown]
        routes, times = {item.route for item in items}, sorted(item.track.duration for item in items)
        where = f": {first.route[0]}" if len(routes) == 1 and len(first.route) == 1 else ""
        word = "at" if first.track.kind == "attempt" else "of"
        return Row(
            f"{len(items):,} {first.track.kind}s {word} {first.track.origin}{where}",
            depth,
            bars,
            " to ".join(dict.fromkeys(f"{time:.3g}" for time in (times[0], times[-1]))),
            first.fate,
            [end - self._origin for end in ends],
            len(items),
            f"median {median(times):.3g}" + (f"; {len(ends)} are drawn" if 1 < len(ends) < len(items) else ""),
        )


def waterfall(job: Track, copied: Collection[str] = ()) -> list[Row]:
    """The job first, with its whole critical path. A place among the `copied` is named with its copy."""
    rows: list[Row] = []
    for opens_all, most_open in ((True, 8), (False, 8), (False, 1)):
        layout = _Layout(job.start, copied, opens_all=opens_all, most_open=most_open)
        rows = list(layout.rows(_Item(job, job.end, critical=True), "job", 0))
        if len(rows) <= USUAL_ROWS:
            break
    return rows


def waterfall_table(rows: Sequence[Row], time_unit: str) -> list[Sequence[object]]:
    """One line for each bar, under a heading."""
    times = (time_heading(time_unit, name) for name in ("start", "end"))
    return [
        ["row", "label", "depth", "items", "lane", "fate", "place", "copy", "activity", *times, "critical", "late"],
        *(
            [
                *(number, row.label, row.depth, row.items, bar.lane, row.fate, bar.place),
                *(
                    None if bar.copy < 0 else bar.copy,
                    bar.activity,
                    bar.start,
                    bar.end,
                    int(bar.critical),
                    int(bar.late),
                ),
            ]
            for number, row in enumerate(rows, 1)
            for bar in row.bars
        ),
    ]
