"""Service by size, by mean and by weight, and preemptive LCFS, against their published results."""

import math

import numpy as np
import pytest
from scipy import integrate

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.model.disciplines import DISCIPLINE_WORDS, WEIGHTED
from forkjoin_studio.simulation.long_run.theory import known_means
from tests.networks import exp, line, queue
from tests.simulation.checks import assert_covers, simulate

RATES = {"a": 0.2, "b": 0.6, "c": 0.4}
MEANS = {"a": 1.5, "b": 0.25, "c": 0.5}
WEIGHTS = {"a": 1.0, "b": 5.0, "c": 2.0}
RESIDUAL = sum(RATES[name] * MEANS[name] ** 2 for name in RATES)
LOAD = sum(RATES[name] * MEANS[name] for name in RATES)


def three_classes(discipline, **settings):
    return queue(
        None,
        fj.PoissonByClass(RATES),
        classes=[fj.JobClass(name) for name in RATES],
        service_by_class={name: exp(1 / mean) for name, mean in MEANS.items()},
        discipline=discipline,
        **({"weight_by_class": WEIGHTS} if discipline in WEIGHTED else {}) | settings,
    )


def by_class(means):
    return {f"classes/{name}/response_time/mean": mean for name, mean in means.items()}


def over_sizes(function):
    """The mean over exponential sizes of mean 1."""
    return integrate.quad(lambda size: function(size) * math.exp(-size), 0, 50)[0]


def load_below(size, rate=0.7):
    return rate * (1 - math.exp(-size) * (1 + size))


def test_shortest_remaining_time_has_the_mean_of_schrage_and_miller():
    def wait(size):
        # The integral of t (1 − F(t)) up to this size is also that of t f(t).
        return load_below(size) / (1 - load_below(size)) ** 2

    residence = over_sizes(lambda size: 1 / (1 - load_below(size)))
    expected = {"response_time/mean": over_sizes(wait) + residence, "nodes/S/waiting_time/mean": over_sizes(wait)}
    assert_covers(simulate(queue(exp(1), 0.7, discipline="srpt")), expected)


@pytest.mark.parametrize(("discipline", "ahead"), [("sjf", load_below), ("ljf", lambda size: 0.7 - load_below(size))])
def test_order_by_size_has_the_mean_of_phipps(discipline, ahead):
    expected = 1 + over_sizes(lambda size: 0.7 / (1 - ahead(size)) ** 2)
    assert_covers(simulate(queue(exp(1), 0.7, discipline=discipline)), {"response_time/mean": expected})


@pytest.mark.parametrize(("discipline", "order"), [("sept", "bca"), ("lept", "acb")])
def test_order_by_mean_has_the_means_of_cobham(discipline, order):
    above = np.cumsum([0, *(RATES[name] * MEANS[name] for name in order)])
    means = {name: MEANS[name] + RESIDUAL / (1 - above[n]) / (1 - above[n + 1]) for n, name in enumerate(order)}
    assert_covers(simulate(three_classes(discipline), 1_000_000), by_class(means))


@pytest.mark.parametrize("discipline", ["sjf", "ljf", "srpt", "sept", "lept"])
def test_equal_jobs_are_served_in_order_of_arrival(discipline):
    exact = fj.solve(queue(fj.Deterministic(1), 1.5, servers=2), "exact").response_time
    simulated = simulate(queue(fj.Deterministic(1), 1.5, servers=2, discipline=discipline))
    assert_covers(simulated, {"response_time/mean": exact.mean, "response_time/p99": exact.p99})


def test_a_sojourn_under_preemptive_lcfs_is_a_busy_period():
    variance = (1 / 3 + 0.6) / 0.4**3
    expected = {"response_time/mean": 1 / 0.4, "response_time/std": math.sqrt(variance)}
    assert_covers(simulate(queue(fj.Uniform(0, 2), 0.6, discipline="lcfs_pr"), 400_000), expected)


def test_discriminatory_sharing_has_the_means_of_fayolle_mitrani_and_iasnogorodski():
    rates, means, weights = (np.array(list(values.values())) for values in (RATES, MEANS, WEIGHTS))
    terms = rates * weights / np.add.outer(weights / means, weights / means)
    times = np.linalg.solve(np.diag(1 - terms.sum(axis=1)) - terms, means)
    assert_covers(simulate(three_classes("dps"), 400_000), by_class(dict(zip(RATES, times, strict=True))))


