"""Recorded jobs and the explanation of the tail, against cases worked by hand and closed forms."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import forkjoin_studio as fj
from tests.networks import closed, deadlocking, delay, exp, fan_out, line, queue
from tests.simulation import random_models
from tests.simulation.replications import FromEmpty
from tests.simulation.test_rule_traces import BLOCKS, boxed, fed, fed_by_class, station, with_node

pytestmark = pytest.mark.kernel

fixed = fj.Deterministic


def paths(model, jobs):
    """The critical path of each job, as (activity, place, duration)."""
    return [
        [(span.activity, span.place, span.end - span.start) for span in job.critical_path()]
        for job in fj.record(model, jobs, start=0, seed=1).jobs
    ]


def descendants(track):
    yield track
    for child in (child for span in track.spans for child in span.children):
        yield from descendants(child)


def test_the_critical_path_follows_the_fragment_that_completes_the_merge():
    model = fed(fan_out(fixed(2), fixed(3), fixed(9), servers=1, required=2), 1, 2)
    assert paths(model, 2) == [[("service", "S1", 3)], [("waiting", "S1", 2), ("service", "S1", 3)]]
    job = fj.record(model, 2, start=0).jobs[1]
    assert (job.origin, job.destination, job.start, job.end) == ("in", "out", 2, 7)
    assert [(own.end, own.destination, own.decisive) for own in job.spans[0].children] == [
        (5, "J", False),
        (7, "J", True),
        (19, "J", False),
    ]


def test_a_late_fragment_is_shown_as_cancelled():
    [job] = fj.record(fed(fan_out(fixed(2), fixed(9), required=1, cancel=True), 1), 1, start=0).jobs
    assert [(own.end, own.outcome) for own in job.spans[0].children] == [(3, "completed"), (3, "cancelled")]


def test_pools_failed_attempts_and_backoff():
    """The second job waits for the pool from 2 and gets it at 5, times out at 7, and tries again at 10."""
    model = boxed(line(delay("S", fixed(4))), "S", capacity=1, timeout=5, retries=1, backoff=fixed(3))
    assert paths(fed(model, 1, 2, 13.5), 3)[1:] == [
        [("failed_attempts", "G", 5), ("backoff", "G", 3), ("service", "S", 4)],
        [("pool", "G", 0.5), ("service", "S", 4)],
    ]
    [attempt] = fj.record(fed(model, 1, 2), 2, start=0).jobs[1].spans[0].children
    assert (attempt.outcome, attempt.failure, attempt.end) == ("failed", ("G", "timeout"), 9)


def test_a_fallback_follows_the_attempt_that_failed():
    model = boxed(
        with_node(line(delay("S", fixed(9))), delay("stale", fixed(2)), "out"), "S", timeout=3, fallback="stale"
    )
    assert paths(fed(model, 1), 1) == [[("failed_attempts", "G", 3), ("service", "stale", 2)]]


def test_blocked_time_belongs_to_the_station_that_has_no_room():
    model = fed(line(station("A", 1), station("B", 5, **BLOCKS)), 1, 2)
    assert paths(model, 2)[1] == [("service", "A", 1), ("blocked", "B", 4), ("service", "B", 5)]


def test_an_interrupted_service_waits():
    interrupted = [("service", "S", 1), ("waiting", "S", 4), ("service", "S", 3)]
    assert paths(fed_by_class(line(station("S", 4, discipline="preemptive")), low=[1], high=[2]), 1) == [interrupted]
    model = fed(line(station("S", 4, outages=[[0, 0.5], [2, 6]])), 1)
    assert paths(model, 1) == [interrupted]
    assert fj.record(model, 1).stoppages == (("S", 0, 0, 0.5), ("S", 0, 2, 6))


@pytest.mark.parametrize("groups", [[], [fj.Group("G", ["T"])]])
def test_each_cycle_of_a_closed_job_is_a_job(groups):
    model = replace(closed([delay("T", fixed(3)), station("S", 2)], [("T", "S"), ("S", "T")], a=1), groups=groups)
    assert paths(model, 3) == [[("service", "T", 3), ("service", "S", 2)]] * 3


def test_a_stretch_has_the_jobs_that_were_there_when_it_began():
    recording = fj.record(fed(line(station("S", 4)), 1, 2, 3, 7, 8, 9), 2, start=6)
    assert [[job.start for job in jobs] for jobs in (recording.earlier, recording.jobs)] == [[2, 3], [7, 8]]
    assert (recording.start, recording.end, recording.jobs[1].end) == (6, 9, 21)


def test_a_deadlock_is_recorded_and_named():
    stations = [fj.Station(name, exp(1), **BLOCKS) for name in "AB"]
    model = closed(stations, [("A", "B"), ("B", "A")], a=2)
    recording = fj.record(model, 50, start=0, seed=1)
    assert "deadlock" in recording.warnings[0]
    assert [job.outcome for job in recording.jobs][-2:] == ["unfinished"] * 2


def test_a_deadlock_ends_with_both_jobs_blocked():
    """The second is blocked at the very instant at which the run stops."""
    model = closed([fj.Station(name, exp(1), **BLOCKS) for name in "AB"], [("A", "B"), ("B", "A")], a=2)
    jobs = fj.record(model, 50, start=0, seed=1).jobs[-2:]
    assert {(job.spans[-1].activity, job.spans[-1].place) for job in jobs} == {("blocked", "A"), ("blocked", "B")}


def test_a_deadlock_is_recorded_while_arrivals_go_on():
    recording = fj.record(deadlocking(), 500, start=0, seed=1)
    assert "deadlock" in recording.warnings[0]
    assert (recording.jobs[0].outcome, recording.jobs[-1].outcome) == ("completed", "unfinished")


def test_a_start_at_which_too_many_jobs_have_piled_up_is_refused(monkeypatch):
    monkeypatch.setattr("forkjoin_studio.simulation.recording.stretch.MOST_NOTES", 10_000)
    with pytest.raises(fj.MethodError, match="too many jobs"):
        fj.record(queue(exp(0.5)), 5, start=1e6, seed=1)


@pytest.mark.parametrize("seed", range(30))
def test_recording_changes_nothing_and_the_parts_add_up(seed):
    model = random_models.with_chance(seed)
    recording = fj.record(model, 150, start=0, seed=0)
    ends = {
        (round(time, 6), end if isinstance(end, str) else round(end, 6)) for time, end in FromEmpty(model, 120).ends
    }
    for job in recording.jobs:
        assert sum(span.end - span.start for span in job.critical_path()) == pytest.approx(job.duration)
        assert all(track.outcome != "unfinished" for track in descendants(job))
        if job.outcome == "completed":
            assert not [span for span in job.critical_path() if span.activity == "split"]
    early = [job for job in recording.jobs if job.end < 120]
    seen = {(round(j.end, 6), "/".join(j.failure) if j.failure else round(j.duration, 6)) for j in early}
    assert len(seen & ends) >= 0.9 * len(seen) > 20


def test_the_recorded_jobs_are_those_of_the_long_run():
    means = [np.mean([job.duration for job in fj.record(queue(exp(2)), 500, seed=seed).jobs]) for seed in range(12)]
    assert abs(np.mean(means) - 1) < 4 * np.std(means, ddof=1) / math.sqrt(12) < 0.3


def assert_part(breakdown, place, activity, truth):
    width = breakdown.half_width.parts[place][activity]
    assert abs(breakdown.parts[place][activity] - truth) <= 2 * width + 0.01 * truth < 0.3 * truth


def test_the_tail_of_a_single_queue():
    """At a load of a half, a job that takes t has on average been served for 1 − e^(−t)."""
    explanation = fj.explain(queue(exp(2)), seed=1)
    slow, far = explanation.slow, math.log(100)
    assert abs(slow.response_time - (far + 1)) <= 2 * slow.half_width.response_time + 0.1
    assert_part(slow, "S", "service", 1 - math.exp(-far) / 2)
    assert sum(slow.parts["S"].values()) == pytest.approx(slow.response_time)
    assert explanation.typical.shortest == pytest.approx(math.log(4 / 3), rel=0.05)
    assert explanation.excess()[0][:2] == ("S", "waiting")
    assert explanation.example(0.9).duration == pytest.approx(math.log(10), rel=0.05)
    assert json.loads(json.dumps(explanation.to_dict(), allow_nan=False))["slow"]["half_width"]["parts"]["S"]


def test_the_intervals_allow_for_the_error_of_the_percentile():
    """The response time is exponential, so the mean beyond a time is exactly as uncertain as that time."""
    model = line(fj.Station("S", exp(1 / 0.7)))
    error = fj.solve(model, "simulation", jobs=20_000, seed=1).half_width.response_time.p90
    widths = fj.explain(model, 0.9, jobs=20_000, seed=1).slow.half_width
    assert error < widths.response_time < 2 * error
    assert widths.parts["S"]["waiting"] > 0.9 * error > 3 * widths.parts["S"]["service"]


def test_a_rare_retry_makes_the_tail():
    """One attempt in 200 takes 50. It times out after 10, and is tried again after 2."""
    model = boxed(line(delay("S", fj.Empirical([1] * 199 + [50]))), "S", timeout=10, retries=1, backoff=fixed(2))
    explanation = fj.explain(model, seed=1, jobs=50_000)
    assert explanation.typical.parts == {"S": {"service": pytest.approx(1)}}
    assert explanation.slow.parts == {
        "G": pytest.approx({"failed_attempts": 10, "backoff": 2}),
        "S": pytest.approx({"service": 1}),
    }


def test_the_slow_branch_of_a_fork_has_its_share_of_the_tail():
    """Beyond t, the maximum of rates 1 and 1.2 is the first's with the weight E[X; X > t, X > Y]."""
    explanation = fj.explain(fan_out(exp(1), exp(1.2)), 0.9, seed=1)
    far = fj.solve(fan_out(exp(1), exp(1.2))).response_time.p90
    beyond = [(far + 1 / rate) * math.exp(-rate * far) for rate in (1, 2.2)]
    assert_part(explanation.slow, "S0", "service", (beyond[0] - beyond[1] / 2.2) / 0.1)


def test_on_the_microservices_example_it_points_to_the_queue_of_the_database():
    assert fj.explain(fj.load_example("microservices"), seed=1, jobs=50_000).excess()[0][:2] == ("database", "waiting")


def test_one_class_can_be_explained():
    model = fed_by_class(line(delay("S", fixed(1), service_by_class={"high": fixed(3)})), low=[1], high=[10])
    assert fj.explain(model, job_class="low", jobs=2000).slow.parts == {"S": {"service": 1}}
    with pytest.raises(fj.MethodError, match="no class 'lo'"):
        fj.explain(model, job_class="lo")


def test_an_explanation_carries_the_mark_of_a_run_that_has_not_settled():
    stalls = fj.Hyperexponential(probabilities=[1 - 1e-5, 1e-5], rates=[2, 1e-4])
    explanation = fj.explain(queue(stalls), jobs=20_000, seed=1)
    assert not explanation.settled
    assert "too short to see" in explanation.warnings[0]


def test_a_model_in_which_all_fail_cannot_be_explained():
    with pytest.raises(fj.MethodError, match="succeeded"):
        fj.explain(boxed(line(delay("S", fixed(2))), "S", timeout=1), jobs=1000)
