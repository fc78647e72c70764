"""Seeded, valid models that mix all the rules of groups and stations."""

import random
from dataclasses import replace
from itertools import count

import forkjoin_studio as fj

PERIOD = 512
"""The traces of a model without chance start again after this time, long after the network has drained."""


def with_chance(seed):
    """Random times, routes and copies. Some have a closed class."""
    return _first_valid(seed, lambda rng: _Builder(rng))


def without_chance(seed):
    """Fixed times and traces. The times have so many digits that only the model's structure makes ties."""
    return _first_valid(seed, lambda rng: _Builder(rng, grain=2.0**-20, arrivals=60))


def with_ties(seed):
    """Fixed times and short traces, all in multiples of a half."""
    return _first_valid(seed, lambda rng: _Builder(rng, grain=0.5, arrivals=5, depth=2))


def _first_valid(seed, builder):
    rng = random.Random(seed)
    while True:
        model = builder(rng).network()
        if all(problem.severity != "error" for problem in fj.check(model)):
            return model


class _Builder:
    """Builds from the sink backwards: each part is given the node after it, and returns its own first node.

    A part's `load` is about how many visits it gets in a unit of time. With a `grain`, all times are fixed multiples of
    that, and nothing is left to chance but some ties.
    """

    def __init__(self, rng, *, grain=None, arrivals=0, depth=3):
        self.rng, self.grain, self.arrivals, self.depth = rng, grain, arrivals, depth
        self.nodes, self.edges, self.groups, self.numbers = [], [], [], count()
        self.members, self.in_copies, self.shared = [], False, None
        self.closed = not grain and self.maybe(0.3)
        self.classes = ["high", "low", *(["user"] if self.closed else [])]

    def network(self):
        classes = [fj.JobClass("high", priority=0), fj.JobClass("low", priority=1)]
        self.nodes.append(fj.Sink("out"))
        last = "out"
        if self.closed:
            classes.append(fj.JobClass("user", priority=self.pick(0, 1, 2), population=2, reference="think"))
            self.nodes.append(fj.Station("think", self.law(5), servers="infinite"))
            self.nodes.append(fj.Station(last := "exit", self.law(0.1), servers="infinite"))
            self.edges += [fj.Edge(last, "out", classes=["high", "low"]), fj.Edge(last, "think", classes=["user"])]
        first = self.part(self.depth, last, 1.0)
        for name in ("high", "low"):
            batch = [0.7, 0.3] if not self.grain and self.maybe(0.2) else [1]
            self.nodes.append(fj.Source(f"{name}s", self.process(), class_=name, batch=batch))
            self.edges.append(fj.Edge(f"{name}s", first))
        if self.closed:
            self.edges.append(fj.Edge("think", first))
        return fj.Network(nodes=self.nodes, edges=self.edges, groups=self.groups, classes=classes)

    def maybe(self, chance):
        return self.rng.random() < chance

    def pick(self, *choices):
        return self.rng.choice(choices)

    def name(self, letter):
        self.members.append(name := f"{letter}{next(self.numbers)}")
        return name

    def time(self, mean):
        time = mean * self.rng.uniform(0.5, 1.5)
        return max(round(time / self.grain), 1) * self.grain if self.grain else time

    def law(self, mean):
        mean = self.time(mean)
        if self.grain:
            return fj.Deterministic(mean)
        others = fj.Uniform(0, 2 * mean), fj.Erlang(phases=2, mean=mean), fj.Lognormal(mean=mean, cv=0.7)
        return self.pick(fj.Exponential(mean=mean), fj.Exponential(mean=mean), fj.Deterministic(mean), *others)

    def process(self):
        if not self.grain:
            return fj.Poisson(0.3 if self.closed else 0.45)
        gaps = [self.time(self.rng.expovariate(0.7)) for _ in range(self.arrivals)]
        return fj.Trace([*gaps, PERIOD - sum(gaps)])

    def copies(self):
        if not self.maybe(0.25):
            return {}
        balances = ["round_robin"] * 5 if self.grain else ["random", "round_robin", "two_choices"]
        return {"copies": self.pick(2, 3), "balance": self.pick(*balances, "least_loaded")}

    def part(self, depth, to, load):
        if depth == 0:
            return self.station(to, load)
        kind = self.pick(*[self.group] * 4, *[self.series] * 3, self.fork, self.fork, self.loop, self.choice)
        return kind(depth - 1, to, load)

    def station(self, to, load, *, routing="probability", single=False):
        """With no node to go `to`, its edges are left to the caller."""
        rules = {} if single else self.copies()
        servers = self.pick(1, 1, 1, 2, 3, "infinite")
        mean = 1 if servers == "infinite" else 0.5 * servers / load
        if servers != "infinite":
            rules["discipline"] = self.pick(
                "fcfs", "fcfs", "lcfs", "ps", "priority", "preemptive", "fcfs" if self.grain else "random"
            )
            if self.maybe(0.65):
                rules |= {"buffer": self.pick(0, 1, 2), "when_full": self.pick("lose", "block", "block", "push_out")}
        if self.maybe(0.25):
            rules["patience"] = self.law(mean)
        if self.maybe(0.2) and not (self.grain and (self.in_copies or "copies" in rules)):
            rules["failures"] = fj.Failures(self.law(6), self.law(1))
        if self.maybe(0.2):
            rules["speed_by_count"] = self.pick([1, 2], [0.5, 1, 2], [2, 1])
        if self.maybe(0.25) and rules.get("discipline") not in ("ps", "preemptive"):
            wait, each = self.pick(0, self.time(1)), self.pick(0, self.time(0.1))
            rules["batching"] = fj.Batching(self.pick(2, 3), max_wait=wait, per_item=each)
        if self.maybe(0.3):
            rules["service_by_class"] = {self.pick(*self.classes): self.law(mean)}
        name = self.name("S")
        self.nodes.append(fj.Station(name, self.law(mean), servers=servers, routing=routing, **rules))
        if to:
            self.edges.append(fj.Edge(name, to))
        return name

    def series(self, depth, to, load):
        return self.part(depth, self.part(depth, to, load), load)

    def loop(self, depth, to, load):
        """Back to the start of a part, or to the station itself."""
        last = self.station(None, 1.6 * load, routing="round_robin" if self.grain else "probability")
        first = self.part(depth, last, 1.6 * load) if self.maybe(0.7) else last
        self.edges += [fj.Edge(last, to, probability=0.7), fj.Edge(last, first, probability=0.3)]
        return first

    def choice(self, depth, to, load):
        way = self.pick("class", "round_robin", "shortest_queue", "least_loaded", "class" if self.grain else "chance")
        name = self.station(None, load, routing="probability" if way in ("class", "chance") else way)
        if way in ("shortest_queue", "least_loaded"):
            to = self.part(depth, to, load)
            ends = [self.station(to, load, single=True) for _ in range(2)]
        else:
            ends = [self.part(depth, to, 0.7 * load) for _ in range(2)]
        settings = [{"probability": 0.4}, {"probability": 0.6}]
        if way == "class":
            settings = [{"classes": ["high"], "becomes": self.pick(None, "low")}, {"classes": self.classes[1:]}]
        self.edges += [fj.Edge(name, end, **own) for end, own in zip(ends, settings, strict=True)]
        return name

    def fork(self, depth, to, load):
        divider, integrator = self.name("F"), self.name("J")
        counts = [self.pick(1, 1, 2, "all") for _ in range(self.pick(1, 2, 2))]
        weighted = counts == [1, 1] and self.maybe(0.5)
        for number in counts:
            first = self.part(depth, integrator, load * (2 if number == 2 else 1))
            self.edges.append(fj.Edge(divider, first, count=number, weight=0.5 if weighted else None))
        if not weighted and self.maybe(0.3):
            self.visit_shared_station(divider, integrator)
        required, cancel = self.pick(None, 1, 2), self.maybe(0.5)
        self.nodes += [fj.Divider(divider, integrator), fj.Integrator(integrator, required=required, cancel=cancel)]
        self.edges.append(fj.Edge(integrator, to))
        return divider

    def visit_shared_station(self, divider, integrator):
        """It is outside all groups, so these fragments leave those in which they were made, and come back."""
        if not self.shared:
            self.shared = self.station(None, 2.5)
            self.members.remove(self.shared)
        self.edges += [fj.Edge(divider, self.shared), fj.Edge(self.shared, integrator, fragments_of=[divider])]

    def group(self, depth, to, load):
        rules, typical = self.copies(), 1.5 + depth
        if self.maybe(0.5):
            rules["capacity"] = self.pick(2, 3) + 2 * depth
        if self.maybe(0.25):
            rules["capacity_by_class"] = {self.pick(*self.classes): 1 + depth}
        if rules.keys() & {"capacity", "capacity_by_class"}:
            rules["buffer"] = self.pick(0, 1, 3, None)
        if self.maybe(0.6):
            rules |= {"timeout": self.time(typical), "cancel": self.maybe(0.5)}
        if self.maybe(0.5):
            rules["retries"] = self.pick(1, 2)
            if self.maybe(0.6):
                rules |= {"backoff": self.law(1), "backoff_factor": self.pick(1, 2)}
        if self.maybe(0.4):
            rules["fallback"] = self.pick(lambda: to, lambda: self.part(min(depth, 1), to, load))()
        name, outside = self.name("G"), (self.members, self.in_copies)
        self.members, self.in_copies = [], self.in_copies or "copies" in rules
        first = self.part(depth, to, load * (1.4 if "retries" in rules else 1))
        self.groups.append(fj.Group(name, self.members, **rules))
        self.members, self.in_copies = outside
        return first


def _reordered(model, seed):
    """Its queues go by size, by mean, by weight or preempt the oldest, and some keep the speed at which they start."""
    pick, nodes = random.Random(seed).choice, []
    for node in model.nodes:
        changes = {}
        if node.kind == "station" and node.servers != "infinite":
            others = [] if node.batching else ["sjf", "ljf", "srpt", "srpt", "lcfs_pr", "dps", "gps"]
            changes["discipline"] = name = pick(["sept", "lept", *others])
            if name in ("dps", "gps"):
                changes["weight_by_class"] = {pick(model.classes).id: pick([3, 0.25])}
            changes["speed_at_start"] = len(node.speed_by_count) > 1 and name != "srpt" and not node.batching
        nodes.append(replace(node, **changes))
    return replace(model, nodes=nodes)


def reordered_with_chance(seed):
    return _reordered(with_chance(seed), seed)


def reordered_without_chance(seed):
    return _reordered(without_chance(seed), seed)


def reordered_with_ties(seed):
    return _reordered(with_ties(seed), seed)
