import math
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from scipy import stats

import forkjoin_studio as fj
from forkjoin_studio.formats import opening
from forkjoin_studio.model.laws import law_of
from tests import networks
from tests.formats import jmt_text as j
from tests.simulation.checks import assert_covers, simulate

SHARED = Path(__file__).parents[3] / "shared" / "data" / "jmt"
TWO = '<userClass name="A" type="open" priority="0"/><userClass name="B" type="open" priority="5"/>'


@pytest.fixture
def read(tmp_path):
    def opened(text, encoding="latin-1"):
        (tmp_path / "model.JSIMG").write_bytes(text.encode(encoding))
        return opening.read(tmp_path / "model.JSIMG")

    return opened


def single(queue, arrivals=None, **settings):
    return j.document({"in": arrivals or j.source(A=j.exp(1)), "Q": queue, "out": j.SINK}, "in>Q Q>out", **settings)


@pytest.mark.parametrize(
    ("name", "numbers", "reference"),
    [
        ("Erlang", {"alpha": 6, "r": 3}, stats.gamma(3, scale=1 / 6)),
        ("GammaDistr", {"alpha": 0.5, "beta": 3}, stats.gamma(0.5, scale=3)),
        ("Pareto", {"alpha": 3, "k": 2}, stats.pareto(3, scale=2)),
        ("Weibull", {"alpha": 2, "r": 1.5}, stats.weibull_min(1.5, scale=2)),
        ("Lognormal", {"mu": -1, "sigma": 0.7}, stats.lognorm(0.7, scale=math.exp(-1))),
        ("Normal", {"mean": 1, "standardDeviation": 2}, stats.truncnorm(-0.5, math.inf, 1, 2)),
        ("Uniform", {"min": 1, "max": 4}, stats.uniform(1, 3)),
        ("HyperExp", {"p": 1, "lambda1": 2, "lambda2": 9}, stats.expon(scale=0.5)),
        ("CoxianDistr", {"lambda0": 2, "lambda1": 2, "phi0": 0}, stats.gamma(2, scale=0.5)),
    ],
)
def test_distributions(read, name, numbers, reference):
    law = law_of(read(single(j.station(j.law(name, **numbers)))).network.by_id["Q"].service)
    assert (law.mean, law.std, law.quantile(0.9)) == pytest.approx(
        (reference.mean(), reference.std(), reference.ppf(0.9))
    )


def test_size_counts_those_in_service_and_the_larger_priority_goes_first(read):
    arrivals = j.source(A=j.exp(1), B=j.exp(1))
    network = read(single(j.station(j.exp(1), 2, size=5, put="TailStrategyPriority"), arrivals, classes=TWO)).network
    assert (network.by_id["Q"].buffer, network.by_id["Q"].position) == (3, (120, 40))
    classes = fj.solve(network).classes
    assert classes["B"].response_time.mean < classes["A"].response_time.mean


def test_settings_without_effect_are_no_obstacle(read):
    idle = j.per_class("x.Impatience", {"A": j.part("x.Impatience", "<value>null</value>")}, "Impatience")
    queue = j.station(
        j.exp(2),
        rule="BAS blocking",
        put="HeadStrategyPriority",
        extra=idle,
        exit=j.router(A="PowerOfKRoutingStrategy"),
    )
    region = '<blockingRegion name="R"><globalConstraint maxJobs="-1"/></blockingRegion>'
    opened = read(single(queue, extra=region))
    assert (opened.network.by_id["Q"].discipline, opened.warnings) == ("lcfs", ())
    waiting = read(single(j.station(j.exp(2), size=3, rule="waiting queue")))
    assert (waiting.network.by_id["Q"].buffer, "waiting queue" in waiting.warnings[0]) == (None, True)


def test_all_that_is_lacking_is_named_in_one_message(read):
    nodes = {
        "in": j.source(A=j.law("Replayer", fileName="trace.txt")),
        "Q": j.station(j.exp(1), size=3, rule="BAS blocking", exit=j.router(A="WeightedRoundRobinStrategy")),
        "R": j.station(
            j.exp(1),
            put="EDFStrategy",
            extra=j.per_class("x.Impatience", {"A": j.part("x.Reneging", j.part("x.Odd"))}, "Impatience"),
        ),
        "F": j.fork(),
        "P": j.section("Storage"),
        "out": j.SINK,
    }
    region = '<blockingRegion name="Zone"><regionNode nodeName="F"/><globalConstraint maxJobs="4"/></blockingRegion>'
    with pytest.raises(fj.ModelError) as refusal:
        read(j.document(nodes, "in>Q Q>R Q>F R>out F>out", extra=region))
    found = [(problem.node, problem.message) for problem in refusal.value.problems]
    wanted = {"in": "Replayer", "P": "Petri", "Zone": "region"}.items()
    for node, words in [*wanted, ("Q", "BAS blocking"), ("Q", "WeightedRoundRobin"), ("R", "EDF"), ("R", "Odd")]:
        assert any(name == node and words in message for name, message in found), words


