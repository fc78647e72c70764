"""Random networks, on which three independent routes must agree."""

import numpy as np
import pytest

import forkjoin_studio as fj
from tests.networks import OTHER_LAWS, PHASE_TYPES, random_network

SMALL_CHAINS = range(30)


def test_the_structural_method_matches_the_explicit_form():
    compared = 0
    for seed in SMALL_CHAINS:
        model = random_network(seed)
        try:
            form = fj.phase_type_form(model)
        except fj.MethodError:
            continue
        time = fj.solve(model, "exact").response_time
        assert (time.mean, time.std) == pytest.approx((form.mean, form.std), rel=1e-7), seed
        times = time.distribution.quantile(np.array([0.6, 0.999, 1 - 1e-9]))
        assert time.distribution.sf(times) == pytest.approx(form.sf(times), rel=1e-6, abs=0), seed
        compared += 1
    assert compared >= 20


def assert_within(value, estimate, half_width):
    """Three half-widths are about six standard errors."""
    assert abs(value - estimate) <= 3 * half_width + 2e-3 * abs(value) + 1e-4


@pytest.mark.parametrize("seed", range(16))
def test_the_exact_method_matches_the_simulator(seed):
    model = random_network(seed, PHASE_TYPES + OTHER_LAWS if seed % 2 else PHASE_TYPES)
    exact, simulated = fj.solve(model, "exact"), fj.solve(model, "simulation", jobs=100_000, seed=seed)
    widths = simulated.half_width
    for name in ("mean", "p50", "p99"):
        assert_within(*(getattr(figures.response_time, name) for figures in (exact, simulated, widths)))
    for node, figures in exact.nodes.items():
        for name in ("arrival_rate", "mean_count", "count_std", "mean_response_time"):
            if getattr(figures, name) is not None:
                assert_within(*(getattr(result.nodes[node], name) for result in (exact, simulated, widths)))
        for branch in figures.last_to_arrive or ():
            assert_within(*(result.nodes[node].last_to_arrive[branch] for result in (exact, simulated, widths)))
