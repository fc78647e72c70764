import numpy as np
import pytest
from scipy import stats

import forkjoin_studio as fj
from forkjoin_studio.model.laws import law_of, process_of
from forkjoin_studio.model.part import to_data
from forkjoin_studio.studies.fitting import measured_time
from tests.networks import exp, queue

N = 40_000


@pytest.mark.parametrize(
    ("name", "reference", "parameters"),
    [
        ("exponential", stats.expon(scale=3), {"mean": 3}),
        ("erlang", stats.gamma(4, scale=0.5), {"phases": 4, "mean": 2}),
        ("gamma", stats.gamma(0.25, scale=4), {"mean": 1, "cv": 2}),
        ("lognormal", stats.lognorm(0.5), {"mean": 1.1331, "cv": 0.5329}),
        ("weibull", stats.weibull_min(2), {"mean": 0.8862, "cv": 0.5227}),
        ("pareto", stats.pareto(2.5, scale=3), {"shape": 2.5, "minimum": 3}),
        ("uniform", stats.uniform(2, 3), {"low": 2, "high": 5}),
        ("normal", stats.truncnorm(-1, np.inf, 2, 2), {"mu": 2, "sigma": 2}),
    ],
)
def test_known_parameters_are_recovered_and_their_family_ranks_with_the_best(name, reference, parameters):
    data = reference.rvs(N, random_state=1)
    found = fj.fit(data).named(name)
    assert {key: to_data(found.part)[key] for key in parameters} == pytest.approx(parameters, rel=0.04)
    assert found.bic < 8
    assert found.kolmogorov_distance == pytest.approx(
        stats.kstest(data, found.time.distribution.cdf).statistic, abs=3e-4
    )


def test_phase_types_by_moments_and_by_em():
    draw = np.random.default_rng(2)
    data = np.where(draw.random(N) < 0.7, draw.gamma(3, 1 / 3, N), draw.gamma(8, 1, N))
    fits = fj.fit(data)
    assert (fits.best.name, sorted(a for a in fits.best.part.alpha if a)) == (
        "phase type by EM",
        pytest.approx([0.3, 0.7], abs=0.02),
    )
    assert len(fits.best.part.alpha) in (10, 11, 12)
    part = fits.named("phase type by three moments").part
    inverse = np.linalg.inv(-np.array(part.S))
    moments = [
        factor * (part.alpha @ np.linalg.matrix_power(inverse, k)).sum() for k, factor in ((1, 1), (2, 2), (3, 6))
    ]
    assert moments == pytest.approx([np.mean(data**k) for k in (1, 2, 3)], rel=1e-4)
    mixed = fj.fit(np.where(draw.random(N) < 0.8, draw.exponential(0.5, N), draw.exponential(10, N))).best
    assert (mixed.name, mixed.part.rates) == ("hyperexponential", pytest.approx((2, 0.1), rel=0.06))


def test_an_mmpp_is_recovered_with_its_correlation():
    draw, rates, leaving = np.random.default_rng(3), (1, 10), (0.05, 0.2)
    stays = draw.exponential(np.tile(1 / np.array(leaving), 3000))
    starts = np.cumsum(stays) - stays
    times = [
        start + stay * draw.random(draw.poisson(stay * rates[n % 2]))
        for n, (start, stay) in enumerate(zip(starts, stays, strict=True))
    ]
    fits = fj.fit(np.diff(np.sort(np.concatenate(times))), arrivals=True)
    process = fits.best.part
    slow = int(np.argmin(process.rates))
    assert sorted(process.rates) == pytest.approx(rates, rel=0.05)
    assert (process.Q[slow][1 - slow], process.Q[1 - slow][slow]) == pytest.approx(leaving, rel=0.15)
    assert process_of(process).intervals(0)[1] == pytest.approx(fits.named("trace").lag_correlation, abs=0.02)
    assert fj.fit(draw.exponential(2, N), arrivals=True).best.part.rate == pytest.approx(0.5, rel=0.03)


def test_the_data_as_they_are_zeros_constants_and_too_few():
    fits = fj.fit([0, 1, 1, 2, 3, 5, 8])
    assert (law_of(fits.named("empirical").part).mean, "One value is 0" in fits.warnings[0]) == (
        pytest.approx(20 / 7),
        True,
    )
    assert fj.fit([4] * 9).best.part == fj.Deterministic(4)
    for values in ([1, 2], [1, 2, 3, 4, 5, -1], [np.nan] * 9):
        with pytest.raises(fj.ForkJoinError):
            fj.fit(values)


def test_measured_times_validate_the_right_model_only():
    data = np.random.default_rng(4).exponential(1, N)
    right, wrong = (fj.solve(queue(exp(rate))).response_time.distribution for rate in (2, 3))
    assert fj.distance_to_data(right, data) < 1.95 / N**0.5
    assert fj.distance_to_data(wrong, data) == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("rate", [1, 20])
def test_timestamps_in_whole_seconds_keep_their_rate(rate):
    intervals = np.diff(np.floor(np.cumsum(np.random.default_rng(1).exponential(1 / rate, N))))
    fits = fj.fit(intervals, arrivals=True)
    assert fits.best.part.rate == pytest.approx(rate, rel=0.03)
    assert "step by 1," in fits.warnings[0]
    assert any("Loads will be off" in warning for warning in fj.fit(intervals).warnings)


def test_the_intervals_of_measured_times_allow_for_their_correlation():
    """Each value is logged 50 times running, so intervals that took them as independent would hold one time in five."""
    found = [measured_time(np.random.default_rng(seed).exponential(1, 400).repeat(50)) for seed in range(40)]
    assert sum(abs(time.mean - 1) <= widths.mean < 0.2 for time, widths in found) >= 32
    assert measured_time([1, 2, 3])[1].mean == np.inf
