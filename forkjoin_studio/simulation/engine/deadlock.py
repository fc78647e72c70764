"""Finding jobs that will never end: those that wait for one another, and those that go round in no time."""

from collections import defaultdict
from collections.abc import Hashable, Iterator

import numpy as np

from forkjoin_studio.errors import Deadlock, MethodError, listing
from forkjoin_studio.simulation.engine import calendar
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.engine.timetables import most_servers
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import NONE, Arrays

_FIRST_LOOK = 20_000
_STEPS_AT_ONE_INSTANT = 20_000_000


class Watch:
    """Looks at one replication between its slices. A deadlock lasts, so the looks for one grow ever rarer."""

    def __init__(self, plan: Blueprint) -> None:
        self._plan, self._next_look = plan, _FIRST_LOOK
        self._instant, self._since = (0.0, 0), 0

    def look(self, arrays: Arrays, steps: int) -> None:
        """Raises MethodError if the run cannot end, or some of its jobs cannot."""
        clock, events = arrays.clock[0], calendar.pending(arrays)
        if steps >= self._next_look or not len(events):
            self._next_look = 2 * steps
            check_for_deadlock(self._plan, arrays)
        # A rewind moves the clock back, but leaves its time to the next event as it was.
        instant = float((events["time"] - clock["now"]).sum()), int(clock["ended"])
        if instant != self._instant:
            self._instant, self._since = instant, steps
        elif steps - self._since > _STEPS_AT_ONE_INSTANT:
            names, arrivals = list(self._plan.layout.numbers), self._plan.layout.summed(arrays.nodes["arrivals"])
            loop = listing(names[number] for number in np.flatnonzero(arrivals > arrivals.max() / 10))
            raise MethodError(
                f"Jobs go round {loop} for ever without any time passing. Give a step of that loop some time."
            )


def check_for_deadlock(plan: Blueprint, arrays: Arrays) -> None:
    """Raises MethodError, with the cycle, if some items can never move again. The rest of the network may still run."""
    if not np.isin(arrays.items["state"], [r.BLOCKED, r.QUEUED]).any():
        return
    waits = _WaitsFor(arrays).stuck()
    if not waits:
        return
    # All that a stuck thing waits for is stuck too, so any walk comes round to a cycle.
    path: dict[Hashable, None] = {}
    current = next(iter(waits))
    while current not in path:
        path[current] = None
        current = waits[current][0]
    cycle = list(path)[list(path).index(current) :]
    names, firsts = list(plan.layout.numbers), plan.layout.firsts
    records = [key[1] for key in cycle if isinstance(key, tuple) and key[0] == "place"]
    places = [f"'{names[np.searchsorted(firsts, record, 'right') - 1]}'" for record in records]
    raise Deadlock(
        f"The network reached a deadlock: {' → '.join([*places, places[0]])}. Each of these is full of jobs that "
        "wait for room in the next. Give one of them more room, let it lose jobs, or add a timeout that cancels."
    )


class _WaitsFor:
    """Who waits for whom. A thing can move if it needs nothing, or if any one of the things that it waits for can.

    The things are items, by number, and ("place", record) and ("server", record): that a station or a group frees one.
    ("place", record, class) is that a group frees one of that class's.
    Where only some of those would not be enough, as at a merge, a deadlock shows once the others have ended.
    """

    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays
        self._needs: dict[Hashable, list[Hashable]] = defaultdict(list)
        self._rescuers_of: dict[Hashable, list[Hashable]] = {}
        self._free: set[Hashable] = set()
        for item in np.flatnonzero(arrays.items["state"]).tolist():
            self._add(item)

    def stuck(self) -> dict[Hashable, list[Hashable]]:
        """Each thing that can never move, with what it waits for."""
        waiters = defaultdict(list)
        for thing, needs in self._needs.items():
            for need in (*needs, *self._rescuers_of.get(thing, ())):
                waiters[need].append(thing)
        moving = list(self._free | (waiters.keys() - self._needs.keys()))
        can_move = set(moving)
        for thing in moving:
            woken = [waiter for waiter in waiters[thing] if waiter not in can_move]
            can_move.update(woken)
            moving += woken
        return {thing: needs for thing, needs in self._needs.items() if thing not in can_move}

    def _add(self, item: int) -> None:
        arrays, record = self._arrays, self._arrays.items[item]
        state, station = record["state"], int(arrays.stops["node"][record["stop"]] + record["copy"])
        if state in (r.WAITING, r.SERVED):
            self._needs["place", station].append(item)
            if len(arrays.rules) and arrays.rules["held"][station] >= most_servers(arrays, station):
                self._needs[item].append(("server", station))
            if len(arrays.visits) and arrays.visits["impatient"][item]:
                self._free.add(item)
        elif state == r.BLOCKED:
            self._needs[item].append(("place", station))
            later = most_servers(arrays, station) > max(arrays.nodes["servers"][station], arrays.rules["busy"][station])
            if later or arrays.rules["unblocking"][station]:
                self._free.add(item)
        elif state == r.QUEUED:
            group = int(arrays.attempts["node"][item])
            self._needs[item].append(self._share_of_class(item) if self._at_limit(item) else ("place", group))
            if arrays.nodes["overflowing"][group]:
                self._free.add(item)
        if len(arrays.holds) and (hold := arrays.holds[item])["state"] != r.FREE:
            held = int(arrays.stops["node"][hold["stop"]] + hold["copy"])
            self._needs["place", held].append(item)
            self._needs["server", held].append(item)
        if record["caller"] != NONE:
            self._add_attempt(item)
        elif record["split"] != NONE and (split := arrays.splits[record["split"]])["state"] == r.OPEN:
            self._needs[int(split["parent"])].append(item)
        if item in self._needs or state == r.APART:
            self._rescuers_of[item] = list(self._rescuers(item))

    def _add_attempt(self, item: int) -> None:
        attempt, caller = self._arrays.attempts[item], int(self._arrays.items["caller"][item])
        if attempt["inside"]:
            self._needs["place", int(attempt["node"])].append(item)
            self._needs[self._share_of_class(item)].append(item)
        if attempt["timed"]:
            self._free.add(caller)
        elif not attempt["abandoned"]:
            self._needs[caller].append(item)

    def _share_of_class(self, item: int) -> Hashable:
        attempt = self._arrays.attempts[item]
        return "place", int(attempt["node"]), int(attempt["job_class"])

    def _at_limit(self, item: int) -> bool:
        """Whether the attempt's class has all the capacity that it may have, so that no other class can make room."""
        arrays, attempt = self._arrays, self._arrays.attempts[item]
        group = arrays.groups[attempt["group"]]
        if group["limits"] == NONE:
            return False
        inside = group["inside"] + (attempt["node"] - group["node"]) * len(arrays.ranks) + attempt["job_class"]
        return bool(arrays.counters[inside] >= arrays.numbers[group["limits"] + attempt["job_class"]])

    def _rescuers(self, item: int) -> Iterator[Hashable]:
        """What may yet cancel the item: a timeout, or the parent of a merge that cancels, if that can go on."""
        arrays = self._arrays
        place = 2 * item if len(arrays.kin) else NONE
        while place != NONE:
            if place % 2:
                split = arrays.splits[place // 2]
                if arrays.stops["cancel"][split["stop"]] and split["state"] in (r.OPEN, r.CLOSING):
                    yield int(split["parent"])
            elif arrays.items["caller"][place // 2] != NONE:
                attempt = arrays.attempts[place // 2]
                if attempt["timed"] and arrays.groups["cancel"][attempt["group"]]:
                    self._free.add(item)
            place = int(arrays.kin["parent"][place])
