import threading
from dataclasses import replace

import numpy as np
import pytest

import forkjoin_studio as fj
from tests.networks import exp, fan_out, queue, weighted
from tests.simulation.checks import assert_covers

RATES = fj.Axis("in/arrivals/rate", [0.5, 1.5, 2.5])


def test_a_grid_follows_the_closed_form_and_marks_what_it_cannot_solve():
    found = fj.sweep(
        queue(exp(1)), fj.Study("s", [RATES, fj.Axis("S/service/rate", [2, -1])], methods=["exact", "diffusion"])
    )
    assert [p.status for p in found.points if p.method == "exact"] == ["solved", "invalid"] * 2 + [
        "overloaded",
        "invalid",
    ]
    assert [p.figures["response_time/mean"] for p in found.points if p.figures] == pytest.approx([1 / 1.5, 2])
    assert found.points[1].status == "refused"
    heading, first, *_ = found.rows()
    assert dict(zip(heading, first, strict=True))["nodes/S/utilization"] == 0.25


def test_points_share_their_random_numbers():
    study = fj.Study(
        "s",
        [fj.Axis("S0/service/rate", np.linspace(2, 2.02, 6))],
        methods=["simulation", "load-dependent"],
        jobs=20_000,
    )
    found = fj.sweep(fan_out(exp(2), exp(2), servers=1), study)
    simulated = [point for point in found.points if point.accuracy == "simulated"]
    steps = np.diff([point.figures["response_time/mean"] for point in simulated])
    # Each step is far smaller than the noise, and still has the right sign.
    assert (steps < 0).all()
    assert -steps.min() < simulated[0].half_widths["response_time/mean"] / 4
    assert 0.01 < found.points[1].figures["kolmogorov_distance"] < 0.1
    assert fj.sweep(fan_out(exp(2), exp(2), servers=1), study, threads=1) == found


def test_cancelling_keeps_the_finished_points():
    stop, study = threading.Event(), fj.Study("s", [fj.Axis("in/arrivals/rate", np.linspace(0.1, 0.9, 400))])
    found = fj.sweep(queue(exp(1)), study, cancel=stop, found=lambda so_far: len(so_far.points) > 2 and stop.set())
    assert 2 < len(found.points) < 400
    assert not found.complete


def test_a_study_is_saved_and_bad_ones_are_refused_at_once(tmp_path):
    model = replace(queue(exp(1)), studies=[fj.Study("s", [RATES], figure="p99")])
    fj.save(model, tmp_path / "s.fjs")
    assert fj.load(tmp_path / "s.fjs") == model
    with pytest.raises(fj.ForkJoinError, match="whole numbers"):
        fj.sweep(model, fj.Study("s", [fj.Axis("S/servers", [1, 1.5])]))
    with pytest.raises(fj.ModelError, match="10,000 points"):
        fj.Study("s", [fj.Axis(name, range(101)) for name in "ab"])


def test_replications_pool_into_one_result():
    result = fj.replicate(queue(exp(2)), 8, jobs=400_000, seed=3)
    assert_covers(result, {"response_time/mean": 1, "response_time/p99": np.log(100), "nodes/S/count_pmf/1": 0.25})
    assert result.run.jobs == 400_000
    assert result.response_time.distribution.sf(2) == pytest.approx(np.exp(-2), rel=0.05)
    assert fj.replicate(queue(exp(2)), 8, jobs=400_000, seed=3, threads=1).to_dict() == result.to_dict()


def test_many_short_replications_do_not_shorten_the_tail():
    result = fj.replicate(queue(exp(1), 0.8), 60, jobs=60_000, seed=1)
    time, width = result.response_time, result.half_width.response_time
    assert time.p99 == time.distribution.quantile(0.99) == pytest.approx(5 * np.log(100), abs=2 * width.p99)
    assert width.p99 < 0.2 * time.p99
    assert time.std == pytest.approx(5, abs=2 * width.std)


def test_two_parameters_that_move_each_other_both_hold():
    axes = [fj.Axis("F->S0/weight", [0.6]), fj.Axis("F->S1/weight", [0.3, 0.4, 0.7])]
    inside, edge, beyond = fj.sweep(weighted([2, 2, 2], 1, [0.3, 0.3, 0.4]), fj.Study("s", axes)).points
    for point, weights in ((inside, [0.6, 0.3, 0.1]), (edge, [0.6, 0.4, 0])):
        assert point.figures["response_time/mean"] == pytest.approx(
            fj.solve(weighted([2, 2, 2], 1, weights)).response_time.mean
        )
    assert (beyond.status, beyond.message) == ("invalid", "F->S0/weight cannot be 0.6 while F->S1/weight is 0.7.")
    bursty = queue(exp(9), fj.MMPP(Q=[[-1, 1], [1, -1]], rates=[0.1, 2]), servers="infinite")
    [point] = fj.sweep(
        bursty, fj.Study("s", [fj.Axis("in/arrivals/rate", [0.5]), fj.Axis("in/arrivals/Q/0/1", [7])])
    ).points
    assert point.figures["throughput"] == pytest.approx(0.5)


def test_a_figure_from_too_short_a_run_says_so():
    study = fj.Study("s", [fj.Axis("in/arrivals/rate", [0.3, 0.99])], methods=["exact", "simulation"], jobs=20_000)
    points = fj.sweep(queue(exp(1)), study).points
    assert [point.is_doubtful("response_time/p99") for point in points] == [False, False, False, True]
    assert ["±" in point.text("response_time/p999") for point in points] == [False, True, False, True]
