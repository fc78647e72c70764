"""The max-plus recursion in its lanes, against the event loop and theory."""

import math

import pytest

import forkjoin_studio as fj
from tests.networks import changed, exp, fan_out, line, network
from tests.simulation.checks import assert_covers, assert_same_figures, on_event_loop, simulate
from tests.simulation.networks_without_loops import for_lanes

pytestmark = pytest.mark.kernel

LANES = "max-plus recursion"


def nested():
    services = {
        "A": exp(2),
        "B": fj.Lognormal(mean=0.9, cv=1),
        "C": fj.Deterministic(1),
        "D": fj.Uniform(0, 1),
        "E": exp(3),
    }
    nodes = [fj.Station(name, service) for name, service in services.items()]
    nodes += [fj.Divider("F", "J"), fj.Integrator("J"), fj.Divider("G", "K"), fj.Integrator("K")]
    edges = [("in", "A"), ("A", "F"), ("F", "B", {"weight": 0.4}), ("F", "G", {"weight": 0.6}), ("B", "J")]
    edges += [("G", "C"), ("G", "D"), ("G", "K"), ("C", "K"), ("D", "K"), ("K", "J"), ("J", "E"), ("E", "out")]
    return changed(network(nodes, edges), "in", arrivals=fj.MMPP(Q=[[-1, 1], [1, -1]], rates=[0.5, 1.5]))


def copied(service, copies, count, rate=0.5, **merge):
    return changed(fan_out((service, {"count": count}), rate=rate, servers=1, **merge), "S0", copies=copies)


def balanced():
    """A cache that some jobs stop at, and unequal servers behind it, one of them a group with copies."""
    nodes = [fj.Station("cache", exp(3)), fj.Station("A", exp(1)), fj.Station("B", fj.Gamma(mean=2, cv=0.5), servers=3)]
    nodes += [fj.Station("C", exp(2)), fj.Station("way", fj.Lognormal(mean=1, cv=1), servers="infinite")]
    edges = [("in", "cache"), *(("cache", to, {"probability": p}) for to, p in (("A", 0.4), ("B", 0.5), ("out", 0.1)))]
    edges += [("A", "C"), ("C", "way"), ("B", "way"), ("way", "out")]
    return network(nodes, edges, 2, groups=[fj.Group("rack", ["A", "C"], copies=2), fj.Group("pool", ["B"])])


FIXED = fj.Deterministic(0.5)
BY_CHANCE = [(exp(2), {"probability": 0.5}), (exp(3), {"probability": 0.3}), (FIXED, {"probability": 0.7})]
MODELS = {
    "nested": nested(),
    "tied": fan_out(FIXED, FIXED, FIXED, servers=1),
    "tied quorum": fan_out(FIXED, FIXED, FIXED, exp(2), servers=1, required=2),
    "fixed in a row": line(fj.Station("A", fj.Deterministic(0.7)), fj.Station("B", fj.Deterministic(0.7))),
    "several servers": fan_out(exp(0.5), fj.Lognormal(mean=2, cv=0.7), servers=3),
    "first of four": fan_out(exp(2), exp(3), exp(1.5), fj.Uniform(0, 1), servers=1, required=1),
    "four of five": fan_out(*map(exp, (2, 3, 1.5, 2.5, 4)), servers=1, required=4),
    "three of eight copies": copied(exp(0.4), 8, 3),
    "two of three of eight": copied(exp(0.4), 8, 3, required=2),
    "branches by chance": fan_out(*BY_CHANCE, rate=2, servers=1),
    "a quorum of branches by chance": fan_out(*BY_CHANCE, rate=2, servers=1, required=2),
    "balanced": balanced(),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_event_loop_gives_the_same_figures(name):
    fast = simulate(MODELS[name], 300_001)
    assert (fast.solver, fast.run.jobs) == (LANES, 300_001)
    assert_same_figures(fast, on_event_loop(MODELS[name], 150_000, seed=2))


@pytest.mark.parametrize("seed", range(4))
def test_the_event_loop_agrees_on_random_networks(seed):
    model = for_lanes(seed)
    fast = simulate(model)
    assert fast.solver == LANES
    assert_same_figures(fast, on_event_loop(model, 100_000, seed=2))


def test_the_threads_change_no_number():
    one, many = (simulate(MODELS["four of five"], None, precision=0.005, threads=n).to_dict() for n in (1, 3))
    assert one == many


def test_a_tandem_has_its_closed_form():
    result = simulate(line(fj.Station("A", exp(1)), fj.Station("B", exp(2)), rate=0.5), 1_000_000)
    assert_covers(
        result,
        {"response_time/mean": 2 + 2 / 3, "response_time/std": math.hypot(2, 2 / 3), "nodes/B/count_pmf/0": 0.75},
    )


@pytest.mark.parametrize(
    "model",
    [
        line(fj.Station("A", exp(3), servers=2), fj.Station("B", exp(3))),
        line(fj.Station("A", exp(3), servers="infinite"), fj.Station("B", exp(3))),
        line(fj.Station("A", exp(3), copies=2), fj.Station("B", exp(3))),
        fan_out((exp(3), {"count": 2}), servers=1),
        fan_out(exp(3), exp(3), servers=1, required=1, cancel=True),
        network(
            [fj.Divider("F", "J"), fj.Integrator("J"), fj.Station("S", exp(3))],
            [("in", "F"), ("F", "S"), ("F", "S"), ("S", "J"), ("J", "out")],
        ),
    ],
)
def test_where_jobs_can_overtake_the_lanes_do_not_run(model):
    assert simulate(model, 10_000).solver != LANES