def test_forks_pair_with_the_first_join_and_count_their_fragments(read):
    path = j.part(
        "x.OutPath",
        j.part("x.E", j.value("stationName", "Q"), j.value("probability", 1), name="outUnitProbability"),
        j.chances("numbers", "JobsPerLinkDis", _1=0.5, _3=0.5),
    )
    strategy = j.per_class(j.NET + "ForkStrategy", {"A": j.part("x.ProbabilitiesFork", j.part("x.OutPath", path))})
    nodes = {
        "in": j.source(A=j.exp(1)),
        "F": j.fork(j.value("jobsPerLink", 2, "parameter")),
        "G": j.fork(
            j.value("jobsPerLink", 9, "parameter"), j.value("isSimplifiedFork", "false", "parameter"), strategy
        ),
        "Q": j.station(j.exp(1), kind="Delay"),
        "K": j.join(),
        "J": j.join(1),
        "out": j.SINK,
    }
    network = read(j.document(nodes, "in>F F>G G>Q Q>K K>J J>out")).network
    assert (network.by_id["F"].integrator, network.by_id["G"].integrator, network.by_id["J"].required) == ("J", "K", 1)
    assert fj.solve(network, "exact").nodes["Q"].arrival_rate == pytest.approx(4)


def test_closed_classes_skip_sinks_and_a_switch_normalises_its_rows(read):
    rows = {
        key: j.per_class("java.lang.Float", {"A": j.value("cell", 1), "B": j.value("cell", 3)}, tag="subParameter")
        for key in "AB"
    }
    switch = j.line() + j.section("ClassSwitch", j.per_class("java.lang.Object", rows, "matrix")) + j.router()
    classes = '<userClass name="A" type="closed" customers="2" referenceSource="Q"/>'
    classes += '<userClass name="B" type="closed" customers="0"/>'
    network = read(
        j.document({"Q": j.station(j.exp(1), size=2), "C": switch, "out": j.SINK}, "Q>C Q>out C>Q", classes)
    ).network
    assert [figures.throughput for figures in fj.solve(network, "exact").classes.values()] == pytest.approx(
        [0.25, 0.75]
    )


def test_each_class_keeps_its_own_routing(read):
    exit = j.router(A="RoundRobinStrategy", B=j.part("x.EmpiricalStrategy", j.chances("stationName", Q=0.8, R=0.2)))
    nodes = {
        "in": j.source(A=j.law("DeterministicDistr", t=1), B=j.exp(2)),
        "X": j.line() + j.section("ServiceTunnel") + exit,
        "Q": j.station(j.exp(9)),
        "R": j.station(j.exp(9)),
        "out": j.SINK,
    }
    network = read(j.document(nodes, "in>X X>Q X>R Q>out R>out", TWO)).network
    assert network.by_id["X (A)"].routing == "round_robin"
    assert_covers(simulate(network), {"nodes/Q/arrival_rate": 2.1, "nodes/R/arrival_rate": 0.9})


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16", "utf-16-le"])
def test_encodings(read, encoding):
    assert (
        "é" in read(single(j.station(j.exp(2))).replace('"out"', '"é"').replace("\n", "\r\n"), encoding).network.by_id
    )


def test_entities_and_truncation(read):
    with pytest.raises(fj.ModelError, match="entities"):
        read('<!DOCTYPE a [<!ENTITY x "y">]><archive>&x;</archive>')
    with pytest.raises(fj.ModelError, match=r"Line 5, column \d+"):
        read(single(j.station(j.exp(2)))[:900])


