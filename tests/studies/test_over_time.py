"""Studies and sizing with a timeline's figures, and points at which a simulation cannot go on."""

import json
import math
import pickle
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats.versions import version_of
from forkjoin_studio.studies import workers
from tests.networks import exp, queue

P99, LOSS = "worst/response_time/p99", "worst/loss_probability"


def line(arrivals, station, **others):
    nodes = [fj.Source("in", arrivals), station, fj.Sink("out")]
    return fj.Network(nodes=nodes, edges=[fj.Edge("in", "S"), fj.Edge("S", "out")], **others)


def spike(**settings):
    """Ten jobs a unit of time can be served. A spike of r for 10 leaves 10 (r - 10), which drain at 5."""
    return line(fj.Schedule([0, 20, 30], [5, 20, 5]), fj.Station("S", fj.Deterministic(0.1), **settings))


def shifts():
    """A job comes every 1 and takes 3.5, so that with four servers none waits."""
    station = fj.Station("S", fj.Deterministic(3.5), shifts=fj.Shifts([0, 20, 60], [6, 1, 6]))
    return line(fj.Renewal(fj.Deterministic(1)), station)


def timeouts():
    """During the outage every job times out, unless the timeout outlasts it."""
    station = fj.Station("S", exp(20), outages=[[10, 14]])
    return line(fj.Poisson(rate=5), station, groups=[fj.Group("call", ["S"], timeout=1)])


def study(parameter, values, figure, **settings):
    return fj.Study(
        "s", [fj.Axis(parameter, values)], figure=figure, **({"until": 80, "windows": 40, "runs": 32} | settings)
    )


def test_each_point_is_the_timeline_with_the_shared_seed():
    found = fj.sweep(spike(), study("in/arrivals/rates/1", [12, 20], "windows/14/p80", seed=7))
    for point in found.points:
        model = fj.with_parameter(spike(), "in/arrivals/rates/1", point.values[0])
        timeline = fj.timeline(model, 80, windows=40, runs=32, seed=7)
        for path in ("windows/14/response_time/p80", P99, "worst/nodes/S/mean_count", "time_to_recover"):
            assert (point.figures[path], point.half_widths.get(path, math.inf)) == timeline.figure(path)
    assert [point.status for point in found.points] == ["solved"] * 2


def test_points_have_the_same_default_runs_and_can_go_to_a_cluster(monkeypatch):
    monkeypatch.setattr("forkjoin_studio.simulation.timeline.plan.USUAL_STEPS", 1e5)
    plan = study("in/arrivals/rates/1", [6, 40], "worst/p99", runs=None)
    local = fj.sweep(spike(), plan)
    assert len({point.runs for point in local.points}) == 1
    assert local.points[0].runs > 8

    def pickled(tasks, request, address):
        return enumerate(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(task))(None))) for task in tasks)

    monkeypatch.setattr(workers, "_on_cluster", pickled)
    assert fj.sweep(spike(), plan, scheduler="mock") == local


def test_the_time_to_recover_follows_the_fluid_limit_and_may_be_never():
    found = fj.sweep(spike(), study("in/arrivals/rates/1", [5, 20, 60], "time_to_recover"))
    flat, passing, lasting = found.points
    assert flat.figures["time_to_recover"] == 0
    assert 20 <= passing.figures["time_to_recover"] <= 32
    assert not any(point.is_doubtful("time_to_recover") for point in (flat, lasting))
    assert lasting.figures["time_to_recover"] == math.inf
    assert found.table().rows[2][3] == "not recovered"
    data = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert (data["until"], data["points"][2]["infinite"]) == (80, {"time_to_recover": "not recovered"})
    heading, *rows = found.rows()
    assert [row[heading.index("infinite")] for row in rows] == ["", "", "not recovered"]
    assert rows[2][heading.index("time_to_recover")] == math.inf
    assert any("not recovered" in warning for warning in found.warnings)


