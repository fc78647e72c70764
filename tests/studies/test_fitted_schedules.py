import datetime

import numpy as np
import pytest

import forkjoin_studio as fj

HOURS, RATES = np.array([0, 8, 12, 18, 24]), np.array([20, 120, 200, 50])


def arrivals(days, seed=1):
    """In hours, by thinning."""
    draw = np.random.default_rng(seed)
    times = np.sort(draw.uniform(0, 24 * days, draw.poisson(200 * 24 * days)))
    return times[draw.uniform(0, 200, len(times)) < true_rates(times)]


def true_rates(times):
    return RATES[np.searchsorted(HOURS, np.mod(times, 24), "right") - 1]


def write_log(path):
    """From 09:30 on the first day, to the second."""
    midnight, times = datetime.datetime(2026, 3, 2), arrivals(4)
    moments = (midnight + datetime.timedelta(hours=hour) for hour in times[times > 9.5])
    path.write_text("timestamp\n" + "".join(f"{moment:%Y-%m-%d %H:%M:%S}\n" for moment in moments))
    return path


@pytest.mark.parametrize("period", [24, None])
def test_the_intervals_cover_a_known_schedule_95_times_in_100(period):
    covered = []
    for seed in range(40):
        times = arrivals(2.6, seed)
        # A log that begins and ends inside the period covers some steps twice, and others three times.
        fit = fj.fit_schedule(times[times > 5.5] if period else [0, *times], width=2, period=period)
        truth = true_rates(fit.part.times)
        covered += list((fit.low <= truth) & (truth <= fit.high))
    assert abs(np.mean(covered) - 0.955) < 3 * np.sqrt(0.05 * 0.95 / len(covered))


def test_the_chosen_width_resolves_the_changes_and_no_more():
    fit = fj.fit_schedule(arrivals(10), period=24)
    assert (fit.part.times[:2], fit.warnings) == ((0, 2), ())
    steady = np.cumsum(np.random.default_rng(1).exponential(1, 20_000))
    assert len(fj.fit_schedule(steady).counts) <= 4


def test_a_count_by_hand():
    fit = fj.fit_schedule([17, 10, 11, 12, 14, 18], steps=2)
    assert (fit.part, fit.counts, fit.end) == (fj.Schedule([0, 4], [0.5, 0.75]), (2, 3), 8)
    assert (4 * fit.low[0], 4 * fit.high[0]) == pytest.approx((0.2422, 7.2247), abs=1e-4)


def test_dates_and_unix_times_fold_from_midnight(tmp_path):
    dated = fj.read_measurements(write_log(tmp_path / "log.csv"), arrivals=True)
    np.savetxt(tmp_path / "unix.txt", 1000 * (20_500 * 86_400 + dated.times), "%d")
    for data in (dated, fj.read_measurements(tmp_path / "unix.txt", arrivals=True)):
        fit = fj.fit_schedule(data.in_unit("h").times, steps=12, period=24)
        truth = true_rates(fit.part.times)
        assert np.all(np.abs(fit.part.rates - truth) < 4 * np.sqrt(truth / 6))


def test_it_warns_of_what_the_log_cannot_show():
    times = arrivals(1)
    fit = fj.fit_schedule(times[times < 12], steps=4, period=24)
    assert (fit.part.rates[2:], fit.to_dict()["high"][2:]) == ((0, 0), [None, None])
    assert "only 50% of the period" in fit.warnings[0]
    assert "noise" in fj.fit_schedule(times, steps=1000).warnings[0]
    assert "clock seems to step by 1," in fj.fit_schedule(np.floor(times), width=0.5).warnings[0]
    assert "bursts" in fj.fit_schedule([*times, *(times + 1e-5)], width=2).warnings[0]


@pytest.mark.parametrize(
    ("times", "settings", "reason"),
    [
        ([1, 1, 1, 2, 2, 3], {}, "at least 5"),
        ([1, 2, 3, 4, np.nan], {}, "finite"),
        (range(9), {"steps": 2, "width": 1}, "not both"),
        (range(9), {"steps": 2.5}, "whole number"),
        (range(9), {"width": 1e-20}, "at most 100,000"),
        (range(9), {"period": 0}, "above 0"),
    ],
)
def test_bad_input_is_refused(times, settings, reason):
    with pytest.raises(fj.ForkJoinError, match=reason):
        fj.fit_schedule(times, **settings)
