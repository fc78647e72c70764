"""Short ways to build the networks that tests need."""

import random
from dataclasses import is_dataclass, replace
from itertools import count, pairwise

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.model.declarations import declarations


def exp(rate):
    return fj.Exponential(rate=rate)


def delay(name, service, **settings):
    return fj.Station(name, service, servers="infinite", **settings)


def network(nodes, edges, rate=1.0, **settings):
    """The nodes between a Poisson source `in` and a sink `out`. An edge is (from, to) or (from, to, settings)."""
    ends = [fj.Source("in", fj.Poisson(rate)), fj.Sink("out")]
    given = {node.id for node in nodes}
    return fj.Network(
        nodes=[*nodes, *(end for end in ends if end.id not in given)],
        edges=[fj.Edge(edge[0], edge[1], **(edge[2] if len(edge) > 2 else {})) for edge in edges],
        **settings,
    )


def line(*stations, rate=1.0, **settings):
    return network(stations, list(pairwise(["in", *(station.id for station in stations), "out"])), rate, **settings)


def series(*services):
    return line(*(delay(f"S{i}", service) for i, service in enumerate(services)))


def fan_out(*branches, rate=1.0, servers="infinite", **merge):
    """F → S0, S1, … → J. A branch is a service, or a service and its edge's settings."""
    nodes = [fj.Divider("F", "J"), fj.Integrator("J", **merge)]
    edges = [("in", "F"), ("J", "out")]
    for i, branch in enumerate(branches):
        service, settings = branch if isinstance(branch, tuple) else (branch, {})
        nodes.append(fj.Station(f"S{i}", service, servers=servers))
        edges += [("F", f"S{i}", settings), (f"S{i}", "J")]
    return network(nodes, edges, rate)


def closed(stations, edges, **populations):
    classes = [fj.JobClass(name, population=jobs, reference=stations[0].id) for name, jobs in populations.items()]
    return fj.Network(
        nodes=stations, edges=[fj.Edge(a, b, **(rest[0] if rest else {})) for a, b, *rest in edges], classes=classes
    )


def retried(service, again):
    edges = [("in", "S"), ("S", "S", {"probability": again}), ("S", "out", {"probability": 1 - again})]
    return network([delay("S", service)], edges)


def changed(model, name, **settings):
    return replace(model, nodes=[replace(node, **settings) if node.id == name else node for node in model.nodes])


PHASE_TYPES = [
    exp(1),
    exp(2.5),
    fj.Erlang(phases=2, mean=0.8),
    fj.Hyperexponential(probabilities=[0.3, 0.7], rates=[0.8, 5]),
    fj.PhaseType(alpha=[0.7], S=[[-2]]),
]
OTHER_LAWS = [
    fj.Deterministic(0.5),
    fj.Uniform(0.1, 0.9),
    fj.Lognormal(mean=0.7, cv=0.8),
    fj.Gamma(mean=0.5, cv=1.3),
    fj.Weibull(mean=0.6, cv=0.5),
    fj.Pareto(shape=5.5, minimum=0.3),
    fj.Empirical([0.1, 0.1, 0.4, 1.2]),
    fj.Normal(mu=0.4, sigma=0.4),
]


def random_network(seed, services=PHASE_TYPES, quorums=True):
    """A valid infinite-server network with nested dividers, loops, and stations that all levels share."""
    draw = random.Random(seed)
    stations = [f"S{i}" for i in range(4)]
    nodes = [delay(name, draw.choice(services)) for name in stations]
    edges, numbers, built = [], count(), []

    def fill(owner, end, depth):
        """A level that ends at `end`; returns its stops in an order in which each can reach the end."""
        stops = draw.sample(stations, draw.randint(1, 2))
        if depth and draw.random() < 0.8:
            stops.insert(draw.randint(0, len(stops)), divider(depth - 1))
        mine = {"fragments_of": [owner]} if owner else {}
        for position, stop in enumerate(stops):
            outlet = stop.replace("F", "J")
            onward, other = [*stops, end][position + 1], draw.choice([*stops, end])
            chance = draw.choice([0, 0.1, 0.3])
            edges.append((outlet, onward, {"probability": 1 - chance, **mine}))
            edges.append((outlet, other, {"probability": chance, **mine}))
        return stops

    def divider(depth):
        if shallower := [name for name, height in built if height <= depth and draw.random() < 0.5]:
            return shallower[0]
        number = next(numbers)
        name, end = f"F{number}", f"J{number}"
        stops = fill(name, end, depth)
        targets = [stops[0], draw.choice([*stops, end])]
        weighted = draw.random() < 0.25
        counts = [1, 1 if weighted or depth else draw.randint(1, 2)]
        for target, copies, weight in zip(targets, counts, (0.4, 0.6), strict=True):
            edges.append((name, target, {"count": copies, "weight": weight if weighted else None}))
        required = sum(counts) - 1 if quorums and draw.random() < 0.3 and targets[1] != end else None
        nodes.extend([fj.Divider(name, end), fj.Integrator(end, required=required)])
        built.append((name, depth))
        return name

    edges.append(("in", fill(None, "out", 2)[0]))
    return network(nodes, edges, rate=0.8)


