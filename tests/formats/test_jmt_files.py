"""The ways in which JMT's versions, and other programs, spell a model."""

import pytest

import forkjoin_studio as fj
from tests.formats import jmt_text as j

TWO = '<userClass name="A" type="open"/><userClass name="B" type="open"/>'


def single(queue, arrivals=None, **settings):
    return j.document({"in": arrivals or j.source(A=j.exp(1)), "Q": queue, "out": j.SINK}, "in>Q Q>out", **settings)


@pytest.mark.parametrize("entries", ["<refClass>A</refClass><refClass>B</refClass>{0}", "{0}{0}"])
def test_classes_share_the_entry_after_their_names_or_take_them_in_order(tmp_path, entries):
    shared = j.part("x.EmpiricalStrategy", j.chances("stationName", Q=0.9, R=0.1))
    routing = f'<parameter array="true" classPath="x.RoutingStrategy">{entries.format(shared)}</parameter>'
    nodes = {
        "in": j.source(A=j.exp(1), B=j.exp(2)),
        "X": j.line() + j.section("ServiceTunnel") + j.section("Router", routing),
        "Q": j.station(j.exp(9)),
        "R": j.station(j.exp(9)),
        "out": j.SINK,
    }
    network = j.opened(tmp_path, j.document(nodes, "in>X X>Q X>R Q>out R>out", TWO)).network
    assert network.by_id["in"].arrivals == fj.PoissonByClass({"A": 1, "B": 2})
    assert fj.solve(network, "exact").nodes["Q"].arrival_rate == pytest.approx(2.7)


def with_features(vacation="NoVacationStrategy", servers_taken=1):
    features = j.part(
        "java.util.HashMap",
        j.per_class("java.lang.Integer", {"A": j.value("n", servers_taken)}, "classParallelism", "subParameter"),
        j.part("java.lang.String", j.value("serverTypesNames", "Type 1"), name="serverNames"),
        j.value("schedulingPolicy", "ALIS (Assign Longest Idle Server)"),
        j.part(f"x.{vacation}", name="vacationStrategy"),
        name="advancedFeatures",
        tag="parameter",
    )
    times = j.per_class(j.NET + "ServiceStrategy", {"A": j.exp(2)})
    return single(j.line() + j.section("Server", j.value("maxJobs", 1, "parameter"), times, features) + j.router())


def test_the_advanced_features_of_jmt_1_5_refuse_a_file_only_when_in_use(tmp_path):
    assert fj.solve(j.opened(tmp_path, with_features()).network).response_time.mean == pytest.approx(1)
    with pytest.raises(fj.ModelError, match=r"'Q' uses .*vacation"):
        j.opened(tmp_path, with_features(vacation="BernoulliVacationStrategy"))
    with pytest.raises(fj.ModelError, match="take several servers"):
        j.opened(tmp_path, with_features(servers_taken=2))


def test_an_infinite_rate_takes_no_time(tmp_path):
    assert j.opened(tmp_path, single(j.station(j.exp("Infinity")))).network.by_id["Q"].service == fj.Deterministic(0)
