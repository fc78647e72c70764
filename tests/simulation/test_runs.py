"""Seeds, intervals, stopping, and the bookkeeping of items."""

import threading

import numpy as np
import pytest

import forkjoin_studio as fj
from tests.networks import changed, exp, fan_out, line, queue, series
from tests.simulation.checks import assert_covers, simulate

OSIPOV = fj.load_example("osipov-queues")


@pytest.mark.parametrize("model", [OSIPOV, fan_out(exp(2), exp(3), servers=1)])
def test_a_seed_gives_the_same_numbers_on_any_threads(model):
    first = fj.solve(model, "simulation", jobs=600_001, threads=1)
    again = simulate(model, 600_001, first.run.seed, threads=3, progress=lambda _: None)
    assert again.to_dict() == first.to_dict()
    assert first.run.jobs == 600_001
    assert simulate(model, 600_001, first.run.seed + 1).response_time.mean != first.response_time.mean


def test_intervals_cover_a_correlated_mean_and_percentile():
    """Of 60 intervals at 95%, fewer than 50 cover with a chance below 1 in 5,000."""
    results = [simulate(line(fj.Station("S", exp(1), buffer=999), rate=0.8), 100_000, seed) for seed in range(60)]
    for name, truth in (("mean", 5), ("p99", 5 * np.log(100))):
        misses = [
            abs(getattr(r.response_time, name) - truth) / getattr(r.half_width.response_time, name) for r in results
        ]
        assert sum(miss <= 1 for miss in misses) >= 50
        assert max(misses) > 0.5


def test_a_slow_start_gets_a_longer_warm_up():
    light, heavy = (simulate(line(fj.Station("S", exp(1)), rate=load), 100_000).run for load in (0.2, 0.99))
    assert heavy.warm_up_jobs > 8 * light.warm_up_jobs


def test_precision_is_met_or_its_miss_is_reported():
    result = simulate(OSIPOV, None, precision=0.02)
    assert result.half_width.response_time.p99 <= 0.02 * result.response_time.p99
    assert result.warnings == ()
    assert "precision was not reached" in simulate(OSIPOV, 10_000, precision=0.001).warnings[-1]


def test_a_run_that_has_not_settled_says_so():
    result = simulate(line(fj.Station("S", exp(1)), rate=0.99999), 10_000)
    assert not result.run.settled
    assert "not settled" in result.warnings[0]


def test_a_percentile_beyond_the_data_has_no_interval():
    widths = simulate(series(exp(1)), 500).half_width.response_time
    assert widths.p50 < 1
    assert widths.p999 == np.inf


def test_a_heavy_tail_is_named():
    result = simulate(line(fj.Station("S", fj.Pareto(shape=1.8, minimum=0.1))))
    assert any("heavy tail at 'S'" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "settings", [{"volume": fj.Pareto(shape=1.1, minimum=1)}, {"arrivals": fj.Renewal(fj.Pareto(shape=1.1, minimum=1))}]
)
def test_a_heavy_tail_at_a_source_is_named(settings):
    result = simulate(changed(series(exp(1)), "in", **settings))
    assert any("'in' have a heavy tail" in warning for warning in result.warnings)


def test_the_warm_up_waits_for_rare_slow_jobs():
    service = fj.Hyperexponential(probabilities=[0.998, 0.002], rates=[1, 0.001])
    result = simulate(changed(series(service), "in", arrivals=fj.Poisson(20)), 1_000_000)
    assert_covers(result, {"response_time/mean": 2.998})


@pytest.mark.parametrize(("into", "out_of", "settled"), [(1e-8, 2e-8, False), (1e-7, 1e-5, False), (0.01, 0.02, True)])
def test_a_run_that_misses_a_phase_of_its_source_has_not_settled(into, out_of, settled):
    arrivals = fj.MMPP(Q=[[-into, into], [out_of, -out_of]], rates=[0.2, 0.8])
    result = simulate(changed(line(fj.Station("S", exp(1))), "in", arrivals=arrivals))
    assert result.run.settled == settled
    assert any("rarest phases of 'in'" in warning for warning in result.warnings) != settled


def test_all_of_a_long_trace_is_seen():
    """Each job of the first half is alone for 1. Those of the second come in pairs, and take 1 and 2."""
    trace = fj.Trace([4] * 40_000 + [4, 0] * 20_000)
    result = simulate(changed(line(fj.Station("S", fj.Deterministic(1))), "in", arrivals=trace), 16_000)
    assert result.response_time.mean == pytest.approx(1.25, abs=0.03)


def test_short_services_keep_their_digits_between_rare_arrivals():
    result = simulate(line(fj.Station("S", fj.Uniform(0.001, 0.002)), rate=1e-11), 20_000)
    assert_covers(result, {"response_time/mean": 0.0015, "response_time/p90": 0.0019})


def test_a_percentile_within_one_crowded_bin_has_its_width():
    result = simulate(series(fj.Deterministic(1000), exp(100)))
    assert abs(result.response_time.p99 - 1000 - np.log(100) / 100) <= result.half_width.response_time.p99 < 2


@pytest.mark.parametrize("rate", [0.1, 0.95])
def test_a_queue_that_grows_without_bound_is_named(rate):
    model = line(fj.Station("gate", exp(100), buffer=5), fj.Station("slow", exp(rate)))
    with pytest.raises(fj.MethodError, match="'slow' is overloaded"):
        simulate(model)


def test_cancel_ends_a_long_run():
    stop = threading.Event()
    with pytest.raises(fj.Cancelled):
        simulate(OSIPOV, 10**12, cancel=stop, progress=lambda progress: progress.partial and stop.set())


def test_cancel_is_heard_while_the_figures_are_worked_out():
    stop = threading.Event()
    with pytest.raises(fj.Cancelled):
        simulate(OSIPOV, 2000, cancel=stop, progress=lambda progress: progress.fraction == 1 and stop.set())


def test_a_model_past_the_limit_is_refused():
    with pytest.raises(fj.MethodError, match="in service at once"):
        simulate(changed(series(exp(1)), "in", arrivals=fj.Poisson(1e7)))


def test_the_band_of_the_tail_holds_the_true_one():
    held = []
    for seed in range(40):
        times = fj.solve(queue(exp(1), 0.5), "simulation", jobs=40_000, seed=seed).response_time.distribution
        at, widths = (values[times.sf(times.noise[0]) > 0.01] for values in times.noise)
        held.append(np.mean(abs(times.sf(at) - np.exp(-at / 2)) <= widths))
        assert max(widths / times.sf(at)) < 0.8
    assert np.mean(held) > 0.85
