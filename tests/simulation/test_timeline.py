"""Timelines, against Kolmogorov's forward equations, closed forms, traces by hand and the long run."""

import json
import math
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

import forkjoin_studio as fj
from forkjoin_studio.simulation.engine import limits
from tests.networks import changed, closed, delay, exp, line, network, queue
from tests.simulation import random_models

pytestmark = pytest.mark.kernel

fixed = fj.Deterministic
SPIKE = fj.Schedule([0, 20, 40], [0.5, 1.5, 0.5])


def fed(model, arrivals):
    return changed(model, "in", arrivals=arrivals)


def at(*times):
    return fj.Trace(np.diff([0, *times, 10_000]))


def assert_covers(timeline, name, truth, slack=0.0):
    values, widths = timeline.series(name)
    assert (np.abs(values - truth) <= 2.2 * widths + slack * np.abs(truth) + 1e-9).all(), (values, truth)
    assert (widths < 0.1 * np.max(truth)).all()


def forward_means(rows, start=None, size=120):
    """The mean count of a birth-death process over each row of (duration, λ, μ, servers), and its last state."""
    state, means, counts = np.eye(size)[0] if start is None else start, [], np.arange(size)
    for duration, rate, speed, servers in rows:
        generator = np.diag(np.full(size - 1, rate), 1) + np.diag(speed * np.minimum(counts[1:], servers), -1)
        generator -= np.diag(generator.sum(axis=1))
        step = linalg.expm(np.block([[generator, counts[:, None]], [np.zeros((1, size + 1))]]) * duration)
        *state, area = np.append(state, 0) @ step
        means.append(area / duration)
    return np.array(means), np.array(state)


def test_a_spike_follows_the_forward_equations():
    result = fj.timeline(queue(exp(1), SPIKE), 80, windows=4, runs=4000, seed=2)
    counts, _ = forward_means([(20, rate, 1, 1) for rate in (0.5, 1.5, 0.5, 0.5)])
    assert_covers(result, "nodes/S/mean_count", counts)
    assert_covers(result, "mean", counts + 1)
    assert_covers(result, "arrival_rate", [0.5, 1.5, 0.5, 0.5])
    assert result.figure("worst/mean").value == result.windows[2].response_time.mean
    assert not result.warnings


def test_an_outage_and_rising_shifts_follow_the_forward_equations():
    model = queue(exp(1), 1.5, outages=[[10, 15], [12, 20]], shifts=fj.Shifts([0, 30], [2, 4]))
    result = fj.timeline(model, 40, windows=4, runs=4000, seed=2)
    counts, _ = forward_means([(10, 1.5, 1, servers) for servers in (2, 0, 2, 4)])
    assert_covers(result, "nodes/S/mean_count", counts)
    # Each busy server completes one job in a unit of time.
    assert_covers(result, "nodes/S/utilization", result.series("throughput")[0] / [2, 2, 2, 4], 0.02)


def test_a_delay_has_its_own_percentiles_in_every_window_and_fills_up():
    result = fj.timeline(line(delay("S", exp(0.5)), rate=3), 4, windows=4, runs=20_000, seed=1)
    assert_covers(result, "p99", 2 * math.log(100))
    assert_covers(result, "p80", 2 * math.log(5))
    assert_covers(result, "nodes/S/mean_count", 6 * (1 + 2 * np.diff(np.exp(-np.arange(5) / 2))))


def test_a_modulated_source_starts_in_a_random_phase():
    arrivals = fj.MMPP(Q=[[-0.001, 0.001], [0.003, -0.003]], rates=[1, 5])
    assert_covers(fj.timeline(queue(exp(9), arrivals), 2, windows=1, runs=5000, seed=1), "arrival_rate", 2)


def test_each_run_draws_its_own_failures():
    """The station starts up, and is busy whenever it is."""
    model = queue(fixed(1000), at(0), failures=fj.Failures(exp(1), exp(3)))
    result = fj.timeline(model, 1, windows=2, runs=3000, seed=1)
    assert_covers(result, "nodes/S/utilization", 0.75 - np.diff(np.exp(-4 * np.array([0, 0.5, 1]))) / 8)


