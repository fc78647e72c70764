"""How passages through an infinite-server network end, and when, where groups time out, retry and fall back.

A *passage* runs from one stop until it leaves a group, or else until its level ends. On the way, a whole call to an
inner group with rules is one step, and so is a divider from split to merge. Both are solved first.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.errors import MethodError
from forkjoin_studio.probability.calculus.endings import (
    AT_ONCE,
    Ending,
    Retries,
    TooSteep,
    cut,
    either,
    mean_time,
    then,
)
from forkjoin_studio.probability.calculus.failing_merge import Fragments, Outcome, failing_merge
from forkjoin_studio.probability.calculus.operations import ZERO, Calculus
from forkjoin_studio.probability.calculus.walk import NoWayOut, ways_out
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.markov.absorbing import expected_visits
from forkjoin_studio.results import Progress, Request

Endings = Mapping[int | str, Ending]
"""The possible ways to end. A number is the stop that comes next, and a name is the group whose timeout ended it."""


def successes(endings: Endings) -> list[Ending]:
    return [ending for key, ending in endings.items() if isinstance(key, int)]


def failures(endings: Endings) -> dict[str, Ending]:
    return {key: ending for key, ending in endings.items() if isinstance(key, str)}


def failure_chance(endings: Endings) -> float:
    return min(sum((ending.chance for ending in failures(endings).values()), 0.0), 1.0)


class Step(NamedTuple):
    """A visit to a stop or, with a `group`, a call to that group which begins there.

    `boxes` has the groups without rules that hold the step but not the whole passage.
    """

    stop: int
    group: str | None
    boxes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Passage:
    """`steps[i]` is taken `visits[i]` times on average. `links` holds (step, next step, probability)."""

    group: str | None
    start: int
    steps: list[Step]
    visits: Array
    links: list[tuple[int, int, float]]
    endings: Endings


@dataclass(frozen=True, eq=False)
class Call:
    """The calls to a group that begin at one stop.

    `inside` is an attempt that is left to run to its end, `attempt` is the same as its caller sees it, and `endings`
    are those of the whole call, before any fallback. `timeout_chance` is that of one attempt.
    """

    inside: Passage
    attempt: Endings
    endings: Endings
    timeout_chance: float = 0.0
    mean_attempts: float = 1.0
    cancels: bool = False

    @property
    def mean_stay(self) -> float:
        """The mean time for which one attempt is inside the group."""
        return mean_time((self.attempt if self.cancels else self.inside.endings).values())


class Passages:
    """The passages of one network, each solved when it is first needed. `solved` lists inner ones first."""

    def __init__(self, network: CompiledNetwork, calculus: Calculus, request: Request) -> None:
        self._network, self._calculus = network, calculus
        self.solved: dict[tuple[str | None, int], Passage] = {}
        self._calls: dict[tuple[str, int], Call] = {}
        # Alike groups share their distributions, so that a merge can count them as one.
        self._cut, self._retries = cache(partial(cut, calculus)), cache(partial(Retries, calculus))
        self.merges: list[Outcome] = []
        for number, subnet in enumerate(network.subnets):
            request.report(Progress("Solving subnets", number / len(network.subnets)))
            ends = [self.passage(None, branch.target).endings for branch in subnet.branches]
            branches = [
                Fragments(either(calculus, successes(own)), failures(own), branch.counts)
                for own, branch in zip(ends, subnet.branches, strict=True)
            ]
            self.merges.append(failing_merge(calculus, branches, subnet.required))

    def passage(self, group: str | None, start: int) -> Passage:
        if (group, start) not in self.solved:
            self.solved[group, start] = self._walk(group, start)
        return self.solved[group, start]

    def call(self, group: str, start: int) -> Call:
        if (group, start) not in self._calls:
            self._calls[group, start] = self._call(group, start)
        return self._calls[group, start]

    def _step_at(self, group: str | None, index: int) -> Step | None:
        """The step that a passage through the group takes at this stop, or None if the passage ends there."""
        stop = self._network.stops[index]
        boxes = [box.id for box in self._network.calls_at(stop)]
        if not stop.routes or (group is not None and group not in boxes):
            return None
        boxes = boxes if group is None else boxes[boxes.index(group) + 1 :]
        for depth, box in enumerate(boxes):
            if self._network.groups[box].rules.handles_failure:
                return Step(index, box, tuple(boxes[:depth]))
        return Step(index, None, tuple(boxes))

    def _onward(self, step: Step) -> tuple[Analytic, Endings]:
        """The time that the step takes however it ends, and its endings after that."""
        stop, time = self._network.stops[step.stop], ZERO
        ways: dict[int | str, list[Ending]] = defaultdict(list)
        if step.group is not None:
            fallback = next((own.target for own in stop.fallbacks if own.group == step.group), None)
            for key, ending in self.call(step.group, step.stop).endings.items():
                ways[key if isinstance(key, int) or fallback is None else fallback].append(ending)
            return time, {key: either(self._calculus, own) for key, own in ways.items()}
        common: Analytic = stop.service or time
        passing, failed = AT_ONCE, {}
        if stop.subnet is not None:
            merge = self.merges[stop.subnet]
            common, passing = (time, merge.success) if merge.failures else (merge.success.time, AT_ONCE)
            failed = dict(merge.failures)
        for route in stop.routes if passing.chance else ():
            ways[route.target].append(Ending(route.probability * passing.chance, passing.time))
        return common, {key: either(self._calculus, own) for key, own in ways.items()} | failed

    def _walk(self, group: str | None, start: int) -> Passage:
        self._calculus.checkpoint(3e-4)
        steps: list[Step] = []
        ends: list[int | str] = []
        numbers: dict[int | str, int] = {}

        def number(key: int | str) -> int:
            """Steps count up from 0, and ends down from −1."""
            if key not in numbers:
                if step := self._step_at(group, key) if isinstance(key, int) else None:
                    numbers[key] = len(steps)
                    steps.append(step)
                else:
                    ends.append(key)
                    numbers[key] = -len(ends)
            return numbers[key]

        first = {number(start): AT_ONCE}
        sojourns, onward = [], []
        for step in steps:
            time, endings = self._onward(step)
            sojourns.append(time)
            onward.append({number(key): ending for key, ending in endings.items() if ending.chance})
        links = [(i, j, ending.chance) for i, own in enumerate(onward) for j, ending in own.items() if j >= 0]
        try:
            [found] = ways_out(self._calculus, sojourns, onward, [first])
            columns = [[link[column] for link in links] for column in range(3)]
            visits = expected_visits(columns[0], columns[1], columns[2], np.eye(1, len(steps))[0])
        except (NoWayOut, np.linalg.LinAlgError):
            name = next((step.group for step in steps if step.group), self._network.stops[start].node)
            raise MethodError(f"Calls to '{name}' fail and come back for ever, since hardly any succeeds.") from None
        endings = {ends[-1 - end]: Ending(*way) for end, way in found.items() if way[0]}
        return Passage(group, start, steps, visits, links, endings)

    def _call(self, group: str, start: int) -> Call:
        calculus, rules, inside = self._calculus, self._network.groups[group].rules, self.passage(group, start)
        attempt, timeout = dict(inside.endings), 0.0
        if rules.timeout is not None:
            attempt, late = {}, []
            for key, (chance, time) in inside.endings.items():
                early, rest = self._cut(time, rules.timeout)
                if chance * early.chance:
                    attempt[key] = Ending(chance * early.chance, early.time)
                late.append(Ending(chance * rest.chance, rest.time))
            if timeout := min((timed_out := either(calculus, late)).chance, 1.0):
                # A fragment that has left its parent's group can call that group again, and time out in it.
                attempt[group] = either(calculus, [timed_out, *([attempt[group]] if group in attempt else [])])
        endings, attempts = attempt, 1.0
        if rules.retries and failures(attempt):
            failure = either(calculus, failures(attempt).values())
            self._check_instant_retries(group, start, attempt, failure)
            success = min(sum(ending.chance for ending in successes(attempt)), 1.0)
            try:
                retries = self._retries(failure, success, rules.retries, rules.backoff, rules.backoff_factor)
            except TooSteep:
                raise MethodError(
                    f"The backoff of '{group}' grows so fast that retries too rare or too late to follow decide the "
                    "response time's moments. Give it fewer retries or a smaller backoff_factor."
                ) from None
            whole = {
                key: retries.ending_in(ending) if isinstance(key, int) else then(calculus, retries.last, ending)
                for key, ending in attempt.items()
            }
            endings, attempts = {key: own for key, own in whole.items() if own.chance}, retries.mean_attempts
        return Call(inside, attempt, endings, timeout, attempts, rules.cancel and timeout > 0)

    def _check_instant_retries(self, group: str, start: int, attempt: Endings, failure: Ending) -> None:
        """A retry begins after the timeouts of its instant, so one that takes no time is late although it ties."""
        network, stop = self._network, self._network.stops[start]
        backoff = network.groups[group].rules.backoff or ZERO
        boxes = [box.id for box in network.boxes[stop.node]]
        outer = [*boxes[: boxes.index(group)], *(box.id for box in network.boxes.get(stop.divider or "", ()))]
        timed = [name for name in outer if name in network.groups and network.groups[name].rules.timeout is not None]
        instant = any(0 in time.atoms.times[:1] for _, time in attempt.values())
        if timed and instant and len(failure.time.atoms.times) and len(backoff.atoms.times):
            raise MethodError(
                f"The exact method does not support retries that can take no time ('{group}') inside a timeout "
                f"('{timed[-1]}'). Simulate it."
            )
