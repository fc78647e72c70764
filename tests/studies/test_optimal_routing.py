"""Routing probabilities by an exact solver, and which of them are a choice."""

from dataclasses import replace

import numpy as np
import pytest

import forkjoin_studio as fj
from tests.networks import balancer, changed, closed, delay, exp, network, retried


def square_root_allocation(rates, arrivals):
    """The probabilities with the least mean over M/M/1 queues, whose rates fall: spare capacity goes with √rate."""
    for used in range(len(rates), 0, -1):
        own = np.array(rates[:used], dtype=float)
        flows = own - np.sqrt(own) * (own.sum() - arrivals) / np.sqrt(own).sum()
        if flows.min() > 0:
            break
    return [*flows / arrivals, *[0] * (len(rates) - used)]


def chance(probability):
    return {"probability": probability}


@pytest.mark.parametrize(
    ("rates", "arrivals"), [([4, 1], 3), ([4, 2, 1], 6.9), ([8, 4, 2, 1, 0.3], 4), ([9, 1], 0.5), (range(7, 0, -1), 20)]
)
def test_parallel_queues_get_the_square_root_allocation(rates, arrivals):
    found = fj.optimize(balancer(map(exp, rates), arrivals), routing=True)
    best = square_root_allocation(list(rates), arrivals)
    assert list(found.routing["in"].values()) == pytest.approx(best, abs=2e-4)
    assert [own == 0 for own in found.routing["in"].values()] == [own == 0 for own in best]
    assert found.after == pytest.approx(sum(p / (rate - p * arrivals) for p, rate in zip(best, rates, strict=True)))
    assert (found.accuracy, found.significant, found.to_dict()["weights"]) == ("exact", True, {})


def test_a_percentile_of_the_example():
    model = fj.load_example("unequal-servers")
    found = fj.optimize(model, "p99", routing="balancer")
    a, b = np.meshgrid(np.linspace(0.6, 0.9, 301), np.linspace(0.1, 0.3, 201))
    a, b = a[a + b <= 1], b[a + b <= 1]
    shares = np.array([a, b, 1 - a - b])
    spare = np.maximum(np.array([[0.25], [0.1], [0.05]]) - 0.24 * shares, 0)
    assert (shares * np.exp(-spare * found.after)).sum(axis=0).min() == pytest.approx(0.01, rel=1e-3)
    assert found.routing["balancer"]["new"] > fj.optimize(model, routing=True).routing["balancer"]["new"] > 0.625


def test_a_closed_network():
    stations = [delay("think", exp(1)), fj.Station("A", exp(3)), fj.Station("B", exp(1))]
    edges = [("think", "A", chance(0.5)), ("think", "B", chance(0.5)), ("A", "think"), ("B", "think")]
    model = closed(stations, edges, users=6)
    found = fj.optimize(model, routing=True)
    grid = (fj.with_parameter(model, "think->A/probability", p) for p in np.linspace(0.6, 1, 41))
    least = min(fj.solve(own, "exact").response_time.mean for own in grid)
    assert least * 0.999 < found.after <= least


SERVICE = network(
    [fj.Station(name, exp(rate)) for name, rate in (("cache", 50), ("front", 50), ("A", 4), ("B", 1), ("check", 50))],
    [
        *[("in", "cache"), ("cache", "out", chance(0.3)), ("cache", "front", chance(0.7))],
        *[("front", "A", chance(0.45)), ("front", "B", chance(0.45)), ("front", "out", chance(0.1))],
        *[("A", "check"), ("B", "check"), ("check", "front", chance(0.2)), ("check", "out", chance(0.8))],
    ],
    rate=4,
)


