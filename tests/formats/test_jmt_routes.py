"""JMT's routing, fork and join strategies: what each becomes, and that an export opens as the same model."""

import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats.opening import read
from tests.formats import jmt_text as jmt
from tests.networks import changed, exp, fan_out
from tests.simulation.test_routing import overflowing, parallel
from tests.simulation.test_subsets_and_quotas import guarded

CLASSES = '<userClass name="A" type="open"/><userClass name="B" type="open"/>'
ROUTING, FORK, JOIN = (f"{jmt.NET}{kind}Strategies." for kind in ("Routing", "Fork", "Join"))


@pytest.fixture
def opened(tmp_path):
    def of(nodes, links):
        path = tmp_path / "model.jsimg"
        path.write_text(jmt.document(nodes | {"Out": jmt.SINK}, links, CLASSES), encoding="ISO-8859-1")
        return read(path)

    return of


def edges_from(network, name, *keys):
    return [tuple(getattr(edge, key) for key in ("to", *keys)) for edge in network.edges if edge.from_ == name]


def routed(opened, strategy, second=None, **settings):
    """Q chooses among X, Y and Z for class A and, with a `second` strategy, for class B."""
    ends = dict.fromkeys("XYZ", jmt.station(jmt.exp(2), **settings))
    arrivals = {"A": jmt.exp(1)} | ({"B": jmt.exp(1)} if second else {})
    chooser = jmt.station(jmt.exp(4), exit=jmt.router(A=strategy, B=second or "RandomStrategy"))
    return opened({"In": jmt.source(**arrivals), "Q": chooser, **ends}, "In>Q Q>X Q>Y Q>Z X>Out Y>Out Z>Out")


def power(k, memory):
    return jmt.part(ROUTING + "PowerOfKRoutingStrategy", jmt.value("k", k), jmt.value("withMemory", memory))


