"""The vector samplers against each law's own distribution, far into its tails."""

import math
from functools import cache

import numba
import numpy as np
import pytest
from scipy import stats

import forkjoin_studio as fj
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.results import Request
from forkjoin_studio.simulation.engine import buffers, loading
from forkjoin_studio.simulation.engine.tables import Tables, records
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism

pytestmark = pytest.mark.kernel

LAWS = {
    "exponential": fj.Exponential(mean=2),
    "lognormal": fj.Lognormal(mean=2, cv=1.5),
    "uniform": fj.Uniform(1, 3),
    "gamma": fj.Gamma(mean=2, cv=0.4),
    "gamma below shape 1": fj.Gamma(mean=2, cv=1.7),
    "weibull": fj.Weibull(mean=2, cv=1.8),
    "pareto": fj.Pareto(shape=1.5, minimum=2),
    "normal": fj.Normal(mu=1, sigma=2),
    "stalls": fj.Hyperexponential(probabilities=[0.999, 0.001], rates=[1, 0.01]),
    "phases": fj.PhaseType(alpha=[0.5, 0.4, 0], S=[[-3, 1, 1], [0, -2, 2], [0.5, 0, -1]]),
    "samples": fj.Empirical([1.5**n for n in range(37)]),
}


@cache
def compiled():
    """The kernel's functions, callable from here."""
    table = loading.kernel(Mechanism.PLAIN_EVENTS, [Mechanism.SAMPLERS], Request()).entry_points
    from forkjoin_studio.simulation.kernel.elementary import exp, log
    from forkjoin_studio.simulation.kernel.native import state_at
    from forkjoin_studio.simulation.kernel.samplers import fill
    from forkjoin_studio.simulation.kernel.vectors import load, store

    @numba.njit
    def draw(directory):
        s = state_at(directory)
        fill(s, s.laws[0], s.levels, s.pmf)

    @numba.njit
    def transform(directory):
        s = state_at(directory)
        for index in range(len(s.pmf) // r.LANES):
            store(s.pmf, index, log(load(s.pmf, index)))
            store(s.levels, index, exp(load(s.levels, index)))

    return table, draw, transform


def drawn(law, count):
    table, draw, _ = compiled()
    tables = Tables(1.0)
    laws, generator = records(r.LAW, [tables.law(law)]), buffers.generators(1, np.random.SeedSequence(5))
    arrays = r.Arrays(laws=laws, numbers=tables.numbers(), levels=generator, pmf=np.zeros(count), entry_points=table)
    directory = arrays.directory()
    draw(directory.ctypes.data)
    return arrays.pmf


@pytest.mark.parametrize("name", LAWS)
def test_draws_follow_their_law_into_both_tails(name):
    law, count = law_of(LAWS[name]), 4_000_008
    draws = np.sort(drawn(law, count))
    ranks = np.geomspace(3, count / 2, 25).astype(int)
    times = draws[np.concatenate([ranks, count - ranks])] * (1 + 1e-9)
    beyond = count - np.searchsorted(draws, times, side="right")
    binomial = stats.binom(count, law.sf(times))
    assert np.minimum(binomial.cdf(beyond), binomial.sf(beyond - 1)).min() > 1e-5


def test_lanes_and_the_two_normals_of_a_pair_are_independent():
    normals = np.log(drawn(law_of(LAWS["lognormal"]), 1_600_000)).reshape(-1, 4 * r.LANES)
    for values in (normals, (normals - normals.mean()) ** 2):
        correlations = np.corrcoef(values.T) - np.eye(4 * r.LANES)
        assert np.abs(correlations).max() < 5 / math.sqrt(len(values))


def test_logarithm_and_exponential_have_eleven_digits_over_their_whole_range():
    """The uniforms go down to 2⁻⁵³, far past what a sample can show."""
    positive = np.concatenate([np.geomspace(1e-300, 1e300, 8000), 1 - np.geomspace(2.0**-53, 0.9, 8000)])
    powers = np.linspace(-700, 700, len(positive))
    arrays = r.Arrays(pmf=positive.copy(), levels=powers.copy())
    directory = arrays.directory()
    compiled()[2](directory.ctypes.data)
    np.testing.assert_allclose(arrays.pmf, np.log(positive), rtol=1e-11)
    np.testing.assert_allclose(arrays.levels, np.exp(powers), rtol=1e-11)