@pytest.mark.parametrize("routing", [True, "front"])
def test_hit_rates_retries_and_rejections_are_left_alone(routing):
    found = fj.optimize(SERVICE, routing=routing)
    moved = [new for old, new in zip(SERVICE.edges, found.network.edges, strict=True) if old != new]
    assert [(edge.from_, edge.to) for edge in moved] == [("front", "A"), ("front", "B")]
    best = square_root_allocation([4, 1], 4 * 0.7 * 0.9 / (1 - 0.9 * 0.2))
    assert [edge.probability for edge in moved] == pytest.approx(0.9 * np.array(best), abs=2e-4)
    assert any("'front' was taken to be" in text for text in found.warnings) == (routing is True)


def test_each_class_has_its_own_routing():
    nodes = [fj.Source(name, fj.Poisson(1.5), class_=name) for name in ("in", "more")]
    nodes += [delay("lb", exp(100)), fj.Station("A", exp(4)), fj.Station("B", exp(1))]
    edges = [("lb", to, {"classes": [name], "probability": 0.5}) for name in ("in", "more") for to in "AB"]
    edges += [("in", "lb"), ("more", "lb"), ("A", "out"), ("B", "out")]
    found = fj.optimize(network(nodes, edges, classes=[fj.JobClass("in"), fj.JobClass("more")]), routing="lb")
    to_a = (found.routing["lb [in]"]["A"] + found.routing["lb [more]"]["A"]) / 2
    assert to_a == pytest.approx(square_root_allocation([4, 1], 3)[0], abs=2e-4)


def forked(weight):
    """The balancer's jobs are then split over two delays."""
    nodes = [fj.Divider("F", "J"), fj.Integrator("J"), delay("X", fj.Deterministic(1)), delay("Y", fj.Deterministic(3))]
    nodes += [delay(name, exp(rate), load_dependent=True) for name, rate in (("A", 4), ("B", 1))]
    edges = [("in", "A", chance(0.9)), ("in", "B", chance(0.1)), "AF", "BF", "XJ", "YJ", ("J", "out")]
    return network(nodes, [*edges, *(("F", to, {"weight": weight}) for to in "XY")], rate=2.5)


@pytest.mark.parametrize(("weight", "weights", "after"), [(0.5, True, 0.75), (0.5, False, 0.5), (None, True, None)])
def test_weights_are_tuned_too_unless_they_are_kept_or_absent(weight, weights, after):
    found = fj.optimize(forked(weight), routing=True, weights=weights)
    assert found.network.edges[-2].weight == (after and pytest.approx(after, abs=5e-3))
    assert found.routing["in"]["A"] == pytest.approx(square_root_allocation([4, 1], 2.5)[0], abs=0.01)


def test_formulas_give_way_with_a_warning():
    model = replace(balancer([exp(4), exp(1)], 3, ["= p", "= 1 - p"]), variables={"p": 0.7})
    found = fj.optimize(model, routing="in")
    assert found.warnings == ("The best probabilities are numbers, and take the place of their formulas.",)


TWO = balancer([exp(4), exp(1)], 3)


@pytest.mark.parametrize(
    ("model", "settings", "words"),
    [
        (TWO, {}, "ask for the routing at 'in'"),
        (TWO, {"routing": ["inn"]}, "no node 'inn'"),
        (TWO, {"routing": "S0"}, "'S0' has no routing to tune"),
        (TWO, {"routing": 3}, "routing must be"),
        (TWO, {"weights": False}, "Nothing is to be tuned"),
        (changed(TWO, "in", routing="round_robin"), {"routing": "in"}, "by probability"),
        (retried(exp(1), 0.2), {"routing": "S"}, "retry is no choice"),
        (retried(exp(1), 0.2), {"routing": True}, "No node chooses"),
        (balancer([exp(4), exp(1)], 3, servers="infinite"), {"routing": True}, "Name the nodes to tune, out of 'in'"),
    ],
)
def test_refusals(model, settings, words):
    with pytest.raises(fj.MethodError, match=words):
        fj.optimize(model, **settings)


def test_no_probabilities_are_stable():
    with pytest.raises(fj.ModelError, match=r"No probabilities are stable.*1\.2"):
        fj.optimize(balancer([exp(4), exp(1)], 6), routing=True)
