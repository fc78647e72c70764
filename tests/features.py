"""A small model of each shape that some solver takes, and a way to add each feature to it.

Every shape has a station `S`. A way that does not fit a shape raises ModelError or KeyError, or leaves it invalid.
"""

from dataclasses import replace

import forkjoin_studio as fj
from forkjoin_studio.compiler import Feature
from forkjoin_studio.model import Batching, Failures
from forkjoin_studio.model.disciplines import DISCIPLINE_WORDS, WEIGHTED
from tests.networks import changed, delay, exp, line, network, queue

CONTROL = fj.Control(accept_until=0, reject_from=20, rate_slope=0.005)


def _fork(servers):
    stations = [fj.Station(name, exp(rate), servers=servers) for name, rate in (("S", 2), ("T", 3))]
    edges = [("in", "F"), ("F", "S"), ("F", "T"), ("S", "J"), ("T", "J"), ("J", "out")]
    return network([fj.Divider("F", "J"), *stations, fj.Integrator("J")], edges, 0.6)


SHAPES = {
    "queue": queue(exp(2), 0.6),
    "finite queue": queue(exp(0.8), 0.6, servers=2, buffer=2),
    "fixed service": queue(fj.Deterministic(1), 0.6, servers=2),
    "controlled": queue(exp(0.3), 0.6, control=CONTROL),
    "volumes": queue(fj.Uniform(1, 3), 0.6, servers="infinite", source={"volume": exp(1)}),
    "tandem": line(fj.Station("S", exp(2)), fj.Station("T", exp(3)), rate=0.6),
    "fork of delays": _fork("infinite"),
    "fork of queues": _fork(1),
    "timed delays": replace(
        line(delay("S", exp(2)), delay("T", exp(3)), rate=0.6), groups=[fj.Group("deadline", ["S", "T"], timeout=2)]
    ),
    "closed": fj.Network(
        classes=[fj.JobClass("a", population=3, reference="T")],
        nodes=[fj.Station("S", exp(2)), delay("T", exp(1))],
        edges=[fj.Edge("S", "T"), fj.Edge("T", "S")],
    ),
}


def _with(model, nodes=(), edges=()):
    return replace(model, nodes=[*model.nodes, *nodes], edges=[*model.edges, *edges])


def _edge(model, ends, **settings):
    {(edge.from_, edge.to): edge for edge in model.edges}[ends]
    return replace(model, edges=[replace(e, **settings) if (e.from_, e.to) == ends else e for e in model.edges])


def _node(model, name, **settings):
    return changed(model, model.by_id[name].id, **settings)


def _before(model):
    return next(edge.from_ for edge in model.edges if edge.to == "S")


def _classes(model):
    """`b` goes first, and is quicker at S."""
    if len(model.classes) > 1:
        return model
    model = replace(model, classes=[replace(*model.classes or [fj.JobClass("a")], priority=1), fj.JobClass("b")])
    model = changed(model, "S", service_by_class={"b": exp(4)})
    return changed(model, "in", class_="a")


def _source(model, job_class):
    entry = next((edge.to for edge in model.edges if edge.from_ == "in"), "S")
    return _with(
        model,
        [fj.Source(f"more {job_class}", fj.Poisson(0.3), class_=job_class)],
        [fj.Edge(f"more {job_class}", entry)],
    )


def _two_classes(model):
    if "more b" in model.by_id:
        return model
    if "in" in model.by_id:
        return _source(_classes(model), "b")
    first, second, *rest = _classes(model).classes
    return replace(_classes(model), classes=[first, replace(second, population=2, reference="T"), *rest])


def _beside_a_closed_class(model):
    model = _classes(model)
    onward = [replace(edge, classes=["a", "b"]) if edge.from_ == "S" else edge for edge in model.edges]
    model = replace(model, edges=onward, classes=[*model.classes, fj.JobClass("c", population=2, reference="think")])
    return _with(model, [delay("think", exp(0.2))], [fj.Edge("think", "S"), fj.Edge("S", "think", classes=["c"])])