def test_closed_classes_set_off_in_a_random_order():
    stations = [fj.Station("S", fixed(1), service_by_class={"b": fixed(3)}), delay("T", fixed(50))]
    result = fj.timeline(closed(stations, [("S", "T"), ("T", "S")], a=1, b=1), 10, windows=1, runs=3200, seed=1)
    assert_covers(result, "mean", 53)
    assert result.windows[0].half_width.response_time.mean < 0.03


def test_those_in_service_finish_when_their_shift_ends():
    """Two begin at 1 and 2. From 3 there is one server, so the third waits until both are done, at 7."""
    model = queue(fixed(5), at(1, 2, 2.5, 4), buffer=1, shifts=fj.Shifts([0, 3], [2, 1]))
    result = fj.timeline(model, 5, windows=5, runs=1)
    assert [window.response_time.mean for window in result.windows] == [None, 5, (5 + 9.5) / 2, None, None]
    assert result.windows[4].loss_probability == 1


def test_work_waits_for_a_shift_and_resumes_after_an_outage():
    model = queue(fixed(4), at(1), shifts=fj.Shifts([0, 300], [0, 1]), outages=[[302, 2000]])
    assert fj.timeline(model, 2, windows=1, runs=1).windows[0].response_time.mean == 2001


def test_a_failure_does_not_end_an_outage():
    model = queue(fixed(3), at(1), outages=[[0, 7]], failures=fj.Failures(fixed(4), fixed(1)))
    assert fj.timeline(model, 2, windows=1, runs=1).windows[0].response_time.mean == 10


@pytest.mark.parametrize("seed", range(25))
def test_a_run_leaves_nothing_behind_for_the_next(seed):
    """The first of each batch's runs starts from new arrays, and the others from restored ones."""
    model = random_models.without_chance(seed)
    first, later = (fj.timeline(model, 40, windows=2, runs=runs, seed=1) for runs in (32, 128))
    for name in ("mean", "loss_probability", "throughput", *(f"nodes/{n}/mean_count" for n in first.windows[0].nodes)):
        (values, widths), (others, spreads) = first.series(name), later.series(name)
        assert np.nan_to_num(np.abs(values - others) - 3 * (widths + spreads)).max() <= 1e-9, name


@pytest.mark.parametrize("seed", range(3, 7))
def test_a_steady_model_tends_to_its_long_run(seed):
    model = random_models.with_chance(seed)
    late = fj.timeline(model, 600, windows=2, runs=96, seed=1)
    steady = fj.solve(model, "simulation", jobs=50_000, seed=1)
    stations = [f"nodes/{name}/mean_count" for name in late.windows[1].nodes]
    for name in ("mean", "p90", "loss_probability", "throughput", *stations):
        (value, width), (other, spread) = late.figure(f"windows/1/{name}"), steady.figure(name)
        assert abs(value - other) <= 2.2 * math.hypot(width, spread) + 1e-9, name


def test_the_numbers_follow_from_the_seed_alone():
    model = queue(exp(1), SPIKE)
    one, two = (fj.timeline(model, 60, windows=3, runs=100, seed=5, threads=threads) for threads in (1, 2))
    assert one.to_dict() == two.to_dict() != fj.timeline(model, 60, windows=3, runs=100, seed=6).to_dict()
    assert json.loads(json.dumps(one.to_dict(), allow_nan=False))["windows"][2]["half_width"]["response_time"]["mean"]


def storm(**rules):
    model = queue(exp(1), fj.Schedule([0, 100, 200], [0.5, 1.5, 0.5]))
    return replace(model, groups=[fj.Group("call", ["S"], timeout=15, retries=3, **rules)])


def test_a_storm_of_retries_recovers_only_if_work_is_cancelled():
    stuck, cured = (fj.timeline(storm(cancel=cancel), 500, windows=25, runs=300, seed=1) for cancel in (False, True))
    assert stuck.windows[-1].loss_probability > 0.95
    assert stuck.time_to_recover == math.inf
    assert stuck.to_dict()["recovered"] is False
    assert cured.windows[-1].loss_probability < 0.01
    assert 20 <= cured.figure("time_to_recover").value <= 200


