"""JMT's queue strategies and its load-dependent service."""

import math
from xml.etree import ElementTree

import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats import opening
from forkjoin_studio.formats.jmt.expressions import formula_of
from forkjoin_studio.model.disciplines import DISCIPLINE_WORDS, WEIGHTED
from forkjoin_studio.model.expressions import value_of
from tests import networks
from tests.formats import jmt_text as j


@pytest.fixture
def read(tmp_path):
    def opened(*settings, put="TailStrategy", kind="Server", times=None, servers=1, size=-1, priority=0):
        service = j.per_class(j.NET + "ServiceStrategy", times or {"A": j.exp(4), "B": j.exp(8)})
        server = j.section(kind, j.value("maxJobs", servers, "parameter"), service, *settings)
        nodes = {
            "in": j.source(A=j.exp(1), B=j.exp(1)),
            "Q": j.line(size, put=put) + server + j.router(),
            "out": j.SINK,
        }
        classes = f'<userClass name="A" type="open"/><userClass name="B" type="open" priority="{priority}"/>'
        (tmp_path / "model.jsimg").write_text(j.document(nodes, "in>Q Q>out", classes))
        found = opening.read(tmp_path / "model.jsimg")
        return found.network.by_id["Q"], found.warnings

    return opened


def strategies(family, java, name=""):
    return j.per_class(j.NET + family, dict.fromkeys("AB", j.part(f"x.{java}")), name)


def weights(**given):
    return j.per_class("java.lang.Double", {key: j.value("w", w) for key, w in given.items()}, "serviceWeights")


def by_load(*ranges):
    """A range is its start, the expression of its mean, and perhaps a law."""
    entries = []
    for start, mean, *law in ranges:
        inner = "".join(ElementTree.tostring(part, "unicode") for part in ElementTree.fromstring(*law or [j.exp(1)]))
        entries.append(j.part("x.LDParameter", j.value("from", start), inner, j.value("function", mean)))
    return j.part("x.LoadDependentStrategy", j.part("x.LDParameter", *entries))


@pytest.mark.parametrize("name", ["sjf", "ljf", "sept", "lept"])
def test_an_order_with_priorities_that_never_act_is_the_plain_one(read, name):
    java = f"{name.upper()}Strategy"
    assert read(put=java, priority=3)[0].discipline == read(put=java + "Priority")[0].discipline == name
    with pytest.raises(fj.ModelError, match=f"{java}Priority, among classes of different priorities"):
        read(put=java + "Priority", priority=3)


@pytest.mark.parametrize(
    ("java", "priority", "discipline"),
    [
        ("FCFSPRStrategyPriority", 3, "preemptive"),
        ("FCFSPRStrategyPriority", 0, "fcfs"),
        ("FCFSPRStrategy", 3, "fcfs"),
        ("LCFSPRStrategy", 3, "lcfs_pr"),
        ("SRPTStrategyPriority", 0, "srpt"),
    ],
)
def test_a_preemptive_server(read, java, priority, discipline):
    own = strategies("QueuePutStrategy", java, "PreemptiveStrategy")
    for settings in ([], [own], [j.part("java.util.HashMap", own, name="advancedFeatures", tag="parameter")]):
        assert read(*settings, put=java, kind="PreemptiveServer", priority=priority)[0].discipline == discipline


def test_a_server_that_preempts_otherwise_than_its_queue_orders_is_refused(read):
    with pytest.raises(fj.ModelError, match="not how its server preempts"):
        read(strategies("QueuePutStrategy", "LCFSPRStrategy"), put="SRPTStrategy", kind="PreemptiveServer")
    with pytest.raises(fj.ModelError, match="not how its server preempts"):
        read(put="SRPTStrategy")


def test_sharing(read):
    def shared(java, *settings, **options):
        station, _ = read(strategies("PSStrategy", java), *settings, kind="PSServer", **options)
        return station.discipline, station.weight_by_class

    ranked, limit = j.value("PSPriorityUsed", "true", "parameter"), j.value("maxRunning", 3, "parameter")
    assert shared("DPSStrategy", weights(A=1, B=4)) == ("dps", {"B": 4})
    assert shared("GPSStrategyPriority", ranked) == ("gps", None)
    assert shared("DPSStrategy", weights(A=2, B=2)) == shared("EPSStrategy", weights(A=1, B=4)) == ("ps", None)
    assert (shared("EPSStrategy", limit, size=3)[0], shared("EPSStrategy", limit, servers=3)[0]) == ("ps", "fcfs")
    for settings, options, words in (
        (["EPSStrategyPriority", ranked], {"priority": 1}, "different priorities"),
        (["EPSStrategy", limit], {}, "limited processor sharing"),
        (["DPSStrategy", weights(A=1, B=0)], {}, "class 'B' a service weight"),
        (["QBPSStrategy"], {}, "QBPS"),
    ):
        with pytest.raises(fj.ModelError, match=words):
            shared(*settings, **options)


