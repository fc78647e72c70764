"""A recording as a log: one row for each visit of each job, fragment and attempt."""

from collections.abc import Collection, Iterator, Sequence
from itertools import count

from forkjoin_studio.results.recording import Recording, Span, Track

COLUMNS = (
    *("job", "class", "item", "kind", "parent", "visit", "node", "copy"),
    *("arrival", "first_service", "end", "waiting", "service", "blocked"),
    *("outcome", "cause", "late", "critical", "critical_time", "job_arrival", "job_end", "job_outcome"),
)

_AT_A_STATION = ("waiting", "service", "blocked")


def _goes_on(last: Span, span: Span, interruptible: Collection[str]) -> bool:
    """Whether the span belongs to the same visit as the last. An item may return to a station at once."""
    if (last.place, last.copy) != (span.place, span.copy) or not {last.activity, span.activity} <= {*_AT_A_STATION}:
        return False
    return last.activity != "service" or (span.activity == "waiting" and span.place in interruptible)


def _visits(track: Track, interruptible: Collection[str]) -> list[list[Span]]:
    visits: list[list[Span]] = []
    for span in track.spans:
        if visits and _goes_on(visits[-1][-1], span, interruptible):
            visits[-1].append(span)
        else:
            visits.append([span])
    return visits


class _JobLog:
    def __init__(self, number: int, job: Track, interruptible: Collection[str]) -> None:
        self._number, self._job, self._interruptible, self._items = number, job, interruptible, count(1)

    def rows(self, track: Track, parent: int | None, awaited: float, *, critical: bool) -> Iterator[Sequence[object]]:
        """Its parent, and theirs, waited for the track until `awaited`."""
        item, job, visits = next(self._items), self._job, _visits(track, self._interruptible)
        place, cause = track.failure or (None, None)
        last = visits[-1][-1] if visits else None
        # An item that is turned away spends no time there, and so has no span.
        refused = cause in ("full", "rejected") and not (last and last.children and _failed_in(last, track))
        identity = (self._number, track.job_class, item, track.kind, parent)
        ending = (job.start, job.end, job.outcome)
        for spans in visits:
            first, end = spans[0], spans[-1].end
            outcome, why = "completed", None
            if first.activity == "call" and not any(child.decisive for child in first.children):
                ended = first.children[0] if first.children else track
                outcome, why = ended.outcome, ended.failure and ended.failure[1]
            elif spans is visits[-1] and not refused:
                outcome, why = track.outcome, cause
            at_station, decided = first.activity in _AT_A_STATION, any(child.decisive for child in first.children)
            times = (sum(s.end - s.start for s in spans if s.activity == own) for own in _AT_A_STATION)
            served = next((span.start for span in spans if span.activity == "service"), None)
            yield (
                *(*identity, "station" if at_station else first.activity, first.place, first.copy),
                *(first.start, served, end, *(times if at_station else (None, None, None))),
                *(
                    outcome,
                    why,
                    int(end > awaited),
                    int(critical),
                    end - first.start if critical and not decided else 0,
                ),
                *ending,
            )
            for child in first.children:
                yield from self.rows(child, item, min(awaited, end), critical=critical and child.decisive)
        if refused:
            yield (
                *(*identity, "refused", place, None, track.end, None, track.end, None, None, None),
                *("failed", cause, int(track.end > awaited), int(critical), 0, *ending),
            )


def _failed_in(span: Span, track: Track) -> bool:
    """Whether the track failed because a fragment or the attempt of this span did."""
    return not any(c.decisive for c in span.children) and any(c.failure == track.failure for c in span.children)


def log_rows(recording: Recording) -> Iterator[Sequence[object]]:
    """The heading, and then the visits job by job. Those of fragments and attempts follow their split or call."""
    yield COLUMNS
    for number, job in enumerate(recording.jobs, 1):
        yield from _JobLog(number, job, recording.interruptible).rows(job, None, job.end, critical=True)
