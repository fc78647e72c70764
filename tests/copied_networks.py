"""Random networks with copied stations and groups, all of which can also be drawn one by one."""

import random
from contextlib import suppress
from dataclasses import replace
from itertools import count

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.model.copies import separate_all_copies
from forkjoin_studio.model.parameters import scaled
from tests.networks import delay, exp

SERVICES = [exp(1), fj.Erlang(phases=3, mean=1), fj.Uniform(0.2, 1.8), fj.Lognormal(mean=1, cv=1)]
DISCIPLINES = ["fcfs", "fcfs", "lcfs", "random", "ps", "priority", "preemptive"]
MOST_SEPARATE_NODES = 80

OUTLINES = [
    "",
    "group fork detour",
    "fork group group",
    "",
    "group group fork detour",
    "group fork group detour",
    "fork group fork detour",
    "group retry group fork",
]
"""The first pieces of a network, from the outside in. Chance alone would seldom nest them like this."""


class Drawing:
    """A piece of network is drawn by a method that returns its first and its last node.

    `owner` is the divider whose fragments pass through the piece. Once in each owner's subnet, they may visit the
    station `shared`, which is outside every group. Names are a letter, a number and a dot, so that the name of a
    separated copy starts with that of its original.
    """

    def __init__(self, seed, outline):
        self.outline = outline.split()
        self.draw, self.numbers = random.Random(seed), count()
        self.nodes, self.edges, self.groups, self.visitors = [], [], [], []
        self.is_closed = self.chance(0.25)

    def chance(self, probability):
        return self.draw.random() < probability

    def name(self, letter):
        return f"{letter}{next(self.numbers)}."

    def network(self):
        first, last = self.piece(None, 3)
        if self.visitors:
            self.nodes.append(fj.Station("shared.", exp(1), servers=2, copies=self.draw.choice([1, 1, 2])))
        if self.is_closed:
            classes = [
                fj.JobClass(name, priority=n, population=2 + n, reference="think.") for n, name in enumerate("ab")
            ]
            self.nodes.append(delay("think.", exp(0.5)))
            self.edges += [fj.Edge("think.", first), fj.Edge(last, "think.")]
        else:
            classes = [fj.JobClass(name, priority=n) for n, name in enumerate("ab")]
            batch = self.draw.choice([[1], [1], [0.6, 0.4]])
            self.nodes += [fj.Source("in.", fj.PoissonByClass({"a": 0.4, "b": 0.6}), batch=batch), fj.Sink("out.")]
            self.edges += [fj.Edge("in.", first), fj.Edge(last, "out.")]
        return fj.Network(nodes=self.nodes, edges=self.edges, groups=self.groups, classes=classes)

    def piece(self, owner, depth):
        if self.outline:
            return getattr(self, self.outline.pop(0))(owner, 1)
        deeper = [self.station, self.series, self.fork, self.fork, self.group, self.group, self.detour, self.retry]
        return self.draw.choice(deeper if depth else [self.station, self.station, self.detour])(owner, depth - 1)

    def station(self, *_):
        station = fj.Station(
            self.name("S"),
            self.draw.choice(SERVICES),
            servers=self.draw.choice([1, 1, 2, "infinite"]),
            discipline=self.draw.choice(DISCIPLINES),
            buffer=self.draw.randint(0, 2) if not self.is_closed and self.chance(0.25) else None,
            copies=self.draw.choice([1, 2, 2, 3]),
            balance=self.draw.choice(["random", "round_robin", "least_loaded", "two_choices"]),
        )
        self.nodes.append(station)
        return station.id, station.id

    def series(self, owner, depth):
        (first, before), (after, last) = self.piece(owner, depth), self.piece(owner, depth)
        self.edges.append(fj.Edge(before, after))
        return first, last

    def detour(self, owner, _):
        if owner in self.visitors:
            return self.station()
        self.visitors.append(owner)
        (first, _), (last, _) = self.station(), self.station()
        self.edges += [fj.Edge(first, "shared."), fj.Edge("shared.", last, fragments_of=owner and [owner])]
        return first, last

    def retry(self, owner, depth):
        (first, before), (last, _) = self.piece(owner, depth), self.station()
        self.edges += [fj.Edge(before, first, probability=0.25), fj.Edge(before, last, probability=0.75)]
        return first, last

    def fork(self, _, depth):
        divider, integrator, branches = self.name("F"), self.name("J"), self.draw.randint(1, 2)
        for _ in range(branches):
            first, last = self.piece(divider, depth)
            fragments = self.draw.choice(["all", "all", "all", 1, 2, 4])
            self.edges += [fj.Edge(divider, first, count=fragments), fj.Edge(last, integrator)]
        merge = {"required": self.draw.randint(1, branches), "cancel": True} if self.chance(0.4) else {}
        self.nodes += [fj.Divider(divider, integrator), fj.Integrator(integrator, **merge)]
        return divider, integrator

    def group(self, owner, depth):
        nodes, groups = len(self.nodes), len(self.groups)
        copies = self.draw.choice([2, 2, 3] if self.outline else [1, 2, 2, 3])
        ends = self.piece(owner, depth)
        inside = [part.id for part in self.nodes[nodes:] + self.groups[groups:]]
        balance = self.draw.choice(["random", "round_robin"])
        self.groups.append(fj.Group(self.name("G"), inside, copies=copies, balance=balance))
        return ends


def loaded(network, load=0.6):
    """Every queue is offered this load, so that a job which goes to the wrong copy shows in the waiting."""
    loads = compile_network(network, allow_overload=True).flows.loads
    nodes = [replace(n, service=scaled(n.service, load / loads[n.id])) if loads.get(n.id) else n for n in network.nodes]
    return replace(network, nodes=nodes)


def copied_network(seed):
    """A network with copies, and the same drawn one by one."""
    for attempt in count():
        network = loaded(Drawing(f"{seed} {attempt}", OUTLINES[seed % len(OUTLINES)]).network())
        with suppress(fj.ForkJoinError):
            apart = separate_all_copies(network)
            if len(network.nodes) < len(apart.nodes) <= MOST_SEPARATE_NODES:
                return network, apart
    raise AssertionError
