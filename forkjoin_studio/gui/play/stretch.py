"""The stretch of a run that is played: how it is recorded, and what is where at any time in it."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.errors import MethodError
from forkjoin_studio.gui.play.stays import Spot, Stay, stays_of
from forkjoin_studio.model import EdgeId, Network
from forkjoin_studio.results import Progress
from forkjoin_studio.results.recording import Recording
from forkjoin_studio.simulation.engine.limits import steps_per_job
from forkjoin_studio.studies.recordings import record
from forkjoin_studio.studies.timeline import compiled_from_empty

FEWEST_JOBS, MOST_JOBS, VISITS = 5, 500, 20_000
"""A stretch has as many jobs as make about this many visits."""


class Stretch:
    """Every job that is in the network from `start` to `end` is known."""

    def __init__(self, recording: Recording, drawing: Network, compiled: CompiledNetwork) -> None:
        self.recording, self.start, self.end = recording, recording.start, recording.end
        self.warnings = [*(own.message for own in compiled.warnings if own.severity == "error"), *recording.warnings]
        self.stays = [
            stay for stay in stays_of(recording, drawing, compiled) if stay.end >= self.start and stay.start <= self.end
        ]
        self._starts, self._ends = (
            np.array([getattr(stay, name) for stay in self.stays], float) for name in ("start", "end")
        )
        stoppages = np.array([(own.start, own.end) for own in recording.stoppages], float).reshape(-1, 2)
        self._stops, self._restarts = stoppages.T
        times = np.concatenate([self._starts, self._ends, stoppages.ravel(), [self.start, self.end]])
        self._events = np.unique(times[(self.start <= times) & (times <= self.end)])
        self.looks = {stay.look for stay in self.stays}
        self.has_fragments = any(stay.is_fragment for stay in self.stays)
        self.has_stoppages = bool((self._stops <= self.end).any())

    def at(self, time: float) -> list[Stay]:
        """The stays that last through that time, after all that happens at it, in the order in which they began."""
        return [self.stays[index] for index in np.flatnonzero((self._starts <= time) & (time < self._ends)).tolist()]

    def begun(self, after: float, until: float) -> Sequence[Stay]:
        first, last = np.searchsorted(self._starts, [after, until], "right")
        return self.stays[first:last]

    def down(self, time: float) -> Counter[str]:
        """How many copies of each station are down."""
        now = np.flatnonzero((self._stops <= time) & (time < self._restarts))
        return Counter(self.recording.stoppages[index].place for index in now.tolist())

    def next_event(self, time: float) -> float:
        return float(self._events[min(int(np.searchsorted(self._events, time, "right")), len(self._events) - 1)])

    def previous_event(self, time: float) -> float:
        return float(self._events[max(int(np.searchsorted(self._events, time, "left")) - 1, 0)])

    @property
    def natural_speed(self) -> float:
        """The speed at which a typical service lasts two seconds, unless over three jobs would then arrive in one."""
        services = [s.end - s.start for s in self.stays if s.spot.part == "service" and s.start < s.end < math.inf]
        gap = (self.end - self.start) / max(len(self.recording.jobs), 1)
        return min(float(np.median(services)) / 2, 3 * gap) if services else gap


def record_for_play(
    drawing: Network,
    start: float | None,
    seed: int,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Stretch:
    """Without a `start` it begins after the warm-up, or at 0 if the model is overloaded or fails to warm up."""
    compiled = compiled_from_empty(drawing)
    jobs = min(max(int(VISITS / steps_per_job(compiled)), FEWEST_JOBS), MOST_JOBS)
    from_time = partial(record, drawing, seed=seed, progress=progress, cancel=cancel)
    recording = None
    if start is None and not any(problem.severity == "error" for problem in compiled.warnings):
        # A deadlock or a retry storm ends the warm-up with an error. From time 0 one can watch it come about.
        with suppress(MethodError):
            recording = from_time(jobs)
    if recording is None or recording.end <= recording.start:
        # All closed jobs begin at time 0.
        recording = from_time(jobs + sum(own.jobs for own in compiled.populations), start=start or 0.0)
    if recording.end <= recording.start:
        raise MethodError(" ".join(["There is nothing to play from that time on.", *recording.warnings]))
    return Stretch(recording, drawing, compiled)


def shown_spot(spot: Spot, hidden: Mapping[str, str]) -> Spot:
    """A collapsed group has two spots for all that it hides: one for those in service, and one for the others."""
    if isinstance(spot.place, EdgeId):
        group = hidden.get(spot.place.from_)
        group = group if group == hidden.get(spot.place.to) else None
    else:
        group = hidden.get(spot.place)
    return spot if group is None else Spot(group, "service" if spot.part in ("service", "node") else "waiting")


def crowds(stays: Sequence[Stay], hidden: Mapping[str, str]) -> dict[Spot, list[Stay]]:
    """By the spots at which they are shown. `hidden` is the collapsed group round each node that has one."""
    found: dict[Spot, list[Stay]] = {}
    for stay in stays:
        found.setdefault(shown_spot(stay.spot, hidden) if hidden else stay.spot, []).append(stay)
    return found


def seated(crowd: Sequence[Stay], part: str, seats: int, before: Mapping[Stay, int]) -> dict[Stay, int]:
    """The seats of as many as fit. A queue moves up and siblings sit together, but those in service stay put."""
    crowd = crowd[:seats]
    if part != "service":
        order = sorted(crowd, key=lambda stay: stay.colour) if part == "merge" else crowd
        return {stay: seat for seat, stay in enumerate(order)}
    kept: dict[int, Stay] = {}
    for stay in crowd:
        same = stay.origin if stay not in before and stay.origin and stay.origin.spot == stay.spot else stay
        if before.get(same, seats) < seats:
            kept.setdefault(before[same], stay)
    found, free = {stay: seat for seat, stay in kept.items()}, (seat for seat in range(seats) if seat not in kept)
    return {stay: found[stay] if stay in found else next(free) for stay in crowd}