@pytest.mark.parametrize("discipline", ["sept", "lept", "lcfs_pr", "dps", "gps"])
def test_work_is_conserved(discipline):
    """With exponential services, and no look at their lengths, each job present has its class's mean still to do."""
    result = simulate(three_classes(discipline), 300_000)
    work, width = (
        sum(MEANS[name] * figures.nodes["S"].classes[name].mean_count for name in RATES)
        for figures in (result, result.half_width)
    )
    assert abs(work - RESIDUAL / (1 - LOAD)) < 2 * width < 0.15 * work
    assert_covers(result, {f"nodes/S/classes/{name}/utilization": RATES[name] * MEANS[name] for name in RATES})


@pytest.mark.parametrize(
    ("discipline", "servers", "shares"),
    [
        ("dps", 1, (6 / 9, 3 / 9)),
        ("gps", 1, (3 / 4, 1 / 4)),
        ("dps", 2, (4 / 3, 2 / 3)),
        ("dps", 4, (2, 2)),
        ("gps", 3, (2, 1)),
    ],
)
def test_jobs_that_never_leave_get_their_shares_and_none_more_than_a_server(discipline, servers, shares):
    station = fj.Station("S", exp(1), servers=servers, discipline=discipline, weight_by_class={"a": 3})
    classes = [fj.JobClass("a", population=2, reference="S"), fj.JobClass("b", population=3, reference="S")]
    result = simulate(fj.Network(classes=classes, nodes=[station], edges=[fj.Edge("S", "S")]), 50_000)
    assert_covers(result, {f"classes/{name}/throughput": share for name, share in zip("ab", shares, strict=True)})


def test_a_blocked_job_keeps_its_size():
    """Of a batch the shortest gets in. Were the others drawn again, services would be shorter than their law."""
    model = queue(exp(1), 0.2, source={"batch": [0, 0, 1]}, discipline="sjf", buffer=0, when_full="block")
    assert_covers(simulate(model), {"nodes/S/utilization": 0.6, "nodes/S/mean_response_time": 1})


def test_a_speed_that_is_fixed_at_the_start():
    """With room for two, a service always begins with one present, so the second speed never acts."""
    model = queue(exp(1), 0.8, buffer=1, speed_by_count=[2, 9], speed_at_start=True)
    exact = fj.solve(queue(exp(2), 0.8, buffer=1), "exact")
    assert_covers(simulate(model), {"response_time/mean": exact.response_time.mean, "throughput": exact.throughput})


def test_each_run_of_a_timeline_begins_with_nobody_sharing():
    windows = fj.timeline(three_classes("gps", copies=2), until=60, windows=3, runs=2000, seed=1).windows
    assert windows[-1].nodes["S"].utilization == pytest.approx(LOAD / 2, abs=0.02)


@pytest.mark.parametrize("discipline", list(DISCIPLINE_WORDS)[6:])
def test_no_formula_is_used_that_does_not_hold(discipline):
    assert fj.solve(three_classes(discipline), jobs=2000, seed=1).method == "simulation"
    known = known_means(compile_network(three_classes(discipline)))
    assert known == pytest.approx({"S": LOAD / 1.2 / (1 - LOAD)} if discipline == "lcfs_pr" else {})
    alike = known_means(compile_network(queue(exp(1), 0.5, discipline=discipline)))
    assert alike == pytest.approx({} if discipline in ("sjf", "ljf", "srpt") else {"S": 2})
    [problem] = [p for p in fj.check(queue(exp(1), 1.1, discipline=discipline)) if p.severity == "error"]
    assert "overloaded" in problem.message


@pytest.mark.parametrize(
    ("model", "message"),
    [
        *(
            (three_classes(name, batching=fj.Batching(2)), f"batches, which the {name} discipline cannot do")
            for name in ("sjf", "ljf", "srpt", "lcfs_pr", "dps", "gps")
        ),
        (three_classes("srpt", speed_by_count=[1, 2], speed_at_start=True), "cannot have the srpt discipline"),
        (three_classes("dps", weight_by_class={"z": 2}), "'z'"),
        (three_classes("dps", weight_by_class=None), "have the same weight"),
        (three_classes("ps", weight_by_class=WEIGHTS), "only the dps and gps disciplines use"),
        (three_classes("srpt", buffer=0), "never preempts"),
        (queue(exp(1), 0.5, discipline="gps"), "only one class reaches it"),
        (queue(exp(1), 0.5, discipline="sept"), "the same mean service time"),
        (line(fj.Station("S", fj.Deterministic(0.5), discipline="sjf")), "the same service time"),
    ],
)
def test_what_cannot_be_or_never_acts_is_named(model, message):
    assert any(message in problem.message for problem in fj.check(model))
