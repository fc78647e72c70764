"""What happens at one instant, and models in which nothing is random."""

import math
import random
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from tests.networks import changed, delay, exp, fan_out, line, network, queue, random_network
from tests.simulation.checks import assert_covers, simulate

pytestmark = pytest.mark.kernel

fixed = fj.Deterministic
MEAN = "response_time/mean"


def every(interval):
    return fj.Renewal(fixed(interval))


def both_orders(model):
    return [model, replace(model, nodes=model.nodes[::-1], edges=model.edges[::-1], classes=model.classes[::-1])]


def two_at_once(**settings):
    """Every 100, a long job of low priority and a short one of high priority come to S together."""
    nodes = [fj.Source("in", every(100), class_="low"), fj.Source("urgent", every(100), class_="high")]
    nodes.append(fj.Station("S", fixed(10), service_by_class={"high": fixed(1)}, **settings))
    classes = [fj.JobClass("high", priority=0), fj.JobClass("low", priority=1)]
    return network(nodes, [("in", "S"), ("urgent", "S"), ("S", "out")], classes=classes)


@pytest.mark.parametrize("discipline", ["priority", "preemptive"])
def test_priority_picks_among_those_that_come_together(discipline):
    for model in both_orders(two_at_once(discipline=discipline)):
        classes = simulate(model, 3200).classes
        assert (classes["high"].response_time.mean, classes["low"].response_time.mean) == (1, 11)


def test_priority_picks_who_gets_the_only_place():
    for model in both_orders(two_at_once(discipline="priority", buffer=0)):
        classes = simulate(model, 3200).classes
        assert (classes["high"].loss_probability, classes["low"].loss_probability) == (0, 1)


@pytest.mark.parametrize("discipline", ["fcfs", "lcfs", "random"])
def test_the_file_does_not_decide_between_sources(discipline):
    for model in both_orders(two_at_once(discipline=discipline)):
        assert_covers(simulate(model, 32_000), {f"classes/high/{MEAN}": 6, f"classes/low/{MEAN}": 10.5})


@pytest.mark.parametrize(("discipline", "urgent"), [("fcfs", 11), ("lcfs", 1), ("priority", 1)])
def test_a_job_from_a_station_comes_before_one_from_a_source(discipline, urgent):
    model = two_at_once(discipline=discipline)
    edges = [fj.Edge("in", "wait"), fj.Edge("wait", "S"), *model.edges[1:]]
    model = replace(model, nodes=[*model.nodes, delay("wait", fixed(100))], edges=edges)
    assert simulate(model, 3200).classes["high"].response_time.mean == urgent


@pytest.mark.parametrize("service", [fixed(1), exp(1)])
def test_the_file_does_not_decide_between_branches(service):
    nodes = [
        fj.Divider("F", "J"),
        fj.Integrator("J"),
        fj.Divider("G", "K"),
        fj.Integrator("K"),
        fj.Station("S", service),
    ]
    nodes += [fj.Divider("H", "L"), fj.Integrator("L")]
    edges = [("in", "F"), ("F", "G"), ("F", "H"), ("G", "S"), ("H", "S"), ("K", "J"), ("L", "J"), ("J", "out")]
    edges += [("S", "K", {"fragments_of": ["G"]}), ("S", "L", {"fragments_of": ["H"]})]
    assert_covers(simulate(network(nodes, edges, rate=0.2), 32_000), {"nodes/F/last_to_arrive/G": 0.5})


def test_jobs_that_come_together_go_to_different_shortest_queues():
    stations = [fj.Station(name, fixed(1), discipline="lcfs") for name in "AB"]
    model = network(stations, [("in", "A"), ("in", "B"), ("A", "out"), ("B", "out")])
    model = changed(model, "in", arrivals=every(10), batch=[0, 1], routing="shortest_queue")
    assert simulate(model, 3200).response_time.mean == 1


