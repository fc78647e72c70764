"""Failures as figures of studies, and beside the times that leave them out."""

import math
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.model.parameters import find
from forkjoin_studio.results.catalogue import check_name, figure_words, listed_figures
from forkjoin_studio.results.failures import percentage, upper_bound
from forkjoin_studio.studies.ranges import most_copies
from tests.networks import delay, exp, line, network, queue, timed_out

RUN = {"jobs": 20_000, "seed": 1}


def agrees(measure, truth):
    return abs(measure.value - truth) <= 2 * measure.half_width < 0.3 * truth


def test_a_share_is_never_rounded_to_all_and_a_bound_never_down():
    assert [percentage(share) for share in (0, 1 / 3, 0.99996, 1)] == ["0%", "33.3%", "99.996%", "100%"]
    assert percentage(0.104, 0.0014) == "10.40% ± 0.14%"
    assert [upper_bound(width) for width in (3e-6, 3.2e-6, 0.095)] == ["0.0003%", "0.0004%", "10%"]


def test_the_figures_on_offer_follow_the_rules_and_can_all_be_named():
    model = timed_out(1, retries=1)
    offered = {str(path) for path in listed_figures(model)}
    plain = {str(path) for path in listed_figures(replace(model, groups=[fj.Group("call", ["S"])]))}
    new = {
        "failures/call/timeout",
        "groups/call/mean_attempts",
        "groups/call/timeout_probability",
        "nodes/S/wasted_work",
    }
    assert offered - plain == new
    assert {check_name(compile_network(model), name) for name in new} == new
    assert figure_words("failures/call/timeout") == "share that time out at call"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("failures/cal/timeout", "Did you mean 'call'"),
        ("failures/call", "PLACE/CAUSE"),
        ("failures/call/late", "'timeout'"),
    ],
)
def test_a_failure_that_cannot_be_is_refused(name, words):
    with pytest.raises(fj.ForkJoinError, match=words):
        fj.solve(timed_out(1), figures=[name])


def test_a_failure_that_no_run_has_seen_is_zero_with_a_bound():
    study = fj.Study(
        "s", [fj.Axis("call/timeout", [1, 40])], methods=["simulation"], figure="failures/call/timeout", **RUN
    )
    often, never = fj.sweep(timed_out(1), study).points
    assert often.figures[study.figure] == pytest.approx(math.exp(-1), abs=2 * often.half_widths[study.figure])
    assert never.figures[study.figure] == 0
    assert 3 / never.jobs <= never.half_widths[study.figure] < 0.01
    data = fj.solve(timed_out(40), "simulation", **RUN).to_dict([study.figure])
    assert data["failures"] == {"call": {"timeout": 0}}
    assert data["half_width"]["failures"]["call"]["timeout"] > 0


def test_replications_pool_the_figures_of_calls():
    result, late = fj.replicate(timed_out(1, retries=1), 8, jobs=40_000, seed=1), math.exp(-1)
    truths = {
        "failures/call/timeout": late**2,
        "groups/call/mean_attempts": 1 + late,
        "groups/call/timeout_probability": late,
        "nodes/S/wasted_work": 2 * late,
    }
    assert {name: agrees(result.figure(name), truth) for name, truth in truths.items()} == dict.fromkeys(truths, True)


def test_pooling_keeps_a_failure_that_only_some_replications_saw():
    result = fj.replicate(timed_out(8), 10, jobs=20_000, seed=1)
    assert 0 < result.loss_probability * result.run.jobs < 15
    assert result.failures["call"]["timeout"] == pytest.approx(result.loss_probability)


def test_pooling_where_every_job_fails():
    model = line(delay("S", fj.Deterministic(2)), groups=[fj.Group("call", ["S"], timeout=1, retries=2)])
    result = fj.replicate(model, 3, jobs=6_000, seed=1)
    assert result.failures == {"call": {"timeout": 1}}
    assert result.groups["call"].mean_attempts == pytest.approx(3, abs=0.02)
    assert "Every job failed" in str(result)


def test_a_study_of_a_time_says_how_many_fail():
    study = fj.Study("s", [fj.Axis("S/buffer", [0, 1, 2])], figure="p99")
    # M/M/1/K at a load of 1 loses 1/(K + 1).
    assert fj.sweep(queue(exp(1), buffer=1), study).warnings == (
        "The times are those of successes: 25% to 50% of jobs fail. Where the time is shortest, 50% of jobs fail.",
    )
    assert not fj.sweep(queue(exp(1), buffer=1), replace(study, figure="loss")).warnings


def test_a_fallback_does_not_hide_failed_calls_from_a_study():
    model = timed_out(1, cancel=True, fallback="out")
    found = fj.sweep(model, fj.Study("s", [fj.Axis("call/timeout", [0.5, 3])], figure="mean", **RUN))
    assert "of calls to call fail" in found.warnings[0]
    assert found.table().heading[-1] == "groups/call/failure_probability"


def test_a_sizing_warns_only_if_it_keeps_a_time_by_failing_more():
    # With K places in all, the mean time of M/M/1/K at a load of 1 is (K + 1)/2.
    found = fj.size(queue(exp(1), buffer=9), "S/buffer", "mean<=2.1")
    assert (found.value, found.loss_probability) == (2, pytest.approx(0.25))
    assert "leaves out the 25% of jobs that fail" in str(found)
    assert "more jobs fail: 25%, against" in found.warnings[0]
    faster = fj.size(queue(exp(1), buffer=2), "S/service/rate", "mean<=1")
    assert faster.loss_probability > 0
    assert not faster.warnings


def test_the_smallest_pool_follows_erlangs_loss_formula():
    model = line(delay("S", exp(1)), rate=2, groups=[fj.Group("pool", ["S"], capacity=3, buffer=0)])
    # At 2 erlangs, 4 threads lose 9.5% and 5 lose 3.7%.
    assert fj.size(model, "pool/capacity", "failed<=5%", **RUN).value == 5
    assert fj.size(model, "pool/capacity", "failures/pool/full<=5%", **RUN).value == 5


def test_the_shortest_timeout_for_a_share_of_timeouts():
    found = fj.size(timed_out(2), "call/timeout", "groups/call/timeout_probability<=10%", **RUN)
    assert (found.bound, found.value) == ("smallest", pytest.approx(math.log(10), rel=0.06))


def test_sizing_stops_at_a_bound_on_copies():
    model = network([fj.Station("S", exp(1), copies="= n")], [("in", "S"), ("S", "out")], variables={"n": 4})
    assert [most_copies(model, find(model, path)) for path in ("n", "S/copies", "S/servers")] == [100, 100, None]
    with pytest.raises(fj.OutOfReach, match=r"from 1 to 100, .* unless the command `size` gives a range"):
        fj.size(model, "n", "mean<=1.005")
    assert fj.size(model, "n", "mean<=1.005", between=(2, 1000)).value in (201, 202)
