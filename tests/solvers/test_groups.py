"""The analytic solvers' figures for groups."""

import math
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.solvers import infinite_server, refusals
from tests.features import SHAPES
from tests.networks import changed, delay, exp, fan_out, network, retried, series


def grouped(model, *nodes, **settings):
    return replace(model, groups=[*model.groups, fj.Group("G", nodes, **settings)])


@pytest.mark.parametrize("shape", SHAPES)
def test_a_group_round_a_station_has_its_figures_and_changes_nothing(shape):
    plain, model = SHAPES[shape], grouped(SHAPES[shape], "S")
    reasons = refusals(compile_network(model))
    assert reasons == refusals(compile_network(plain))
    for method in (method for method, why in reasons.items() if not why and method not in ("auto", "simulation")):
        result = fj.solve(model, method)
        others = {name: own for name, own in result.groups.items() if name != "G"}
        assert replace(result, groups=others).to_dict() == fj.solve(plain, method).to_dict()
        group, station = result.groups["G"], result.nodes["S"]
        assert (group.throughput, group.failure_probability, group.mean_count) == pytest.approx(
            (station.throughput, station.loss_probability, station.mean_count)
        )
        assert group.response_time.mean == pytest.approx(station.response_time.mean)
        assert group.response_time.p99 == pytest.approx(station.response_time.p99)


def test_a_call_lasts_from_the_edge_in_to_the_edge_out():
    inner = [fj.Uniform(0, 1), fj.Lognormal(mean=1, cv=0.5)]
    group = fj.solve(grouped(series(exp(1), *inner, exp(2)), "S1", "S2")).groups["G"]
    assert group.response_time.p99 == pytest.approx(fj.solve(series(*inner)).response_time.p99)
    assert (group.throughput, group.mean_count) == pytest.approx((1, 1.5))


def test_a_loop_inside_is_one_call_and_a_loop_outside_is_several():
    inside = fj.solve(grouped(retried(exp(1), 0.5), "S")).groups["G"]
    assert (inside.throughput, inside.response_time.p50) == pytest.approx((1, 2 * math.log(2)))
    edges = [("in", "S"), ("S", "T", {"probability": 0.5}), ("S", "out", {"probability": 0.5}), ("T", "S")]
    outside = fj.solve(grouped(network([delay("S", exp(1)), delay("T", exp(1))], edges), "S")).groups["G"]
    assert (outside.throughput, outside.response_time.p50) == pytest.approx((2, math.log(2)))


def test_fragments_make_calls_of_their_own_only_if_they_were_made_outside():
    model = fan_out((exp(1), {"count": 3}), exp(2))
    branch = fj.solve(grouped(model, "S0")).groups["G"]
    assert (branch.throughput, branch.response_time.mean) == pytest.approx((3, 1))
    for nodes in (["F", "J"], ["F", "S0", "J"], ["F", "S0", "S1", "J"]):
        result = fj.solve(grouped(model, *nodes))
        assert result.groups["G"].throughput == pytest.approx(1)
        assert result.groups["G"].response_time.p99 == pytest.approx(result.response_time.p99)


def test_calls_that_may_be_cancelled_are_left_out():
    model = fan_out(exp(1), exp(2), required=1, cancel=True)
    assert not fj.solve(grouped(model, "S0"), "exact").groups
    assert fj.solve(grouped(model, "F", "S0", "S1", "J"), "exact").groups["G"].mean_count == pytest.approx(1 / 3)


def test_a_group_holds_all_the_copies_of_its_station():
    result = fj.solve(grouped(changed(SHAPES["finite queue"], "S", copies=3), "S", copies=2))
    assert result.groups["G"].mean_count == pytest.approx(3 * result.nodes["S"].mean_count)
    assert result.groups["G"].throughput == pytest.approx(result.throughput / 2)


def test_a_network_of_means_gives_a_group_s_means():
    group = fj.solve(grouped(changed(SHAPES["tandem"], "S", discipline="ps"), "S", "T"), "exact").groups["G"]
    assert (group.response_time.mean, group.response_time.p99) == (pytest.approx(1 / 1.4 + 1 / 2.4), None)
    assert not fj.solve(grouped(SHAPES["closed"], "S", "T"), "exact").groups


def test_a_slow_group_loses_its_percentiles_and_leaves_the_method_alone(monkeypatch):
    monkeypatch.setattr(infinite_server, "GROUP_SECONDS", 1e-6)
    model = grouped(series(fj.Uniform(0, 1), fj.Uniform(0, 2), exp(1)), "S0", "S1")
    result = fj.solve(model)
    assert (result.method, result.groups["G"].response_time.mean) == ("exact", pytest.approx(1.5))
    assert result.groups["G"].response_time.p50 is None
    assert "'G' have no percentiles" in result.warnings[0]
    assert fj.solve(model, "exact").groups["G"].response_time.p50 == pytest.approx(1.5)


def test_closed_jobs_that_never_leave_a_group_count_as_present():
    model = fj.Network(
        classes=[fj.JobClass("open"), fj.JobClass("closed", population=6, reference="think")],
        nodes=[
            fj.Source("in", arrivals=fj.Poisson(rate=0.5), class_="open"),
            fj.Station("think", service=exp(1), servers="infinite"),
            fj.Station("S", service=exp(1), servers="infinite"),
            fj.Sink("out"),
        ],
        edges=[
            fj.Edge("in", "S"),
            fj.Edge("think", "S"),
            fj.Edge("S", "think", classes=["closed"]),
            fj.Edge("S", "out", classes=["open"]),
        ],
    )
    group = fj.solve(grouped(model, "think", "S"), "exact").groups["G"]
    assert (group.mean_count, group.throughput) == pytest.approx((6.5, 0.5))
