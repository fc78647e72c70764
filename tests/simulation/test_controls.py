"""Control variates: the theory that they rest on, the weights, and the intervals that come of them."""

import numpy as np
import pytest
from scipy import integrate

import forkjoin_studio as fj
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.probability.queues.sojourn_grid import tail_areas
from forkjoin_studio.results.text import provenance
from forkjoin_studio.simulation.lanes import controls
from forkjoin_studio.simulation.statistics.regression import Regression
from tests.networks import changed, exp, fan_out, queue
from tests.simulation.checks import simulate

TWO_WAY = fan_out(exp(1), exp(1), rate=0.7, servers=1)
TWO_WAY_MEAN = (12 - 0.7) / 8 / 0.3
"""Nelson and Tantawi's."""


@pytest.mark.parametrize(
    ("service", "servers"),
    [
        (exp(1), 3),
        (fj.Lognormal(mean=1, cv=1), 1),
        (fj.Gamma(mean=1, cv=2), 1),
        (fj.Deterministic(1), 1),
        (fj.Pareto(shape=2.5, minimum=0.6), 1),
    ],
)
def test_the_grid_agrees_with_the_exact_solver(service, servers):
    rate, end, cells = 0.7 * servers, 61.44, 2048
    exact = fj.solve(queue(service, rate, servers=servers), "exact").response_time.distribution
    areas, _ = tail_areas(law_of(service), servers, rate, end, cells)
    for first, last in ((0, 100), (100, 400), (400, 900)):
        times = np.linspace(first, last, 40_001) * end / cells
        assert areas[first:last].sum() == pytest.approx(integrate.trapezoid(exact.sf(times), times), rel=1e-3)


def test_the_weights_are_positive_and_cancel_the_controls():
    measured = np.random.default_rng(1).exponential(size=(64, 3)) - 1
    weights = Regression.on(measured).weights
    assert (weights.mean(), weights.min() > 0) == (pytest.approx(1), True)
    assert weights @ measured == pytest.approx(np.zeros(3), abs=1e-6)


def test_a_control_that_is_far_from_its_expectation_is_not_used():
    assert Regression.on(np.random.default_rng(1).normal(2, size=(64, 1))) is None


def test_intervals_are_narrower_and_still_cover(monkeypatch):
    runs = [simulate(TWO_WAY, 100_000, seed).figure("mean") for seed in range(40)]
    assert sum(abs(value - TWO_WAY_MEAN) <= width for value, width in runs) >= 35
    monkeypatch.setattr(controls, "FEWEST_REPLICATIONS", 1000)
    plain = simulate(TWO_WAY, 100_000)
    assert plain.run.controls is None
    assert plain.figure("mean").half_width > 2.5 * np.median([width for _, width in runs])


def test_all_figures_are_those_of_one_distribution_and_the_result_says_what_was_used():
    result = simulate(TWO_WAY)
    times, curve = result.response_time, result.response_time.distribution
    grid = np.linspace(0, 100, 100_001)
    assert integrate.trapezoid(curve.sf(grid), grid) == pytest.approx(times.mean, rel=1e-5)
    assert curve.sf(times.p99) == pytest.approx(0.01)
    assert result.nodes["F"].response_time.p99 == pytest.approx(times.p99)
    assert result.to_dict()["run"]["controls"] == ["S0", "S1"]
    assert "with control variates" in provenance(result)


def test_only_queues_with_known_theory_are_controls():
    mixed = changed(fan_out(exp(2), fj.Uniform(0, 1), exp(1), servers=2), "S0", servers="infinite")
    assert simulate(mixed).run.controls == ("S2",)
    bursty = changed(TWO_WAY, "in", arrivals=fj.Renewal(fj.Gamma(mean=2, cv=2)))
    assert simulate(bursty).run.controls is None
    assert simulate(queue(exp(2))).run.controls is None


def test_partial_results_change_no_number_and_pooled_runs_name_their_controls():
    model = fan_out(fj.Deterministic(1), fj.Gamma(mean=1, cv=2), rate=0.7, servers=1)
    assert simulate(model, progress=lambda _: None).to_dict() == simulate(model).to_dict()
    assert fj.replicate(model, 2, jobs=200_000, seed=1, threads=1).run.controls == ("S0", "S1")