def _routed(model, routing):
    """A twin of S, and a passage that chooses between them."""
    if "twin" in model.by_id:
        return changed(model, "choice", routing=routing)
    model = _with(model, [delay("choice", exp(9), routing=routing), replace(model.by_id["S"], id="twin")])
    edges = [fj.Edge("choice", to, probability=0.5) for to in ("S", "twin")]
    edges += [replace(edge, from_="twin") for edge in model.edges if edge.from_ == "S"]
    return _with(_edge(model, (_before(model), "S"), to="choice"), edges=edges)


def _by_count(model):
    """Whoever has company in the passage goes to the twin."""
    model = _edge(_routed(model, "by_count"), ("choice", "S"), probability=1)
    return _edge(model, ("choice", "twin"), probability=1, from_count=2)


def _counted_by_class(model):
    """Of three fragments, the merge waits for one of the two that are of class `b`."""
    model = _edge(_edge(_classes(model), ("F", "S"), becomes="b", count=2), ("F", "T"), becomes="a")
    return _node(model, "J", required_by_class={"b": 1})


def _split(model):
    """S is visited by two fragments at once."""
    model = _with(model, [fj.Divider("split", "merge"), fj.Integrator("merge")])
    model = _edge(model, (_before(model), "S"), to="split")
    model = replace(model, edges=[replace(e, from_="merge") if e.from_ == "S" else e for e in model.edges])
    return _with(model, edges=[fj.Edge("split", "S", count=2, weight=0.5), fj.Edge("S", "merge")])


def _copied(model, balance="random"):
    """S has three copies, and on its own it has three times the arrivals, so that jobs still wait there."""
    if len(model.nodes) == 3 and isinstance(model.by_id["in"].arrivals, fj.Poisson):
        model = changed(model, "in", arrivals=fj.Poisson(1.8))
    return changed(model, "S", copies=3, balance=balance)


def _called(model, **rules):
    """S is alone in a group with these rules, inside any group that held it."""
    if own := next((group for group in model.groups if group.id == "call"), None):
        return replace(model, groups=[replace(group, **rules) if group is own else group for group in model.groups])
    outer = [replace(g, nodes=["call" if name == "S" else name for name in g.nodes]) for g in model.groups]
    return replace(model, groups=[*outer, fj.Group("call", ["S"], **rules)])


def _falling_back(model):
    """Calls to S that time out go on from a delay of their own."""
    onward = [replace(edge, from_="stale") for edge in model.edges if edge.from_ == "S"]
    return _called(_with(model, [delay("stale", exp(5))], onward), timeout=0.8, fallback="stale")


def _influenced(model):
    """Every station follows one influence."""
    for name in (node.id for node in model.nodes if node.kind == "station"):
        model = changed(model, name, influences={"size": 0.8})
    return model


def _discipline(name):
    by_class = name in ("priority", "preemptive", "sept", "lept", "dps", "gps")
    settings = {"discipline": name, "weight_by_class": {"b": 4} if name in WEIGHTED else None}
    return lambda model: changed(_two_classes(model) if by_class else model, "S", **settings)