def test_fragments_still_on_their_way_at_the_instant_of_a_cancel_share_the_tie():
    nodes = [fj.Divider("F", "J"), fj.Integrator("J", required=2, cancel=True)]
    nodes += [delay("A", fixed(0)), delay("B", fixed(1)), delay("C", fixed(0))]
    edges = [("in", "F"), ("A", "J"), ("B", "J"), ("C", "J", {"probability": 0.6}), ("C", "A", {"probability": 0.4})]
    edges += [*(("F", name, {"count": 2}) for name in "ABC"), ("J", "out")]
    assert_covers(simulate(network(nodes, edges), 32_000), {"nodes/F/last_to_arrive/A": 0.5})


@pytest.mark.parametrize("seed", range(25))
def test_ties_are_shared_as_the_exact_method_shares_them(seed):
    model, draw = random_network(seed, [fixed(0), fixed(1), fj.Empirical([0, 1, 2])]), random.Random(seed)
    outermost = {edge.to for edge in model.edges if not edge.fragments_of and model.by_id[edge.from_].kind != "divider"}
    merges = {node.integrator for node in model.nodes if node.kind == "divider" and node.id in outermost}
    nodes = [replace(n, required=draw.choice([None, 1]), cancel=True) if n.id in merges else n for n in model.nodes]
    model = replace(model, nodes=nodes)
    exact, simulated = fj.solve(model, "exact"), simulate(model, 40_000)
    for name in outermost & exact.nodes.keys():
        for branch, chance in (exact.nodes[name].last_to_arrive or {}).items():
            width = simulated.half_width.nodes[name].last_to_arrive[branch]
            assert width < 0.1
            assert simulated.nodes[name].last_to_arrive[branch] == pytest.approx(chance, abs=3 * width + 1e-6)


@pytest.mark.parametrize("jobs", [100_000, 100_016, 1_000_000])
def test_a_run_that_ends_in_the_middle_of_a_cycle_has_an_interval(jobs):
    result = simulate(queue(fixed(1), every(10), source={"batch": [0, 0, 1]}), jobs)
    assert result.run.settled
    assert abs(result.response_time.mean - 2) <= result.half_width.response_time.mean < 0.001


def two_clocks(second, service):
    nodes = [fj.Source("in", every(10)), fj.Source("other", every(second)), fj.Station("S", service)]
    return network(nodes, [("in", "S"), ("other", "S"), ("S", "out")])


@pytest.mark.parametrize("service", [fixed(4), fj.Uniform(3.999, 4.001)])
def test_clocks_that_drift_slowly_are_seen_in_all_their_positions(service):
    """A job waits 4 − d behind one that came d < 4 earlier, which is 0.8 on average."""
    short, long = (simulate(two_clocks(10.0001, service), jobs) for jobs in (32_000, None))
    assert not short.run.settled
    assert "the whole cycle of 'other'" in short.warnings[0]
    assert long.run.settled
    for result in (short, long):
        assert abs(result.response_time.mean - 4.8) <= result.half_width.response_time.mean < 0.6


def test_clocks_with_no_common_period_settle():
    result = simulate(two_clocks(10 * math.sqrt(2), fixed(1)))
    assert result.run.settled
    assert_covers(result, {MEAN: 1 + 1 / (10 + 10 * math.sqrt(2))})


def test_a_run_shorter_than_its_trace_has_not_settled():
    model = queue(fixed(1), fj.Trace([4] * 60_000 + [0] * 100))
    assert not simulate(model, 16_000).run.settled
    assert simulate(model, 160_000).run.settled


def test_a_buffer_that_fills_too_slowly_to_see_has_not_settled():
    assert not simulate(queue(fixed(1.0000001), every(1), buffer=5)).run.settled
    result = simulate(queue(fixed(1.25), every(1), buffer=5))
    assert result.run.settled
    assert_covers(result, {"loss_probability": 0.2})


def test_a_fan_out_of_fixed_times_is_exact():
    result = simulate(changed(fan_out(fixed(1), fixed(2), servers=1), "in", arrivals=every(3)), 3200)
    assert (result.response_time.mean, result.half_width.response_time.mean, result.run.settled) == (2, 0, True)


def test_a_line_of_fixed_times_at_full_load_never_queues():
    result = simulate(changed(line(*(fj.Station(name, fixed(1)) for name in "AB")), "in", arrivals=every(1)), 3200)
    assert (result.response_time.mean, result.half_width.response_time.mean, result.run.settled) == (2, 0, True)
