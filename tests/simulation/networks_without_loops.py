"""Seeded random networks that can be run without a calendar."""

from contextlib import suppress
from dataclasses import replace
from itertools import count

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.simulation.engine.blueprint import blueprint_of
from forkjoin_studio.simulation.engine.stages import as_stages
from forkjoin_studio.simulation.lanes.program import program_of
from tests.copied_networks import SERVICES, Drawing, loaded

OUTLINES = ["fork fork", "group fork detour", "fork group group", "series choice", "group group fork detour", "fork"]


class _Drawing(Drawing):
    def __init__(self, seed, outline):
        super().__init__(seed, outline)
        self.is_closed = False

    def station(self, *_):
        laws = [*SERVICES, fj.Gamma(mean=1, cv=1.3), *([fj.Empirical([0, 1, 1, 2])] if self.chance(0.5) else [])]
        station = fj.Station(
            self.name("S"),
            self.draw.choice(laws),
            service_by_class={"a": self.draw.choice(laws)} if self.chance(0.3) else None,
            servers=self.draw.choice([1, 1, 2, 3, 30, "infinite"]),
            copies=self.draw.choice([1, 1, 1, 2, 3]),
            balance="random",
        )
        self.nodes.append(station)
        return station.id, station.id

    def choice(self, owner, depth):
        (first, _), (last, _) = self.station(), self.station()
        for chance in (0.3, 0.7):
            start, end = self.piece(owner, depth)
            self.edges += [fj.Edge(first, start, probability=chance), fj.Edge(end, last)]
        return first, last

    retry = choice

    def fork(self, _, depth):
        divider, integrator = self.name("F"), self.name("J")
        for _ in range(self.draw.randint(1, 2)):
            first, last = self.piece(divider, depth)
            counts = [{}, {"count": "all"}, {"count": 2}, {"probability": 0.6}, {"random_count": [0.5, 0.2, 0.3]}]
            self.edges += [fj.Edge(divider, first, **self.draw.choice(counts)), fj.Edge(last, integrator)]
        required = self.draw.choice([None, None, 1, 2])
        self.nodes += [fj.Divider(divider, integrator), fj.Integrator(integrator, required=required, cancel=False)]
        return divider, integrator


def without_loops(seed):
    for attempt in count():
        model = _Drawing(f"{seed} {attempt}", OUTLINES[seed % len(OUTLINES)]).network()
        with suppress(fj.ForkJoinError):
            model = loaded(replace(model, groups=[replace(group, balance="random") for group in model.groups]), 0.5)
            plan = as_stages(blueprint_of(compile_network(model)))
            if plan and len(model.nodes) <= 16:
                return model
    raise AssertionError


class _InOrder(_Drawing):
    """Of one class, and mostly with single servers, so that its jobs often keep their order."""

    def station(self, *_):
        name, _ = super().station()
        servers, copies = self.draw.choice([1, 1, 1, 1, 3, "infinite"]), self.draw.choice([1, 1, 1, 3])
        self.nodes[-1] = replace(self.nodes[-1], service_by_class=None, servers=servers, copies=copies)
        return name, name

    def network(self):
        first, last = self.piece(None, 3)
        nodes = [*self.nodes, fj.Source("in.", fj.Poisson(1)), fj.Sink("out.")]
        edges = [*self.edges, fj.Edge("in.", first), fj.Edge(last, "out.")]
        return fj.Network(nodes=nodes, edges=edges, groups=[replace(group, balance="random") for group in self.groups])


def for_lanes(seed):
    for attempt in range(500):
        with suppress(fj.ForkJoinError):
            outline = ["fork fork", "fork group", "group fork", "choice fork", "series fork"][seed % 5]
            model = loaded(_InOrder(f"{seed} {attempt}", outline).network(), 0.5)
            if program_of(blueprint_of(compile_network(model))):
                return model
    raise AssertionError