AB = [fj.JobClass("a", priority=1), fj.JobClass("b", priority=2)]
BOTH = fj.MMAP(D0=[[-0.7]], D={"a": [[0.3]], "b": [[0.4]]})
ROUND_TRIPS = [
    *(networks.queue(law, 0.5) for law in [*networks.OTHER_LAWS, *networks.PHASE_TYPES[:4]] if law.type != "empirical"),
    networks.queue(networks.exp(1), fj.MMPP(Q=[[-1, 1], [2, -2]], rates=[0.2, 2]), servers=2, buffer=3),
    networks.queue(
        fj.PhaseType(alpha=[0.4, 0.6], S=[[-3, 1], [1, -2]]),
        fj.MAP(D0=[[-1, 0], [0, -3]], D1=[[0, 1], [3, 0]]),
        buffer=2,
    ),
    *(networks.queue(networks.exp(1), BOTH, classes=AB, discipline=d) for d in ("priority", "preemptive", "ps")),
    networks.fan_out(networks.exp(1), (networks.exp(2), {"probability": 0.5, "random_count": [0.2, 0.8]})),
    networks.fan_out(networks.exp(1), (networks.exp(2), {"count": 2}), required=2),
    networks.queue(networks.exp(1), fj.PoissonByClass({"a": 0.3, "b": 0.4}), classes=AB, discipline="priority"),
    networks.network(
        [
            networks.delay("S", networks.exp(1), service_by_class={"b": networks.exp(4)}),
            fj.Source("in", fj.Poisson(1), class_="a"),
        ],
        [("in", "S"), ("S", "S", {"classes": ["a"], "becomes": "b"}), ("S", "out", {"classes": ["b"]})],
        classes=AB,
    ),
    fj.Network(
        classes=[fj.JobClass("users", population=4, reference="T")],
        nodes=[networks.delay("T", networks.exp(1)), fj.Station("S", networks.exp(2), servers=2)],
        edges=[fj.Edge("T", "S"), fj.Edge("S", "T")],
    ),
    fj.load_example("osipov-infinite"),
]


@pytest.mark.parametrize("model", ROUND_TRIPS, ids=range(len(ROUND_TRIPS)))
@pytest.mark.filterwarnings("ignore:Jobs change class")
def test_export_then_import_gives_the_same_results(model, tmp_path):
    fj.export(model, tmp_path / "a.jsimg")
    before, after = (fj.solve(network, "exact") for network in (model, fj.load(tmp_path / "a.jsimg")))
    assert after.to_dict()["response_time"] == pytest.approx(before.to_dict()["response_time"], rel=1e-8)
    for name, figures in before.classes.items():
        assert after.classes[name].response_time.mean == pytest.approx(figures.response_time.mean)


@pytest.mark.parametrize("routing", ["round_robin", "shortest_queue"])
def test_routing_by_turns_or_queues_comes_back(routing, tmp_path):
    stations = [fj.Station(name, networks.exp(1), discipline="random") for name in "AB"]
    model = networks.changed(
        networks.network(stations, [("in", "A"), ("in", "B"), ("A", "out"), ("B", "out")]), "in", routing=routing
    )
    fj.export(model, tmp_path / "a.jsimg")
    back = fj.load(tmp_path / "a.jsimg")
    assert (back.by_id["in"].routing, replace(back.by_id["A"], position=None)) == (routing, stations[0])


def test_what_jmt_lacks_is_named(tmp_path):
    model = networks.changed(
        networks.weighted([1, 2], 0.1, [0.5, 0.5], queues=True), "S0", service=fj.Empirical([1, 2])
    )
    with pytest.raises(fj.ForkJoinError, match=r"(?s)weights \('F'\).*'S0' has measured values"):
        fj.export(model, tmp_path / "a.jsimg")
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the shared JMT files")
@pytest.mark.parametrize(
    "name", ["open_1class_1stat_mm1k", "open_1class_3stat_fork", "closed_2class_3stat_switch", "open_3class_4stat"]
)
def test_jmts_own_results_are_reproduced(name):
    path, stored = SHARED / f"{name}.jsimg", {}
    for measure in ElementTree.parse(path).iterfind("results/measure"):
        key = {"Utilization": "utilization", "Number of Customers": "mean_count"}.get(
            measure.get("name").rpartition("_")[2]
        )
        if key and measure.get("referenceStation") and measure.get("finalValue"):
            by_class = stored.setdefault((measure.get("referenceStation"), key), {})
            by_class[measure.get("referenceClass")] = float(measure.get("finalValue"))
    network = fj.load(path)
    nodes = simulate(network, 500_000).nodes
    whole = {
        key: values.get("") or sum(values.values())
        for key, values in stored.items()
        if "" in values or len(values) == len(network.classes)
    }
    assert whole
    assert {(node, key): getattr(nodes[node], key) for node, key in whole} == pytest.approx(whole, rel=0.06)
