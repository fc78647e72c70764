"""From recorded jobs to where their dots are in the drawing, and when."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.model import EdgeId, Network
from forkjoin_studio.results.recording import Recording, Span, Track

Part = Literal["node", "door", "waiting", "service", "merge", "pool", "backoff"]
"""Jobs pass through a "node" in no time. At the "door" they are outside a station that is full."""

Look = Literal["plain", "blocked", "backoff", "unwanted", "gone", "failed", "cancelled"]
"""Nothing waits any more for an "unwanted" item: a late fragment, or an attempt that has timed out."""

ENDS = ("gone", "failed", "cancelled")
"""The looks of the stays with which a dot ends."""


class Spot(NamedTuple):
    """A part of a node or group of the drawing. An edge is an MPTCP channel."""

    place: str | EdgeId
    part: Part


@dataclass(frozen=True, slots=True, eq=False)
class Stay:
    """A dot is at one spot from `start` until just before `end`, which may be no time at all.

    It comes from the stay `origin`, or from nowhere. It sets out when the dot of the stay `after` has arrived.
    All the dots of one job have the same `colour`, and so have all the cycles of a closed job.
    """

    colour: int
    is_fragment: bool
    spot: Spot
    look: Look
    start: float
    end: float
    origin: "Stay | None"
    after: "Stay | None"


def stays_of(recording: Recording, drawing: Network, compiled: CompiledNetwork) -> list[Stay]:
    """In the order of their starts, and each after those that it follows."""
    walk = _Walk(drawing, compiled)
    for colour, job in enumerate((*recording.earlier, *recording.jobs)):
        walk.add_job(job, colour)
    return sorted(walk.stays, key=lambda stay: stay.start)


@dataclass(frozen=True)
class _Dot:
    colour: int
    is_fragment: bool = False
    wanted_until: float = math.inf

    def child(self, track: Track, parent_leaves: float) -> "_Dot":
        until = self.wanted_until if track.decisive else min(self.wanted_until, parent_leaves)
        return replace(self, is_fragment=self.is_fragment or track.kind == "fragment", wanted_until=until)


class _Walk:
    """An attempt carries on its caller's dot. A job that is split or that waits for a call has none of its own."""

    def __init__(self, drawing: Network, compiled: CompiledNetwork) -> None:
        self.stays: list[Stay] = []
        self._compiled = compiled
        self._terminals = {own.id: (own.from_ or "", own.to or "") for own in drawing.connections}
        self._sender = self._receiver = ""
        self._cycles: dict[tuple[str, float], list[tuple[int, Stay | None]]] = defaultdict(list)
        """The colours and last stays of closed jobs, by where and when their next cycles begin."""

    def add_job(self, job: Track, colour: int) -> None:
        roles, last = self._compiled.roles, None
        self._sender, self._receiver = self._terminals.get(job.job_class or "", ("", ""))
        if roles.get(job.origin) == "source":
            last = self._add(_Dot(colour), self._spot(job.origin, "node"), job.start, job.start, None)
        elif earlier := self._cycles.get((job.origin, job.start)):
            colour, last = earlier.pop(0)
        last = self._follow(job, _Dot(colour), last)
        if job.destination and roles.get(job.destination) == "sink":
            self._add(_Dot(colour), self._spot(job.destination, "node"), job.end, job.end, last, "gone")
        elif job.destination:
            self._cycles[job.destination, job.end].append((colour, last))

    def _spot(self, name: str, part: Part) -> Spot:
        """A connection's source and divider are drawn as its sender, and its integrator and sink as its receiver."""
        if (drawn := self._compiled.origins.node(name)) is None:
            drawn = self._sender if self._compiled.roles[name] in ("source", "divider") else self._receiver
        return Spot(drawn, part)

    def _add(
        self,
        dot: _Dot,
        spot: Spot,
        start: float,
        end: float,
        origin: Stay | None,
        look: Look = "plain",
        after: Stay | None = None,
    ) -> Stay:
        if start < dot.wanted_until < end:
            origin, start = self._add(dot, spot, start, dot.wanted_until, origin, look), dot.wanted_until
        if look == "plain" and start >= dot.wanted_until:
            look = "unwanted"
        self.stays.append(Stay(dot.colour, dot.is_fragment, spot, look, start, end, origin, after or origin))
        return self.stays[-1]

    def _follow(self, track: Track, dot: _Dot, last: Stay | None) -> Stay | None:
        """Add the stays of a track that comes from `last`, and return its own last one."""
        for span in track.spans:
            is_last = span is track.spans[-1]
            end = math.inf if is_last and track.outcome == "unfinished" else span.end
            if span.activity == "split":
                last = self._split(span, end, dot, last)
            elif span.activity == "call":
                for attempt in span.children:
                    last = self._follow(attempt, dot.child(attempt, end), last)
            elif span.activity == "blocked":
                keeps_server = last is not None and last.spot.part == "service"
                spot = last.spot if last and keeps_server else self._spot(span.place, "door")
                last = self._add(dot, spot, span.start, end, last, "blocked")
            else:
                assert span.activity != "failed_attempts"
                look: Look = "backoff" if span.activity == "backoff" else "plain"
                last = self._add(dot, self._spot(span.place, span.activity), span.start, end, last, look)
            if is_last and _ends_with_children(track, span):
                return last
            if span.activity == "call" and end < math.inf and not any(own.decisive for own in span.children):
                # The caller is back outside the group, to try again, fall back or fail.
                origin = last if last and last.look in ENDS and last.end <= end else None
                last = self._add(dot, self._spot(span.place, "backoff"), end, end, origin)
        return self._end(track, dot, last) if track.outcome in ("failed", "cancelled") else last

    def _split(self, span: Span, end: float, dot: _Dot, last: Stay | None) -> Stay:
        """Returns the stay of the fragment that completes the merge, or else the one at the divider."""
        fork = self._add(dot, self._spot(span.place, "node"), span.start, span.start, last)
        merged, siblings = None, []
        for fragment in span.children:
            own = dot.child(fragment, end)
            last = self._follow(fragment, own, fork)
            if fragment.destination is None:
                continue
            spot = self._spot(fragment.destination, "merge")
            if fragment.end > end:
                self._add(own, spot, fragment.end, fragment.end, last, "cancelled")
            elif fragment.decisive:
                merged = self._add(own, spot, end, end, last)
            else:
                siblings.append((own, self._add(own, spot, fragment.end, end, last)))
        for own, stay in siblings if end < math.inf else ():
            self._add(own, stay.spot, end, end, stay, "gone" if merged else "cancelled", merged)
        return merged or fork

    def _end(self, track: Track, dot: _Dot, last: Stay | None) -> Stay | None:
        """What is turned away goes to the place that has no room for it. Anything else ends where it is."""
        spot = last.spot if last else None
        if track.failure:
            name, cause = track.failure
            there = self._spot(name, "pool" if name in self._compiled.groups else "door")
            if spot is None or (cause != "timeout" and spot.place != there.place):
                spot = there
        look: Look = "failed" if track.failure and track.end <= dot.wanted_until else "cancelled"
        return spot and self._add(dot, spot, track.end, track.end, last, look)


def _ends_with_children(track: Track, span: Span) -> bool:
    """Whether the end of its fragments or its attempt already shows that it failed or was cancelled."""
    if track.outcome == "cancelled":
        return bool(span.children)
    return track.outcome == "failed" and any(
        child.failure == track.failure and child.end == track.end for child in span.children
    )
