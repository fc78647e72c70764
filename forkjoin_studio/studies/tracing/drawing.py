"""The tree of blocks as nodes, edges, groups and classes."""

import math
from collections import Counter
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from forkjoin_studio import model
from forkjoin_studio.model import Divider, Edge, Integrator, Station
from forkjoin_studio.model.expressions import LONGEST_FORMULA
from forkjoin_studio.studies.tracing.blocks import (
    Branch,
    Call,
    Choice,
    Decision,
    Floats,
    Fork,
    Ints,
    Loop,
    Steps,
    Time,
    times_text,
    title,
    walk,
)
from forkjoin_studio.studies.tracing.laws import Law
from forkjoin_studio.studies.tracing.queues import Queue
from forkjoin_studio.studies.tracing.shapes import Shapes
from forkjoin_studio.studies.tracing.sketch import End, Sketch, fresh, laid_out_above, reached_by

MOST_SHOWN = 12

MOST_PASSES = 100
"""A loop counts its passes exactly up to this many. A longer one counts them in strides of a random length."""


@dataclass(frozen=True)
class Fitted:
    """All that was inferred. `services` and `variables` give the name of each service and of its factor."""

    steps: Steps
    rate: float
    shapes: Shapes
    laws: Mapping[Time, Law]
    influences: Mapping[Time, Mapping[str, float]]
    queues: Mapping[int, Queue]
    services: Mapping[int, str]
    variables: Mapping[int, str]


def draw(fitted: Fitted) -> model.Network:
    return _Drawing(fitted).network()


