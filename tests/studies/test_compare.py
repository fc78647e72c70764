import pytest

import forkjoin_studio as fj
from forkjoin_studio.probability.distributions.distance import kolmogorov_distance
from forkjoin_studio.probability.distributions.laws import Discrete, Exponential


def test_the_approximation_is_as_far_off_as_long_simulations_found():
    found = fj.compare(fj.load_example("osipov-queues"), jobs=2_000_000, seed=1)
    [agreement] = found.methods
    assert agreement.kolmogorov_distance == pytest.approx(0.051, abs=0.006)
    assert agreement.errors["p99"] == pytest.approx(10.592 / 13.496 - 1, abs=0.035)
    assert "finite number of servers" in found.refused["exact"][0]


def test_kolmogorov_distance():
    assert kolmogorov_distance(Exponential(1), Exponential(2)) == pytest.approx(0.25, abs=1e-6)
    assert kolmogorov_distance(Discrete.of(1, 2), Discrete.of(1, 2, 2, 2)) == pytest.approx(0.25)
