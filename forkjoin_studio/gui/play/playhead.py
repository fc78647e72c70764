"""The model's clock, and the dots that are on their way. A move takes no model time, so it is shown in real time."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from forkjoin_studio.gui.play.stays import ENDS, Stay
from forkjoin_studio.gui.play.stretch import Stretch

ALONG_EDGE, WITHIN_NODE, FADE = 0.45, 0.15, 0.7
"""In seconds: a move to another node, a move within one, and the fading of a dot that has ended."""

MOST_LAG = 1.2
"""The moves of a dot that is behind the clock become quicker, so that it is never more seconds behind than this."""

SIBLING_GAP, MOST_SIBLING_GAPS = 0.025, 10
"""Fragments that take the same edge set out one after another."""

LONGEST_LULL = 4.0
"""The seconds for which an empty network is shown. The rest of that time is skipped."""

MOST_FLIGHTS = 500
"""While this many dots are on their way, others simply appear where they are going."""


class Flight(NamedTuple):
    """The real times at which a dot sets out for a stay, arrives, and has faded if it ends there."""

    leaves: float
    lands: float
    over: float


class Moving(NamedTuple):
    """A dot that has come the share `progress` of its way, and of which the share `strength` has not faded."""

    stay: Stay
    progress: float
    strength: float


class Playhead:
    """`speed` is the model time that passes in a second."""

    def __init__(self, stretch: Stretch, speed: float) -> None:
        self.stretch, self.speed, self.time = stretch, speed, stretch.start
        self.playing = False
        self.present = stretch.at(self.time)
        self.flights: dict[Stay, Flight] = {}
        self._now = self._lull = 0.0

    @property
    def is_still(self) -> bool:
        return not self.playing and all(flight.over <= self._now for flight in self.flights.values())

    def seek(self, time: float) -> None:
        self.time, self.flights = min(max(time, self.stretch.start), self.stretch.end), {}
        self.present = self.stretch.at(self.time)

    def step(self) -> None:
        self.playing, self.flights = False, {}
        self._advance(self.stretch.next_event(self.time))

    def step_back(self) -> None:
        self.playing = False
        self.seek(self.stretch.previous_event(self.time))

    def tick(self, seconds: float) -> None:
        """Let real time pass."""
        self._now += seconds
        if self.playing:
            self._lull = 0.0 if self.present or self.flights else self._lull + seconds
            until = self.time + seconds * self.speed
            if self._lull > LONGEST_LULL:
                until = max(until, self.stretch.next_event(self.time))
            self._advance(min(until, self.stretch.end))
            self.playing = self.time < self.stretch.end
        self.flights = {stay: own for stay, own in self.flights.items() if own.over > self._now or self._is_held(stay)}

    def _is_held(self, stay: Stay) -> bool:
        """After a step, the mark of a failure or a cancellation stays for as long as the clock stands at it."""
        return stay.start == self.time and stay.look in ("failed", "cancelled")

    def _advance(self, time: float) -> None:
        alike: Counter[object] = Counter()
        for stay in self.stretch.begun(self.time, time):
            if len(self.flights) >= MOST_FLIGHTS:
                break
            before = (self.flights[own].lands for own in (stay.origin, stay.after) if own in self.flights)
            leaves = max([self._now, *before])
            pace = max(1 - (leaves - self._now) / MOST_LAG, 0.0)
            if stay.origin is None or stay.origin.spot == stay.spot:
                duration = 0.0
            else:
                duration = WITHIN_NODE if stay.origin.spot.place == stay.spot.place else ALONG_EDGE
                leaves += pace * SIBLING_GAP * min(alike[stay.origin, stay.spot.place], MOST_SIBLING_GAPS)
                alike[stay.origin, stay.spot.place] += 1
            lands = leaves + pace * duration
            fade = 0.0 if stay.look not in ENDS else WITHIN_NODE if stay.look == "gone" else FADE
            self.flights[stay] = Flight(leaves, lands, lands + fade)
        self.time, self.present = time, self.stretch.at(time)

    def moving(self) -> Iterator[Moving]:
        """A dot is left out while it is still on its way to the stay before."""
        now = self._now
        for stay, (leaves, lands, over) in self.flights.items():
            if now >= lands:
                if stay.look in ENDS:
                    yield Moving(stay, 1.0, 1.0 if self._is_held(stay) else max(over - now, 0) / (over - lands))
            elif now >= leaves:
                yield Moving(stay, (now - leaves) / (lands - leaves), 1.0)
            elif stay.origin and self.has_arrived(stay.origin):
                yield Moving(stay, 0.0, 1.0)

    def has_arrived(self, stay: Stay) -> bool:
        return stay not in self.flights or self.flights[stay].lands <= self._now
