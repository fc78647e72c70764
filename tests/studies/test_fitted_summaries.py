import math

import numpy as np
import pytest
from scipy import optimize, stats

import forkjoin_studio as fj
from forkjoin_studio.model.laws import law_of


def histogram(values, bounds, **known):
    return fj.Summary.of_buckets([*bounds, math.inf], np.histogram(values, [0, *bounds, math.inf])[0], **known)


def test_two_percentiles_give_the_lognormal_through_them_and_name_the_doubt():
    fits = fj.fit({"p50": 10, "p99": 200})
    sigma = math.log(20) / stats.norm.ppf(0.99)
    assert (fits.best.name, fits.best.part.mean) == ("lognormal", pytest.approx(10 * math.exp(sigma**2 / 2), rel=1e-3))
    assert (fits.best.bic, fits.samples, fits.data.mean, fits.data.p90) == (None, 0, None, None)
    assert "do not settle the shape" in " ".join(fits.warnings)
    assert "hyperexponential" not in [fit.name for fit in fits.candidates]
    with pytest.raises(fj.ForkJoinError, match="no single values"):
        fits.named("empirical")


def test_the_best_fit_invents_no_huge_tail_beyond_the_last_percentile():
    best = fj.fit({"p50": 12, "p90": 40, "p99": 200}).best
    assert (best.largest_miss < 0.01, best.time.mean < 26, best.time.std < math.inf) == (True, True, True)


def test_few_figures():
    assert fj.fit({"p50": 5, "p99": 5}).best.part == fj.Deterministic(5)
    time = fj.fit({"mean": 3, "std": 2}).best.time
    assert (time.mean, time.std) == pytest.approx((3, 2), rel=1e-3)
    assert fj.fit({"p50": math.log(2), "p99": math.log(100)}, arrivals=True).best.part.rate == pytest.approx(
        1, rel=1e-3
    )
    for values in ({"p99": 80}, {"p50": 0, "p99": 1}, histogram([1, 2, 3], [10, 20])):
        with pytest.raises(fj.ForkJoinError, match=r"two figures|too coarse"):
            fj.fit(values)


def test_a_coarse_histogram_is_fitted_by_the_likelihood_of_its_counts():
    values, bounds = np.random.default_rng(1).lognormal(2, 0.9, 20_000), [5, 10, 25, 50, 100]
    counts = np.histogram(values, [0, *bounds, math.inf])[0]

    def cost(point):
        return -counts @ np.log(np.diff(stats.norm.cdf(np.log(bounds), *point), prepend=0, append=1))

    mu, sigma = optimize.minimize(cost, [2, 1], method="Nelder-Mead").x
    fits = fj.fit(histogram(values, bounds))
    law = law_of(fits.best.part)
    assert (fits.best.name, law.mu, law.sigma) == (
        "lognormal",
        pytest.approx(mu, abs=2e-3),
        pytest.approx(sigma, abs=2e-3),
    )
    assert fits.data.p99 is None
    assert fits.to_dict()["summary"]["bounds"]["p99"] == {"low": 50, "high": 100}
    assert fj.distance_to_data(law, fits.summary) < 0.012 < 0.1 < fj.distance_to_data(law.scaled(1.5), fits.summary)


def test_two_modes_and_the_mean_are_kept():
    draw = np.random.default_rng(2)
    values = np.append(draw.gamma(6, 0.5, 9000), draw.gamma(4, 50, 1000))
    best = fj.fit(histogram(values, 2.0 ** np.arange(11), mean=values.mean())).best
    assert best.time.mean == pytest.approx(values.mean(), rel=0.01)
    assert [best.time.p50, best.time.p99] == pytest.approx(np.quantile(values, [0.5, 0.99]), rel=0.05)


def test_no_percentile_is_claimed_beyond_the_count_or_across_a_wide_gap():
    summary = fj.Summary.of_figures({"p50": 12, "p89": 30, "p91": 32, "p99": 80, "p99.9": 90, "count": 200})
    assert (summary.time.p90, summary.time.p95, summary.time.p999) == (pytest.approx(31), None, None)
    assert summary.bounds(0.95) == (32, 80)