@pytest.mark.parametrize("scope", ["worst", "windows/5"])
def test_a_time_that_failures_hide_is_infinite_and_the_share_is_beside_it(scope):
    found = fj.sweep(timeouts(), study("call/timeout", [1, 10], f"{scope}/p99"))
    short, long = found.points
    assert short.text(f"{scope}/response_time/p99") == "all jobs fail"
    assert (short.figures[f"{scope}/loss_probability"], long.figures[LOSS]) == (1, 0)
    assert 3.5 < long.figures[f"{scope}/response_time/p99"] < 4.5
    assert f"{scope}/loss_probability" in found.table().heading
    assert "0% to 100% of" in found.warnings[0]


@pytest.mark.parametrize("runs", [7, 8])
def test_a_timeline_says_whether_it_had_enough_runs(runs):
    found = fj.timeline(spike(), 40, windows=4, runs=runs, seed=1)
    assert found.settled is found.to_dict()["settled"] is (runs == 8)
    assert found.warnings == (() if found.settled else (found.unsettled_reason,))


def test_a_timelines_warnings_reach_the_study_and_the_sizing():
    found = fj.sweep(spike(), study("in/arrivals/rates/1", [12], "worst/p99", runs=3))
    assert "So few runs" in found.unsettled_reason
    rare = line(fj.Poisson(rate=1), fj.Station("S", exp(10), failures=fj.Failures(exp(1e-5), exp(1))))
    with pytest.raises(fj.OutOfReach, match=r"too short.*too rare for 8 runs"):
        fj.size(rare, "S/service/rate", "worst/p99<=100", until=20, windows=4, runs=8)


def test_the_fewest_servers_in_one_shift():
    found = fj.size(shifts(), "S/shifts/servers/1", "worst/p99<=3.7", until=100, windows=10, runs=8)
    assert (found.value, found.bound, found.settled, found.until) == (4, "smallest", True, 100)
    assert found.achieved == pytest.approx(3.5, rel=0.01)


def test_the_largest_spike_that_it_recovers_from_in_time():
    model = fj.with_parameter(spike(), "in/arrivals/rates/1", 60)
    found = fj.size(model, "in/arrivals/rates/1", "time_to_recover<=30", until=80, windows=16, runs=16)
    # The fluid limit is 25, and chance makes some runs slower.
    assert found.bound == "largest"
    assert 16 < found.value < min(25, found.surely_fails)
    assert found.achieved + found.half_width <= 30


def test_an_infinite_figure_misses_a_target_on_either_side():
    settings = {"until": 30, "windows": 15, "runs": 16}
    with pytest.raises(fj.OutOfReach, match="infinite in a timeline until 30: all jobs fail"):
        fj.size(timeouts(), "call/timeout", "worst/p99>=0.1", between=(0.5, 1.5), **settings)
    found = fj.size(timeouts(), "call/timeout", "worst/mean<=10", **settings)
    assert found.bound == "smallest"
    assert 2 < found.value < 3
    assert found.loss_probability > 0.5
    assert "in the worst window" in found.summary


@pytest.mark.parametrize(
    ("figure", "settings", "words"),
    [
        ("worst/p99", {"until": None}, "needs until"),
        ("p99", {}, "takes no until"),
        ("p99", {"until": None, "windows": None, "runs": None}, "no long run.*worst/p99"),
        ("worst/p99", {"jobs": 1000}, "runs, and not of jobs"),
        ("worst/p99", {"methods": ["exact"]}, "only a simulation"),
        ("windows/40/mean", {}, "from 0 to 39"),
        ("worst/nodes/S/mean_cont", {}, "Did you mean 'worst/nodes/S/mean_count'"),
        ("worst/time_to_recover", {}, "A timeline has no figure"),
        ("worst/p99", {"windows": 5000}, "windows"),
        ("worst/p99", {"until": -1}, "until"),
    ],
)
def test_settings_that_do_not_go_together(figure, settings, words):
    with pytest.raises(fj.ForkJoinError, match=words):
        fj.sweep(spike(), study("S/servers", [1], figure, **settings))
    settings = {"until": 80} | settings
    [method] = settings.pop("methods", ["auto"])
    with pytest.raises(fj.ForkJoinError, match=words):
        fj.size(spike(), "S/servers", f"{figure}<=1", method, **({"windows": 40} | settings))


