"""The simulator against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import forkjoin_studio as fj
from forkjoin_studio.model.laws import law_of
from tests.networks import OTHER_LAWS, PHASE_TYPES, changed, delay, exp, fan_out, line, network, series
from tests.simulation.checks import assert_covers, both_engines, simulate

pytestmark = pytest.mark.kernel

MEAN = "response_time/mean"
CLASSES = [fj.JobClass("high", priority=1), fj.JobClass("low", priority=2)]


def queue(service=None, rate=0.5, **settings):
    return line(fj.Station("S", service or exp(1), **settings), rate=rate)


def test_one_exponential_server():
    node = {"utilization": 0.5, "mean_count": 1, "count_std": math.sqrt(2), "count_pmf/2": 0.125, "throughput": 0.5}
    figures = {MEAN: 2, "response_time/std": 2, "response_time/p99": 2 * math.log(100), "throughput": 0.5}
    assert_covers(simulate(queue()), figures | {f"nodes/S/{name}": value for name, value in node.items()})


@pytest.mark.parametrize("service", [*PHASE_TYPES, *OTHER_LAWS, fj.Gamma(mean=1, cv=0.4)], ids=lambda law: law.type)
def test_each_law_is_drawn_as_stated(service):
    law, drawn = law_of(service), simulate(series(service)).response_time.distribution
    times = law.quantile(np.array([0.05, 0.33, 0.6, 0.9, 0.99, 0.999])) * (1 + 1e-6)
    tails = law.sf(times)
    assert np.all(np.abs(drawn.sf(times) - tails) <= 6 * np.sqrt(tails * (1 - tails) / 200_000) + 2e-5)


def test_two_way_fork_join():
    result = simulate(fan_out(exp(1), exp(1), rate=0.5, servers=1))
    assert_covers(result, {MEAN: 2.875, "nodes/F/last_to_arrive/S0": 0.5, "nodes/J/mean_count": 0.5 * 2 * 0.875})


@pytest.mark.parametrize(("discipline", "second"), [("fcfs", 4), ("lcfs", 8), ("random", 16 / 3)])
def test_the_order_of_service_changes_only_the_spread(discipline, second):
    """`second` is the second moment of the wait in M/M/1 at load 0.5."""
    assert_covers(simulate(queue(discipline=discipline), 1_000_000), {MEAN: 2, "response_time/std": math.sqrt(second)})


@pytest.mark.parametrize(("servers", "mean"), [(1, 2), (2, 1 / (1 - 0.25**2))])
def test_sharing_is_blind_to_the_service_law(servers, mean):
    assert_covers(simulate(queue(fj.Lognormal(mean=1, cv=1.5), discipline="ps", servers=servers)), {MEAN: mean})


@pytest.mark.parametrize(
    ("discipline", "high", "low"),
    [("priority", 1 + 0.35 / 0.7, 1 + 0.35 / 0.21), ("preemptive", 1 + 0.15 / 0.7, 1 / 0.7 + 0.35 / 0.21)],
)
def test_priorities(discipline, high, low):
    arrivals = fj.MMAP(D0=[[-0.7]], D={"low": [[0.4]], "high": [[0.3]]})
    model = line(fj.Station("S", fj.Deterministic(1), discipline=discipline), classes=CLASSES)
    result = simulate(changed(model, "in", arrivals=arrivals))
    assert_covers(
        result, {f"classes/high/{MEAN}": high, f"classes/low/{MEAN}": low, "classes/low/mean_count": 0.4 * low}
    )


def birth_death(births, deaths):
    weights = np.cumprod([1, *np.divide(births, deaths)])
    return weights / weights.sum()


def test_a_buffer_and_joining_probabilities():
    model = line(
        fj.Station("S", exp(1), servers=2, buffer=2, join_probability={"high": [0.8, 0.5]}), rate=2, classes=CLASSES[:1]
    )
    pmf = birth_death([2, 2, 1.6, 1], [1, 2, 2, 2])
    assert_covers(simulate(model), {"nodes/S/count_pmf/4": pmf[4], "loss_probability": pmf @ [0, 0, 0.2, 0.5, 1]})


@pytest.mark.parametrize("discipline", ["fcfs", "ps", "preemptive"])
def test_a_controlled_station(discipline):
    control = fj.Control(accept_until=1, reject_from=5, rate_slope=0.2)
    pmf = birth_death(2 * np.array([1, 1, 0.75, 0.5, 0.25]), 1 + 0.2 * np.arange(1, 6))
    result = simulate(queue(rate=2, control=control, discipline=discipline))
    assert_covers(
        result, {"nodes/S/mean_count": pmf @ np.arange(6), "loss_probability": pmf @ [0, 0, 0.25, 0.5, 0.75, 1]}
    )


@pytest.mark.parametrize(("routing", "mean"), [("round_robin", 2.600622926), ("shortest_queue", 2.108197274)])
def test_routing_by_turns_and_by_state(routing, mean):
    edges = [("in", "A"), ("in", "B"), ("A", "out"), ("B", "out")]
    model = network([fj.Station("A", exp(1)), fj.Station("B", exp(1))], edges, rate=1.4)
    assert_covers(simulate(changed(model, "in", routing=routing)), {MEAN: mean, "nodes/A/utilization": 0.7})


def test_first_reply_with_cancellation_pools_the_servers():
    assert_covers(
        simulate(fan_out(exp(1), exp(1), exp(1), rate=1.8, servers=1, required=1, cancel=True)), {MEAN: 1 / 1.2}
    )


def test_a_lost_fragment_loses_its_job():
    model = changed(fan_out(exp(1), exp(2), rate=0.6), "S0", servers=1, buffer=0)
    assert_covers(simulate(model), {"loss_probability": 0.375, "throughput": 0.375, MEAN: 7 / 6})


def test_bursty_batches_with_volumes():
    """With exponential stays the variance has a closed form in the arrival rate's autocovariance."""
    arrivals = fj.MMPP(Q=[[-1, 1], [1, -1]], rates=[2, 6])
    model = changed(series(exp(1)), "in", arrivals=arrivals, volume=fj.Uniform(0, 2))
    figures = {"count_std": math.sqrt(4 + 4 / 3), "mean_volume": 4, "count_volume_covariance": 4 + 4 / 3}
    figures["volume_std"] = math.sqrt(4 * 4 / 3 + 4 / 3)
    assert_covers(simulate(model), {f"nodes/S0/{name}": value for name, value in figures.items()})