def test_a_shared_station_has_the_servers_of_its_type(read):
    typed = j.part("java.lang.Integer", j.value("count", 4), name="serversPerServerType", tag="parameter")
    station, [warning] = read(typed, kind="PSServer", servers=2)
    assert (station.servers, "4 in its server type" in warning) == (4, True)
    assert (read(typed, servers=2)[0].servers, read(typed, kind="PSServer", servers=4)[1]) == (2, ())


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1/2n", 2),
        ("2 sqrt(n) - -1", 5),
        ("1/log(25n)", 0.5),
        ("LN(e^n) * log2(n)", 8),
        ("abs(1-n)^2^0.5", 3 ** math.sqrt(2)),
        ("1.5e-1*pi", 0.15 * math.pi),
    ],
)
def test_an_expression_means_what_it_does_in_jmt(expression, value):
    assert value_of(formula_of(expression), {"n": 4}) == pytest.approx(value)


def test_load_dependent_service_is_a_speed_that_is_fixed_at_the_start(read):
    times = {"A": by_load((4, "0.1"), (1, "0.4/n")), "B": by_load((1, "0.2/n"), (4, "null", j.exp(20)))}
    station, warnings = read(times=times)
    assert (station.speed_by_count, station.speed_at_start, warnings) == ((1, 2, 3, 4), True, ())
    assert station.service_by_class == {"A": fj.Exponential(mean=0.4), "B": fj.Exponential(mean=0.2)}
    endless = dict.fromkeys("AB", by_load((1, "1/n")))
    assert read(times=endless, size=3)[0].speed_by_count == (1, 2, 3)
    assert "over 1,000 present" in read(times=endless)[1][0]
    assert not read(times={"A": by_load((1, "0.1")), "B": j.exp(5)})[0].speed_at_start


@pytest.mark.parametrize(
    ("time", "words"),
    [
        (by_load((1, "__import__('os')")), "uses '__import__'"),
        (by_load((1, "rand(n)")), "uses 'rand'"),
        (by_load((1, "0,5")), "uses ','"),
        (by_load((1, "2*sqrt")), "without brackets"),
        (by_load((1, "1/(n-1)")), "for n = 1 divides by zero"),
        (by_load((1, "3-n")), "for n = 3 is not above 0"),
        (by_load((1, "9^9^9^9")), "the limit"),
        (by_load((1, "(" * 400 + "n" + ")" * 400)), "limit"),
        (by_load((1, "1/n")), "a different way for each class"),
        (by_load((1, "1"), (2, "1", j.law("DeterministicDistr", t=1))), "distribution changes with the load"),
        (by_load((1, "1", j.law("Uniform", min=0, max=1))), "not exponential, Erlang or deterministic"),
        (by_load(), "without any range"),
    ],
    ids=lambda value: value[:20],
)
def test_other_load_dependent_service_is_refused(read, time, words):
    with pytest.raises(fj.ModelError, match=words):
        read(times={"A": time, "B": j.exp(5)})


def two_classes(**settings):
    arrivals, classes = fj.PoissonByClass({"a": 0.5, "b": 0.75}), [fj.JobClass("a", priority=1), fj.JobClass("b")]
    services = {"a": fj.Erlang(phases=2, mean=1), "b": networks.exp(2)}
    return networks.queue(None, arrivals, classes=classes, service_by_class=services, servers=2, **settings)


@pytest.mark.parametrize(
    "settings",
    [
        *({"discipline": name, "weight_by_class": {"b": 3} if name in WEIGHTED else None} for name in DISCIPLINE_WORDS),
        {"speed_by_count": [0.5, 2, 4], "speed_at_start": True},
    ],
    ids=[*DISCIPLINE_WORDS, "speeds"],
)
def test_export_then_import_keeps_the_results(settings, tmp_path):
    model = two_classes(**settings)
    fj.export(model, tmp_path / "a.jsimg")
    before, after = (fj.solve(m, "simulation", jobs=3000, seed=1) for m in (model, fj.load(tmp_path / "a.jsimg")))
    for name in "ab":
        assert after.classes[name].response_time.mean == pytest.approx(before.classes[name].response_time.mean)


def test_an_exported_preemptive_server_has_its_strategies(tmp_path):
    fj.export(two_classes(discipline="preemptive"), tmp_path / "a.jsimg")
    server = ElementTree.parse(tmp_path / "a.jsimg").find(".//section[@className='PreemptiveServer']")
    assert [part.get("name") for part in server] == [
        "maxJobs",
        "numberOfVisits",
        "ServiceStrategy",
        "PreemptiveStrategy",
    ]
    assert [part.get("name") for part in server[3].iter("subParameter")] == ["FCFSPRStrategyPriority"] * 2


def test_a_speed_that_changes_during_a_service_is_not_exported(tmp_path):
    with pytest.raises(fj.ForkJoinError, match=r"'speed_by_count' .*'S'"):
        fj.export(two_classes(speed_by_count=[1, 2]), tmp_path / "a.jsimg")