def test_the_time_to_recover_is_that_of_the_fluid_backlog():
    """An outage of 50 leaves 50 jobs, which drain at the rate 1."""
    model = queue(fixed(0.5), fj.Renewal(fixed(1)), outages=[[50, 100]])
    time, width = fj.timeline(model, 200, runs=1).figure("time_to_recover")
    assert (time, width) == (pytest.approx(50, abs=2), 2)
    with pytest.raises(fj.ForkJoinError, match="no time to recover"):
        fj.timeline(queue(exp(2)), 10, runs=8).figure("time_to_recover")


def test_the_jobs_that_an_outage_catches_do_not_count_as_normal():
    """In an M/M/1 with a load of 1/2 the normal mean is 2, though the jobs present at 100 take over 100."""
    model = queue(exp(1), 0.5, outages=[[100, 200]])
    result = fj.timeline(model, 600, windows=24, runs=2000, seed=1)
    back = next(w.start for w in result.windows if w.start >= 200 and w.response_time.mean <= 1.2 * 2)
    assert result.time_to_recover == back - 200 == 150
    assert fj.timeline(model, 600, windows=6, runs=200, seed=1).time_to_recover_half_width == math.inf


@pytest.mark.parametrize("timeout", [0.5, 1])
def test_a_network_that_collapsed_before_the_spike_has_not_recovered(timeout):
    model = queue(exp(1), fj.Schedule([0, 200, 400], [0.5, 1, 0.5]))
    model = replace(model, groups=[fj.Group("call", ["S"], timeout=timeout, retries=2)])
    result = fj.timeline(model, 800, runs=200, seed=1)
    assert (result.windows[-1].loss_probability, result.time_to_recover) == (1, math.inf)


def test_jobs_that_never_end_are_given_up_with_a_warning():
    result = fj.timeline(queue(fixed(0.01), shifts=fj.Shifts([0, 10], [1, 0])), 20, windows=4, runs=64, seed=1)
    assert result.windows[0].response_time.mean < 0.02
    assert (result.windows[3].unfinished_probability, result.windows[3].response_time.mean) == (1, None)
    assert result.figure("worst/p99").value == math.inf
    assert "may never end" in result.warnings[0]
    assert "'S'" in result.warnings[0]


def test_a_run_that_holds_too_many_is_given_up_or_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_PRESENT", 1000)
    monkeypatch.setattr(limits, "USUAL_CAPACITY", 1000)
    assert "had not ended" in fj.timeline(queue(exp(1), 50), 10, windows=1, runs=64, seed=1).warnings[0]
    with pytest.raises(fj.MethodError, match="the queue at 'S' had reached"):
        fj.timeline(queue(exp(1), 50), 100, runs=4, seed=1)


def test_a_deadlock_is_reported_with_its_cycle():
    stations = [fj.Station(name, exp(1), buffer=0, when_full="block") for name in "AB"]
    edges = [("in", "A"), ("A", "B"), ("B", "A", {"probability": 0.5}), ("B", "out", {"probability": 0.5})]
    with pytest.raises(fj.MethodError, match=r"deadlock: '[AB]' → '[AB]' → '[AB]'"):
        fj.timeline(network(stations, edges, 0.2), 200, runs=16, seed=1)


def test_a_stall_that_the_runs_are_too_few_for_is_named():
    stalls = fj.Hyperexponential(probabilities=[1 - 1e-5, 1e-5], rates=[2, 1e-4])
    assert "too rare" in fj.timeline(queue(stalls), 100, runs=50, seed=1).warnings[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"until": 0}, "until must be"),
        ({"until": math.nan}, "until must be"),
        ({"until": 1e15}, "until can be at most"),
        ({"windows": 1001}, "windows must be"),
        ({"runs": 0}, "runs must be"),
        ({"until": 1e9, "runs": 10**6}, "fewer runs"),
    ],
)
def test_settings_out_of_range_are_refused(settings, words):
    with pytest.raises(fj.MethodError, match=words):
        fj.timeline(queue(exp(2)), **{"until": 10} | settings)


def test_a_timeline_can_be_cancelled():
    cancel = threading.Event()
    with pytest.raises(fj.Cancelled):
        fj.timeline(queue(exp(2)), 1000, runs=3200, progress=lambda _: cancel.set(), cancel=cancel)


# The long run of what repeats