@pytest.mark.parametrize(
    ("strategy", "settings", "routing", "warning"),
    [
        ("FastestServiceRoutingStrategy", {}, "fastest_service", "last visit"),
        ("ShortestResponseTimeRoutingStrategy", {}, "shortest_response", "last visit"),
        ("LeastUtilizationRoutingStrategy", {}, "least_utilized", None),
        ("LeastUtilizationRoutingStrategy", {"kind": "PSServer", "servers": 2}, "least_utilized", None),
        ("LeastUtilizationRoutingStrategy", {"servers": 2}, "free_server", "rounds the share in use down"),
        ("LeastUtilizationRoutingStrategy", {"kind": "Delay"}, "shortest_queue", None),
        (power(2, "true"), {}, "power_of_k_memory", None),
        (power(3, "true"), {}, "shortest_queue", None),
        (power(2, "false"), {}, "shortest_queue", "choose the routing power_of_k"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else None,
)
def test_a_strategy_becomes_the_routing_that_jmts_engine_follows(opened, strategy, settings, routing, warning):
    network, warnings = routed(opened, strategy, **settings)[:2]
    assert network.by_id["Q"].routing == routing
    assert [warning in text for text in warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("strategy", "settings", "message"),
    [
        ("FastestServiceRoutingStrategy", {"kind": "PSServer"}, "share or interrupt their servers"),
        (power(0, "true"), {}, "k = 0, which is not a positive whole number"),
        ("LoadDependentRoutingStrategy", {}, "has no range that begins at 1"),
    ],
    ids=["fastest", "power", "load"],
)
def test_what_would_mean_something_else_is_refused(opened, strategy, settings, message):
    with pytest.raises(fj.ModelError, match=message):
        routed(opened, strategy, **settings)


def test_routing_by_load_stays_at_its_station_while_another_class_compares_queues(opened):
    def band(start, **chances):
        return jmt.part(
            "x.Band", jmt.value("from", start), jmt.chances("stationName", "EmpiricalEntryArray", **chances)
        )

    by_load = jmt.part(
        ROUTING + "LoadDependentRoutingStrategy", jmt.part("x.Band", band(4, Y=0.25, Z=0.75), band(1, X=1))
    )
    network = routed(opened, by_load, power(1, "true")).network
    assert [(network.by_id[n].routing, network.by_id[n].choices) for n in ("Q", "Q (B)")] == [
        ("by_count", 2),
        ("power_of_k_memory", 1),
    ]
    assert edges_from(network, "Q", "from_count", "probability", "classes") == [
        ("X", 1, 1, ("A",)),
        ("Y", 4, 0.25, ("A",)),
        ("Z", 4, 0.75, ("A",)),
        ("Q (B)", 1, 1, ("B",)),
    ]


def test_routing_that_switches_class_says_how_jobs_are_counted(opened):
    def path(to, chance, **classes):
        switches = jmt.chances("className", "EmpiricalEntryArray", **classes)
        return jmt.part("x.Path", jmt.value("stationName", to), jmt.value("probability", chance), switches)

    paths = jmt.part("x.Path", path("X", 0.5, A=0.2, B=0.8), path("Y", 0.5, A=1, B=0), path("Z", 0, A=0, B=0))
    network, warnings = routed(opened, jmt.part(ROUTING + "ClassSwitchRoutingStrategy", paths))[:2]
    assert edges_from(network, "Q", "probability", "becomes") == [("X", 0.1, None), ("X", 0.4, "B"), ("Y", 0.5, None)]
    assert ["JMT reports a job under the class in which it ends" in text for text in warnings] == [True]
    assert fj.solve(network, "exact").final_classes["B"].throughput == pytest.approx(0.4)


def by_class(a, b):
    lists = {"Classes": "AB", "Numbers": (a, b)}
    return [jmt.part("java.lang.String", *(jmt.value("", x) for x in own), name=key) for key, own in lists.items()]


def guard(a, b):
    return jmt.part(JOIN + "GuardJoin", *by_class(a, b))


def subset(**chances):
    return jmt.part(FORK + "CombFork", jmt.chances("Number of Branches", **chances))


def switching(**paths):
    entries = (jmt.part("x.Path", jmt.value("stationName", to), *by_class(*own)) for to, own in paths.items())
    return jmt.part(FORK + "MultiBranchClassSwitchFork", jmt.part("x.Path", *entries))


def forked(opened, forks, joins):
    fork = jmt.fork(jmt.value("isSimplifiedFork", "false", "parameter"), jmt.per_class(jmt.NET + "ForkStrategy", forks))
    join = jmt.section("Join", jmt.per_class(jmt.NET + "JoinStrategy", joins)) + jmt.section("ServiceTunnel")
    nodes = {"In": jmt.source(**dict.fromkeys(forks, jmt.exp(0.1))), "F": fork, "J": join + jmt.router()}
    return opened(nodes | dict.fromkeys("XYZ", jmt.station(jmt.exp(2))), "In>F F>X F>Y F>Z X>J Y>J Z>J J>Out")


def test_a_fork_that_switches_class_and_its_guard(opened):
    network, warnings = forked(opened, {"A": switching(X=(2, 3), Y=(0, 1), Z=(0, 0))}, {"A": guard(1, 2)})[:2]
    assert edges_from(network, "F", "count", "becomes") == [("X", 2, None), ("X", 3, "B"), ("Y", 1, "B")]
    assert (network.by_id["J"].required_by_class, warnings) == ({"A": 1, "B": 2}, ())


@pytest.mark.parametrize(
    ("joins", "required", "required_by_class"),
    [
        ({"A": guard(2, 0), "B": guard(0, 3)}, None, None),
        ({"A": guard(1, 0), "B": guard(0, 0)}, 1, None),
        ({"A": guard(2, 0), "B": guard(0, 2)}, 2, None),
        ({"A": jmt.part(JOIN + "PartialJoin", jmt.value("numRequired", 1))}, None, {"A": 1}),
    ],
)
def test_subsets_and_quorums_by_class_take_the_simplest_settings(opened, joins, required, required_by_class):
    network = forked(opened, {"A": subset(_2=1), "B": subset(_1=0, _3=1)}, joins).network
    assert network.by_id["F"].subset_by_class == {"A": (0, 1), "B": (0, 0, 1)}
    assert (network.by_id["J"].required, network.by_id["J"].required_by_class) == (required, required_by_class)


@pytest.mark.parametrize(
    ("forks", "joins", "message"),
    [
        ({"A": subset(_4=1)}, {}, "a subset of from 1 to 3"),
        ({"A": subset(_1=0.5, _2=0.5)}, {"A": guard(2, 0)}, "2 fragments of class 'A', which 'F' does not always"),
        ({"A": subset(_3=1)}, {"A": guard(1, 1)}, "1 fragments of class 'B'"),
        (dict.fromkeys("AB", switching(X=(3, 0))), {"A": guard(1, 0), "B": guard(2, 0)}, "their parent's class"),
    ],
    ids=["too many", "too few", "absent", "by parent"],
)
def test_a_fork_or_join_that_cannot_be_honoured_is_refused(opened, forks, joins, message):
    with pytest.raises(fj.ModelError, match=message):
        forked(opened, forks, joins)


def among(routing, choices=2, **settings):
    stations = [fj.Station(f"S{rate}", exp(rate), **settings) for rate in (1, 2, 3)]
    return parallel(stations, 2, routing=routing, choices=choices)


EXPORTED = {
    "memory": among("power_of_k_memory", 1),
    "free server": among("free_server", servers=2),
    "utilization": among("least_utilized"),
    "service": among("fastest_service"),
    "response": among("shortest_response"),
    "count": overflowing(),
    "subset": changed(fan_out(exp(1), exp(2), exp(3), required=2), "F", subset=(0, 0.25, 0.75)),
    "guard": guarded({"a": 1, "b": 2}),
}


@pytest.mark.parametrize("name", EXPORTED)
def test_export_then_import_keeps_the_settings_and_the_results(name, tmp_path):
    model = EXPORTED[name]
    fj.export(model, tmp_path / "model.jsimg")
    again = read(tmp_path / "model.jsimg").network
    for node in model.nodes:
        for key in ("routing", "choices", "subset", "required", "required_by_class"):
            assert getattr(again.by_id[node.id], key, None) == getattr(node, key, None)
    ours, theirs = (fj.solve(own, "simulation", jobs=100_000, seed=1).figure("mean") for own in (model, again))
    assert abs(ours.value - theirs.value) < 2 * (ours.half_width + theirs.half_width) < 0.15 * ours.value


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (among("power_of_k"), "JMT's Power of k looks at them all"),
        (among("least_utilized", servers=2), "JMT counts differently"),
        (among("fastest_service", discipline="ps"), "JMT measures differently"),
        (changed(fan_out((exp(1), {"count": 2}), exp(1)), "F", subset=(1,)), "one fragment for each"),
        (changed(guarded({"a": 1}), "F", subset=(0, 1)), "does not always make"),
    ],
    ids=["power", "utilization", "service", "subset", "guard"],
)
def test_what_jmt_would_run_differently_is_not_exported(model, message, tmp_path):
    with pytest.raises(fj.ForkJoinError, match=message):
        fj.export(model, tmp_path / "model.jsimg")