def test_a_steady_model_has_no_time_to_recover_and_solve_has_no_worst_window():
    with pytest.raises(fj.ForkJoinError, match="no time to recover"):
        fj.sweep(queue(exp(2)), study("S/servers", [1], "time_to_recover"))
    with pytest.raises(fj.ForkJoinError, match="figure over time"):
        fj.solve(queue(exp(2)), figures="worst/p99")


def test_a_saved_study_over_time_needs_version_2(tmp_path):
    model = replace(queue(exp(2)), studies=[study("S/servers", [1, 2], "worst/p99")])
    fj.save(model, tmp_path / "m.fjs")
    assert fj.load(tmp_path / "m.fjs") == model
    assert (version_of(replace(model, studies=[])), version_of(model)) == (1, 2)


def test_a_deadlock_is_named_and_misses_the_target():
    stations = [fj.Station(name, exp(1), buffer=0, when_full="block") for name in "AB"]
    model = fj.Network(
        nodes=stations,
        edges=[fj.Edge("A", "B"), fj.Edge("B", "A")],
        classes=[fj.JobClass("c", population=1, reference="A")],
    )
    found = fj.sweep(model, fj.Study("s", [fj.Axis("c/population", [1, 2])], methods=["simulation"], jobs=2000))
    assert [point.label for point in found.points] == ["simulated", "deadlock"]
    assert "reached a deadlock" in found.warnings[-1]
    sized = fj.size(model, "c/population", "mean<=100", "simulation", jobs=2000)
    assert (sized.value, sized.bound) == (1, "largest")
    with pytest.raises(fj.OutOfReach, match="deadlock"):
        fj.size(model, "c/population", "mean<=100", "simulation", between=(2, 3), jobs=2000)


def test_an_overload_that_only_the_simulation_finds_is_named():
    model = line(fj.Poisson(rate=0.9), fj.Station("S", exp(1)), groups=[fj.Group("call", ["S"], timeout=1, retries=5)])
    found = fj.sweep(model, fj.Study("s", [fj.Axis("call/retries", [5])], jobs=2000))
    assert found.points[0].label == "overloaded"
    assert found.warnings == (found.points[0].message,)


def test_never_recovering_is_a_sure_miss_only_beyond_the_noise():
    storm = fj.load_example("retry-storm")
    found = fj.sweep(storm, study("spike", [35, 60], "time_to_recover", until=60, windows=6, runs=64))
    few_storms, all_storms = found.points
    assert 0.01 < few_storms.figures[LOSS] < 0.1
    assert [point.figures["time_to_recover"] for point in found.points] == [math.inf] * 2
    assert (few_storms.half_widths.get("time_to_recover"), all_storms.half_widths["time_to_recover"]) == (None, 0)
    sized = fj.size(storm, "spike", "time_to_recover<=25", between=(30, 40), until=60, windows=6, runs=320)
    assert sized.surely_fails > 1.02 * sized.value


@pytest.mark.parametrize("target", ["worst/failed<=5%", "windows/2/failed<=5%"])
def test_a_limit_on_failures_is_not_kept_by_serving_nobody(target):
    model = queue(exp(1), 0.5, shifts=fj.Shifts([0, 20], [1, 2]))
    sizing = fj.size(model, "S/shifts/servers/1", target, until=60, windows=3, runs=64)
    assert sizing.value == 1
    assert "At 0, too many jobs do not end, which counts as failing." in sizing.warnings


def test_a_target_out_of_reach_says_where_the_worst_window_is():
    """No staffing of the first shift helps the third, which has one server for a load of 3.5."""
    station = fj.Station("S", fj.Deterministic(3.5), buffer=0, shifts=fj.Shifts([0, 20, 40, 60], [6, 6, 1, 6]))
    model = line(fj.Renewal(fj.Deterministic(1)), station)
    with pytest.raises(fj.OutOfReach, match="The worst window is then from 40 to 60"):
        fj.size(model, "S/shifts/servers/0", "worst/failed<=5%", between=(4, 8), until=80, windows=4, runs=32)