ADD = {
    Feature.SEVERAL_SOURCES: lambda model: _source(model, "a" if model.classes else None),
    Feature.SEVERAL_CLASSES: _two_classes,
    Feature.CLOSED_CLASS: _beside_a_closed_class,
    Feature.CLASS_CHANGE: lambda model: _edge(_classes(model), (_before(model), "S"), becomes="b"),
    Feature.NON_POISSON: lambda model: _node(model, "in", arrivals=fj.MMPP(Q=[[-1, 1], [1, -1]], rates=[0.05, 1.15])),
    Feature.BATCH: lambda model: _node(model, "in", batch=[0.6, 0.4]),
    Feature.VOLUME: lambda model: _node(model, "in", volume=fj.Uniform(1, 2)),
    Feature.FINITE_SERVERS: lambda model: changed(model, "S", servers=3, load_dependent=False),
    Feature.LOAD_DEPENDENT: lambda model: changed(model, "S", servers="infinite", load_dependent=True),
    Feature.BUFFER: lambda model: changed(model, "S", buffer=1),
    Feature.JOIN_PROBABILITY: lambda model: changed(_classes(model), "S", join_probability={"a": [0.5, 0.2]}),
    Feature.CONTROL: lambda model: changed(model, "S", control=CONTROL),
    **{Feature[name.upper()]: _discipline(name) for name in DISCIPLINE_WORDS if name != "fcfs"},
    Feature.ROUND_ROBIN: lambda model: _routed(model, "round_robin"),
    Feature.SHORTEST_QUEUE: lambda model: _routed(model, "shortest_queue"),
    Feature.LEAST_LOADED: lambda model: _routed(model, "least_loaded"),
    **{
        Feature[name.upper()]: lambda model, name=name: _routed(model, name)
        for name in ("free_server", "least_utilized", "fastest_service", "shortest_response")
    },
    Feature.POWER_OF_K: lambda model: _routed(model, "power_of_k"),
    Feature.POWER_OF_K_MEMORY: lambda model: changed(_routed(model, "power_of_k_memory"), "choice", choices=1),
    Feature.BY_COUNT: _by_count,
    Feature.COPIES: _copied,
    Feature.COPIES_IN_TURN: lambda model: _copied(model, "round_robin"),
    Feature.COPIES_BY_LOAD: lambda model: _copied(model, "two_choices"),
    Feature.DIVIDER: _split,
    Feature.WEIGHTS: lambda model: _edge(_edge(model, ("F", "S"), weight=0.7), ("F", "T"), weight=0.3),
    Feature.RANDOM_BRANCHES: lambda model: _edge(model, ("F", "T"), probability=0.6, random_count=[0.5, 0.5]),
    Feature.QUORUM: lambda model: _node(model, "J", required=1),
    Feature.RANDOM_SUBSET: lambda model: _node(model, "F", subset=[0.6, 0.4]),
    Feature.QUORUM_BY_CLASS: _counted_by_class,
    Feature.CANCEL: lambda model: _node(model, "J", required=1, cancel=True),
    Feature.BLOCKING: lambda model: changed(model, "S", buffer=1, when_full="block"),
    Feature.PUSH_OUT: lambda model: changed(_two_classes(model), "S", buffer=1, when_full="push_out"),
    Feature.PATIENCE: lambda model: changed(model, "S", patience=exp(0.7)),
    Feature.FAILURES: lambda model: changed(model, "S", failures=Failures(up=exp(0.1), down=exp(1))),
    Feature.SPEED_BY_COUNT: lambda model: changed(model, "S", speed_by_count=[0.8, 1.5, 1.2]),
    Feature.SPEED_AT_START: lambda model: changed(model, "S", speed_by_count=[0.8, 1.5, 1.2], speed_at_start=True),
    Feature.BATCHING: lambda model: changed(model, "S", batching=Batching(size=3, max_wait=0.5)),
    Feature.INFLUENCES: _influenced,
    Feature.CAPACITY: lambda model: _called(model, capacity=3),
    Feature.TIMEOUT: lambda model: _called(model, timeout=1.5, cancel=True),
    Feature.RETRIES: lambda model: _called(model, timeout=1.5, retries=2, backoff=exp(4), backoff_factor=2),
    Feature.FALLBACK: _falling_back,
    Feature.SCHEDULE: lambda model: _node(model, "in", arrivals=fj.Schedule([0, 5], [0.2, 1], period=10)),
    Feature.SHIFTS: lambda model: changed(model, "S", servers=1, shifts=fj.Shifts([0, 5], [1, 3], period=10)),
    Feature.OUTAGES: lambda model: changed(model, "S", outages=[[5, 10]]),
}


def with_features(shape, *features):
    """None if they do not fit the shape."""
    model = SHAPES[shape]
    try:
        for feature in features:
            model = ADD[feature](model)
    except (fj.ModelError, KeyError):
        return None
    return None if any(problem.severity == "error" for problem in fj.check(model)) else model