@both_engines
def test_batches_of_two_at_one_exponential_server(run):
    assert_covers(run(changed(queue(rate=0.25), "in", batch=[0, 1])), {MEAN: 3})


def test_a_closed_class_repairs_machines():
    nodes = [delay("think", exp(0.5)), fj.Station("cpu", exp(2))]
    edges = [fj.Edge("think", "cpu"), fj.Edge("cpu", "think")]
    model = fj.Network(nodes=nodes, edges=edges, classes=[fj.JobClass("users", population=4, reference="think")])
    throughput = 2 * (1 - stats.poisson.pmf(4, 4) / stats.poisson.cdf(4, 4))
    assert_covers(simulate(model), {"throughput": throughput, MEAN: 4 / throughput, "classes/users/mean_count": 4})


def test_a_closed_class_forks():
    forked = fan_out(exp(1), exp(1), servers=1)
    nodes = [*(node for node in forked.nodes if node.id not in ("in", "out")), delay("in", fj.Deterministic(1))]
    edges = [*(edge for edge in forked.edges if edge.to != "out"), fj.Edge("J", "in")]
    model = fj.Network(nodes=nodes, edges=edges, classes=[fj.JobClass("one", population=1, reference="in")])
    assert_covers(simulate(model), {MEAN: 2.5})


def test_a_change_of_class():
    station = delay("S", exp(1), service_by_class={"low": fj.Deterministic(3)})
    edges = [("in", "S"), ("S", "S", {"classes": ["high"], "becomes": "low"}), ("S", "out", {"classes": ["low"]})]
    model = network([fj.Source("in", fj.Poisson(1), class_="high"), station], edges, classes=CLASSES)
    assert_covers(simulate(model), {f"classes/high/{MEAN}": 4})
    assert fj.solve(model, "exact").classes["high"].response_time.mean == pytest.approx(4)


@both_engines
def test_random_branches_match_the_exact_method(run):
    model = fan_out((exp(1), {"probability": 0.5}), (exp(2), {"probability": 0.8, "random_count": [0.5, 0.5]}))
    exact = fj.solve(model, "exact")
    expected = {MEAN: exact.response_time.mean, "nodes/J/mean_count": exact.nodes["J"].mean_count}
    assert_covers(run(model), expected | {"nodes/F/last_to_arrive/S1": exact.nodes["F"].last_to_arrive["S1"]})
