"""A closed class's response time without its think time."""

import math
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.cli.changes import with_changes
from forkjoin_studio.results.tables import lines_of
from tests.networks import delay, exp
from tests.simulation.checks import assert_confirmed, simulate


def terminals(users, **settings):
    return fj.Network(
        classes=[fj.JobClass("users", population=users, reference="think")],
        nodes=[delay("think", exp(0.2)), fj.Station("S", exp(2))],
        edges=[fj.Edge("think", "S"), fj.Edge("S", "think")],
        **{"think_time": "excluded"} | settings,
    )


def test_the_percentiles_are_those_of_the_time_without_thinking():
    """One user never waits, so the time is exponential. The cycle's p99 less the mean think time would be 18.6."""
    result = fj.solve(terminals(1), jobs=40_000, seed=1)
    value, width = result.figure("p99")
    assert abs(value - math.log(100) / 2) < 2 * width < 0.4
    assert result.throughput == pytest.approx(1 / 5.5, abs=2 * result.half_width.throughput)


def test_the_exact_mean_follows_the_response_time_law():
    whole, own = fj.solve(terminals(8, think_time="included"), "exact"), fj.solve(terminals(8), "exact")
    assert own.response_time.mean == pytest.approx(8 / whole.throughput - 5)
    assert own.classes["users"].response_time.mean == pytest.approx(whole.nodes["S"].mean_response_time)
    assert (whole.to_dict()["think_time"], own.think_time, own.response_time.p99) == ("included", "excluded", None)
    assert "think time included" in lines_of(whole)[1]
    assert "leave out think time" in lines_of(own)[1]


def test_the_solver_and_the_simulator_agree_with_open_jobs_too():
    model = terminals(6)
    model = replace(
        model,
        classes=[*model.classes, fj.JobClass("open")],
        nodes=[*model.nodes, fj.Source("in", fj.Poisson(0.4), class_="open"), fj.Sink("out")],
        edges=[
            fj.Edge("think", "S"),
            fj.Edge("S", "think", classes=["users"]),
            fj.Edge("in", "S"),
            fj.Edge("S", "out", classes=["open"]),
        ],
    )
    assert_confirmed(exact := fj.solve(model, "exact"), model, simulate(model, 50_000))
    in_a_pool = simulate(replace(model, groups=[fj.Group("clients", ["think"], capacity=9)]), 50_000)
    value, width = in_a_pool.figure("classes/users/response_time/mean")
    assert value == pytest.approx(exact.classes["users"].response_time.mean, abs=3 * width)


def test_a_timeline_and_the_slow_jobs_leave_it_out_too():
    last = fj.timeline(terminals(1), until=200, windows=2, runs=100, seed=1).windows[-1]
    assert last.response_time.mean == pytest.approx(0.5, abs=2 * last.half_width.response_time.mean)
    explained = str(fj.explain(terminals(3), jobs=5000, seed=1).to_dict())
    assert "'S'" in explained
    assert "think" not in explained


def test_a_queue_as_reference_has_no_think_time():
    model = terminals(2, think_time="included")
    model = replace(model, classes=[fj.JobClass("users", population=2, reference="S")])
    assert fj.solve(model, "exact").think_time is None
    [problem] = fj.check(with_changes(model, ["think_time=excluded"]))
    assert "'S' is a queue" in problem.message


@pytest.mark.parametrize("start", [0.0, 50.0])
def test_a_recorded_job_begins_when_its_thinking_ends(start):
    recording = fj.record(terminals(4), 50, start=start, seed=1)
    jobs = [*recording.earlier, *recording.jobs]
    assert (len(recording.jobs), {span.place for job in jobs for span in job.spans}) == (50, {"S"})
    assert {job.outcome for job in jobs} == {"completed"}


def test_a_timeline_says_that_it_leaves_out_think_time():
    found = fj.timeline(terminals(2), 20, windows=2, runs=16, seed=1)
    assert found.to_dict()["think_time"] == "excluded"
    assert "leave out think time" in found._repr_html_()