@pytest.mark.parametrize("jobs", [20_000, 200_000])
def test_the_long_run_of_a_periodic_schedule_and_shifts(jobs):
    """Under processor sharing no server works past its shift, so the count is a birth-death process."""
    model = queue(exp(1), discipline="ps", shifts=fj.Shifts([0, 15], [1, 3], period=30))
    model = fed(model, fj.Schedule([0, 10, 20], [0, 3, 0.6], period=30))
    rows, state = [(10, 0, 1, 1), (5, 3, 1, 1), (5, 3, 1, 3), (10, 0.6, 1, 3)], None
    for _ in range(8):
        means, state = forward_means(rows, state)
    count, result = means @ [10, 5, 5, 10] / 30, fj.solve(model, jobs=jobs, seed=1)
    assert result.run.settled
    for name, truth in (("nodes/S/mean_count", count), ("mean", count / 1.2), ("nodes/S/utilization", 0.6)):
        value, width = result.figure(name)
        assert abs(value - truth) <= 2 * width < 0.1 * truth, name


def test_a_run_that_is_shorter_than_its_periods_has_not_settled():
    model = queue(exp(2), fj.Schedule([0, 10_000], [0.2, 1.8], period=20_000))
    result = fj.solve(model, jobs=10_000, seed=1)
    assert not result.run.settled
    assert "the whole cycle of 'in'" in result.warnings[0]


@pytest.mark.parametrize("method", ["auto", "exact", "simulation"])
@pytest.mark.parametrize("model", [queue(exp(1), SPIKE), queue(exp(2), outages=[[1, 2]])])
def test_solve_points_to_the_timeline_where_nothing_repeats(model, method):
    assert not fj.check(model)
    with pytest.raises(fj.MethodError, match=r"no long run.*`timeline`"):
        fj.solve(model, method)


def test_a_timetable_that_never_changes_is_solved_exactly():
    model = fed(queue(exp(1), shifts=fj.Shifts([0, 5], [2, 2])), fj.Schedule([0], [1]))
    assert fj.solve(model).response_time.mean == pytest.approx(4 / 3)


@pytest.mark.parametrize(
    ("rate", "rules", "station", "warns"),
    [
        (0.3, {}, {}, True),
        (0.2, {}, {}, False),
        (0.3, {"cancel": True}, {}, False),
        (0.8, {"cancel": True, "backoff": exp(0.2)}, {"service": fixed(1)}, True),
        (0.3, {}, {"buffer": 3}, False),
        (0.6, {"capacity": 2}, {"servers": "infinite"}, True),
    ],
)
def test_solve_warns_where_retries_could_sustain_an_overload(rate, rules, station, warns):
    model = changed(fed(storm(**rules), fj.Poisson(rate)), "S", **station)
    model = replace(model, groups=[replace(model.groups[0], timeout=30)])
    warnings = fj.solve(model, "simulation", jobs=20_000, seed=1).warnings
    assert any("two stable regimes" in warning and "`timeline`" in warning for warning in warnings) == warns
    spiked = fed(model, fj.Schedule([0, 100, 200], [rate, 3, rate]))
    assert (fj.timeline(spiked, 6000, windows=3, runs=16, seed=1).windows[-1].loss_probability > 0.5) == warns


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: fj.Schedule([1, 2], [1, 2]), "begin at time 0"),
        (lambda: fj.Schedule([0, 2, 2], [1, 2, 3]), "rising times"),
        (lambda: fj.Schedule([0, 2], [1]), "1 rates for 2 times"),
        (lambda: fj.Schedule([0, 2], [0, 0]), "above 0"),
        (lambda: fj.Shifts([0, 2], [1, 2], period=2), "period longer"),
        (lambda: fj.Station("S", outages=[[3, 2]]), "end after they start"),
        (lambda: fj.Station("S", outages=[[3]]), "pairs"),
        (lambda: fj.solve(queue(exp(2), servers=2, shifts=fj.Shifts([0], [1]))), "both shifts and a number"),
        (lambda: fj.timeline(fed(queue(exp(2), servers="infinite", load_dependent=True), SPIKE), 9), "steady load"),
        (lambda: fj.timeline(queue(exp(0.5), servers="infinite", load_dependent=True), 9), "overloaded"),
    ],
)
def test_a_faulty_timetable_is_refused(make, words):
    with pytest.raises(fj.ModelError, match=words):
        make()