class _Drawing:
    """Each method draws a block after the open `ends`, and returns the ends that are open then."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted
        self._taken: set[str] = set()
        self._shapes = [fresh(name, self._taken) for name in fitted.shapes.names]
        self._sketch = Sketch(self._shapes)
        self._visits = Counter(block.queue for block in walk(fitted.steps) if isinstance(block, Time))
        self._queue_names = {service: self._sketch.name(fitted.services[service]) for service in fitted.queues}
        self._operations: dict[int, dict[str, Time]] = {}
        self._counters: dict[int, str] = {}
        self._counting = False
        """Inside a loop that counts its passes, the class says how many are left and not what the request is."""

    def network(self) -> model.Network:
        sketch, fitted = self._sketch, self._fitted
        shares = np.bincount(fitted.shapes.of) / len(fitted.shapes.of)
        source, everyone = sketch.name("requests"), np.ones(len(shares), dtype=bool)
        sketch.place(model.Source(source))
        sketch.add(model.Sink(sketch.name("done")), self._steps(fitted.steps, [End.out_of(source, everyone)]))
        for operations in self._operations.values():
            laws = {name: self._law(time, fitted.laws[time].usual) for name, time in operations.items()}
            sketch.place(replace(self._queue(list(operations.values())), service=None, service_by_class=laws))
        classes = [*self._shapes, *(name for names in self._operations.values() for name in names)]
        classes += [self._counters[left] for left in sorted(self._counters)]
        if len(shares) > 1:
            rates = {name: f"= {share:.6g} * rate" for name, share in zip(self._shapes, shares, strict=True)}
            sketch.nodes[0] = model.Source(source, model.PoissonByClass(_formulas(rates)))
        else:
            sketch.nodes[0] = model.Source(
                source, model.Poisson(_formulas("= rate")), class_=classes[0] if len(classes) > 1 else None
            )
        sketch.open_groups(MOST_SHOWN)
        network = model.Network(
            time_unit="ms",
            variables={"rate": fitted.rate, **dict.fromkeys(sorted(fitted.variables.values()), 1.0)},
            classes=[model.JobClass(name) for name in classes] if len(classes) > 1 else [],
            nodes=sketch.nodes,
            edges=sketch.edges,
            groups=sketch.groups,
        )
        return laid_out_above(network, [self._queue_names[service] for service in self._operations])

    def _steps(self, steps: Steps, ends: list[End]) -> list[End]:
        for block in steps:
            match block:
                case Time(queue=None):
                    ends = self._delay(block, ends)
                case Time():
                    ends = self._visit(block, ends)
                case Choice():
                    ends = self._choice(block, ends)
                case Fork():
                    ends = self._fork(block, ends)
                case Loop():
                    with self._sketch.group(f"{block.name} {times_text(block.counts)}"):
                        ends = self._loop(block, ends)
                case Call(remote=True) | Call(steps=[Time()]):
                    ends = self._steps(block.steps, ends)
                case Call():
                    with self._sketch.group(block.name, may_open=True):
                        ends = self._steps(block.steps, ends)
        return ends

    def _law(self, time: Time, samples: tuple[float, ...]) -> model.Empirical:
        """The samples, scaled by the factors of the time's services in proportion to their shares."""
        variables = self._fitted.variables
        if len(time.services) <= 1:
            terms = [variables[service] for service in time.services]
        else:
            terms, rest = [], 1.0
            for service, share in sorted(time.services.items(), key=lambda pair: -pair[1]):
                term = f"{(share := math.floor(share * 1e4) / 1e4):g} * {variables[service]}"
                if share and len(" + ".join([*terms, term])) < LONGEST_FORMULA - 20:
                    terms, rest = [*terms, term], rest - share
            terms += [f"{rest:.4f}"] if rest > 5e-5 else []
        return model.Empirical(samples, scale=_formulas(f"= {' + '.join(terms)}") if terms else 1.0)

    def _delay(self, time: Time, ends: list[End]) -> list[End]:
        law = self._fitted.laws[time]
        by_class = {self._shapes[number]: self._law(time, samples) for number, samples in law.by_class.items()}
        station = Station(
            self._sketch.name(time.name),
            self._law(time, law.usual),
            servers="infinite",
            service_by_class=by_class or None,
            influences=self._fitted.influences.get(time),
            measured_at=self._fitted.rate if time.services else None,
        )
        return self._sketch.add(station, ends)

    def _queue(self, visits: list[Time]) -> Station:
        time, fitted = visits[0], self._fitted
        assert time.queue is not None
        return Station(
            self._queue_names[time.queue],
            self._law(time, fitted.laws[time].usual),
            servers=fitted.queues[time.queue].servers,
            discipline=fitted.queues[time.queue].discipline,
            influences=next((fitted.influences[visit] for visit in visits if visit in fitted.influences), None),
        )

    def _visit(self, time: Time, ends: list[End]) -> list[End]:
        """A queue that several calls share gets a fragment from each, whose divider tells it the way back."""
        assert time.queue is not None
        if self._visits[time.queue] == 1:
            return self._sketch.add(self._queue([time]), ends)
        sketch, queue, operation = self._sketch, self._queue_names[time.queue], fresh(time.name, self._taken)
        self._operations.setdefault(time.queue, {})[operation] = time
        with sketch.group(time.name):
            divider, integrator = sketch.name(f"send {time.name}"), sketch.name(f"reply {time.name}")
            [sent] = sketch.add(Divider(divider, integrator), ends)
            sketch.join([sent._replace(edge=replace(sent.edge, becomes=operation))], queue)
            back = sent._replace(edge=Edge(queue, queue, fragments_of=(divider,)))
            return sketch.add(Integrator(integrator), [back])

    def _chances(self, decision: Decision, outcomes: Ints, size: int = 0) -> Floats:
        return self._fitted.shapes.outcomes(decision, outcomes, size, pooled=self._counting)

    def _choice(self, choice: Choice, ends: list[End]) -> list[End]:
        sketch = self._sketch
        if len(ends) > 1 or sketch.divides(ends[0]):
            ends = sketch.junction(f"{title(choice.arms[0])}?", ends)
        chances, after = self._chances(choice, choice.taken, len(choice.arms) + 1), []
        for number, arm in enumerate([*choice.arms, []]):
            end = ends[0]._replace(chances=ends[0].chances * chances[:, number])
            after += self._steps(arm, [end]) if reached_by([end]).any() else []
        return after

    def _fork(self, fork: Fork, ends: list[End]) -> list[End]:
        sketch = self._sketch
        with sketch.group(fork.name) if not fork.awaited else nullcontext():
            divider, integrator = sketch.name(f"fork {fork.name}"), sketch.name(f"join {fork.name}")
            [end] = sketch.add(Divider(divider, integrator), ends)
            # A fragment that goes straight to the integrator lets the caller go on, or stands in for absent branches.
            after = [] if fork.awaited and any(branch.counts.all() for branch in fork.branches) else [end]
            for branch in fork.branches:
                if starts := self._branch(branch, end):
                    after += self._steps(branch.steps, starts)
            return sketch.add(Integrator(integrator, required=None if fork.awaited else 1), after)

    def _branch(self, branch: Branch, end: End) -> list[End]:
        """An edge for each distribution of the count that some class has."""
        chances = self._chances(branch, branch.counts)
        starts = []
        for row in np.unique(chances[end.chances > 0], axis=0):
            if not len(counts := np.flatnonzero(row[1:]) + 1):
                continue
            shares = tuple(float(f"{share:.6g}") for share in row[1 : counts[-1] + 1] / row[1:].sum())
            edge = (
                replace(end.edge, count=int(counts[0])) if len(counts) == 1 else replace(end.edge, random_count=shares)
            )
            starts.append(End(edge, end.chances * (chances == row).all(axis=1) * row[1:].sum()))
        return starts

    def _loop(self, loop: Loop, ends: list[End]) -> list[End]:
        """One fragment makes the passes, and its class counts those that are left."""
        sketch, stride = self._sketch, math.ceil(loop.counts.max() / MOST_PASSES)
        chances = self._chances(loop, np.maximum(np.round(loop.counts / stride), 1).astype(np.int64))
        for left in range(1, chances.shape[1]):
            if left not in self._counters:
                self._counters[left] = fresh(f"{left} to go", self._taken)
        names = [self._counters[left] for left in range(1, chances.shape[1])]
        divider, integrator = sketch.name(f"repeat {loop.name}"), sketch.name(f"end of {loop.name}")
        [start] = sketch.add(Divider(divider, integrator), ends)
        if np.count_nonzero(chances.any(axis=0)) > 1:
            [start] = sketch.junction(f"how many {loop.name}?", [start])
        first = [
            End(replace(start.edge, becomes=name), start.chances * chances[:, left])
            for left, name in enumerate(names, 1)
        ]
        more = sketch.junction(f"more {loop.name}?", [])[0].edge
        sure = End.out_of(more.from_, reached_by(ends)).chances
        again = [End(replace(more, classes=(name,), becomes=fewer), sure / stride) for fewer, name in pairwise(names)]
        again += [End(more, sure * (1 - 1 / stride))] if stride > 1 else []
        outside, self._counting = self._counting, True
        sketch.join(self._steps(loop.steps, first + self._steps(loop.between, again)), more.from_)
        self._counting = outside
        return sketch.add(Integrator(integrator), [End(replace(more, classes=(names[0],)), sure / stride)])


def _formulas(value: object) -> Any:
    """A formula for a field that is annotated as a number."""
    return value