def queue(service, arrivals=1.0, *, source=None, classes=(), **settings):
    """source → S → sink. `arrivals` is a process or a Poisson rate, and `source` has the source's other settings."""
    process = fj.Poisson(arrivals) if isinstance(arrivals, int | float) else arrivals
    nodes = [fj.Source("in", process, **(source or {})), fj.Station("S", service, **settings)]
    return network(nodes, [("in", "S"), ("S", "out")], classes=classes)


def balancer(services, arrivals, probabilities=None, **settings):
    """The source sends each job to one of S0, S1, …, by default with equal chances."""
    nodes = [fj.Station(f"S{i}", service, **settings) for i, service in enumerate(services)]
    chances = probabilities or [1 / len(nodes)] * len(nodes)
    edges = [("in", node.id, {"probability": chance}) for node, chance in zip(nodes, chances, strict=True)]
    return network(nodes, [*edges, *((node.id, "out") for node in nodes)], arrivals)


def weighted(rates, arrivals, weights=None, *, queues=False):
    """A fan-out over load-dependent stations, or over real queues."""
    branches = ((exp(rate), {"weight": weights and weights[i]}) for i, rate in enumerate(rates))
    model = fan_out(*branches, rate=arrivals, servers=1 if queues else "infinite")
    nodes = [replace(n, load_dependent=not queues) if n.kind == "station" else n for n in model.nodes]
    return replace(model, nodes=nodes)


def mptcp(video=4, backup=3):
    """Two connections whose paths cross at R2, R3 and R4."""
    links = "U1 R1 10,U1 R2 6,U2 R2 8,U2 R3 9,R1 R3 11,R2 R3 9,R2 R4 7,R3 U3 14,R3 R4 8,R4 U3 9"
    return fj.Network(
        nodes=[
            *map(fj.Terminal, ["U1", "U2", "U3"]),
            *(fj.Router(f"R{n}", rate) for n, rate in enumerate([12, 9, 15, 10], 1)),
        ],
        edges=[fj.Edge(start, end, rate=float(rate)) for start, end, rate in map(str.split, links.split(","))],
        connections=[
            fj.Connection(
                "video",
                "U1",
                "U3",
                rate=video,
                paths=[fj.Subflow(["R1", "R3"], weight=0.7), fj.Subflow(["R2", "R3", "R4"], weight=0.3)],
            ),
            fj.Connection("backup", "U2", "U3", rate=backup, paths=[fj.Subflow(["R3"]), fj.Subflow(["R2", "R4"])]),
        ],
    )


def slowly_switching():
    """Its source changes phase so seldom that no affordable run settles."""
    arrivals = fj.MMPP(Q=[[-1e-11, 1e-11], [2e-11, -2e-11]], rates=[0.2, 0.8])
    return changed(queue(fj.Lognormal(mean=1, cv=0.5)), "in", arrivals=arrivals)


def in_formulas(model):
    """The same model with each number that it states, or leaves at its default, as a formula over a variable."""
    variables = dict(model.variables)

    def formula(value):
        if isinstance(value, tuple):
            return [formula(item) for item in value]
        if isinstance(value, dict):
            return {key: formula(item) for key, item in value.items()}
        if not isinstance(value, int | float):
            return value
        variables[name := numbers.setdefault(value, f"v{len(numbers)}")] = value
        return f"= {name}"

    def rewritten(value):
        if isinstance(value, tuple):
            return [rewritten(item) for item in value]
        if isinstance(value, dict):
            return {key: rewritten(item) for key, item in value.items()}
        if not is_dataclass(value):
            return value
        fields = declarations(type(value)).values()
        return replace(
            value, **{f.name: (formula if f.takes_formulas else rewritten)(getattr(value, f.name)) for f in fields}
        )

    numbers = {}
    return replace(rewritten(replace(model, variables={})), variables=variables)


def shards(number, rate=0.5):
    """One unit of work for each job, divided among as many queues as the variable `shards` says."""
    shard = fj.Station("shard", fj.Exponential(mean="= 1 / shards"), copies="= shards")
    edges = [("in", "F"), ("F", "shard", {"count": "all"}), ("shard", "J"), ("J", "out")]
    return network([fj.Divider("F", "J"), shard, fj.Integrator("J")], edges, rate, variables={"shards": number})


def two_classes():
    """An M/M/1 queue with a mean service time of 1, at which `hi` goes before `lo`."""
    sources = [fj.Source("in", fj.Poisson(0.3), class_="hi"), fj.Source("in2", fj.Poisson(0.4), class_="lo")]
    nodes, edges = [*sources, fj.Station("S", exp(1), discipline="priority")], [("in", "S"), ("in2", "S"), ("S", "out")]
    return network(nodes, edges, classes=[fj.JobClass("hi"), fj.JobClass("lo", priority=1)])


def timed_out(timeout, **rules):
    """An exponential delay of mean 1 in the group `call`. An attempt times out with the chance exp(−timeout)."""
    return line(delay("S", exp(1)), groups=[fj.Group("call", ["S"], timeout=timeout, **rules)])


def deadlocking():
    stations = [fj.Station(name, exp(3), buffer=1, when_full="block") for name in "AB"]
    half = {"probability": 0.5}
    return network(stations, [("in", "A"), ("A", "B"), ("B", "A", half), ("B", "out", half)], rate=0.5)


def retry_storm():
    return line(fj.Station("db", exp(1)), rate=0.8, groups=[fj.Group("query", ["db"], timeout=1, retries=3)])


def has_long_run(model):
    return not compile_network(model).transient
