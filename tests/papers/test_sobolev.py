"""Sobolev and Kondratenko (2021) print no numbers, so their formulas are checked on the shipped examples."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

import forkjoin_studio as fj

ON_THE_CIRCLE = np.exp(1j * np.array([0.01, 0.05, 0.2, 1, 3]))


def test_formulas_5_to_7_hold_for_200_servers():
    chain = fj.embedded_chain(fj.load_example("fixed-service"))
    gamma, pi, alpha = (chain.distributions[name] for name in ("arrivals", "present", "truncated"))
    z = ON_THE_CIRCLE
    whole = polyval(z, pi) / chain.free_probability
    assert whole == pytest.approx(polyval(z, gamma) * (1 + z**-200 * (whole - polyval(z, alpha))), abs=1e-11)
    # Each sum is compared with the size of its terms, since zⁿ itself is as small as 1e-110.
    for pmf in (gamma, alpha):
        assert (abs(polyval(chain.roots, pmf) - chain.roots**200) < 1e-10 * polyval(abs(chain.roots), pmf)).all()


def test_theorem_1_gives_the_same_distribution_for_few_servers():
    model = fj.with_parameter(fj.load_example("fixed-service"), "frames/arrivals/rate", 5)
    chain = fj.embedded_chain(fj.with_parameter(model, "encoders/servers", 6))
    alpha = np.linalg.solve(np.vander(chain.roots, increasing=True), chain.roots**6)
    assert chain.distributions["truncated"] == pytest.approx(alpha, abs=1e-12)


def test_formula_11_and_theorem_2():
    chain = fj.embedded_chain(fj.load_example("batch-arrivals"))
    assert (chain.mean_batch, chain.load) == pytest.approx((1.7, 0.68))
    assert chain.distributions["batch_tail"] == pytest.approx([0, 1, 0.5, 0.2])
    assert chain.distributions["position"] == pytest.approx(np.array([0, 1, 0.5, 0.2]) / 1.7)
    p, pi, a = (polyval(ON_THE_CIRCLE, chain.distributions[name]) for name in ("over_time", "found", "position"))
    assert p == pytest.approx(0.68 * pi * a + 0.32, abs=1e-12)


def test_corollary_1_for_poisson_batches():
    example = fj.load_example("batch-arrivals")
    source, *others = example.nodes
    chain = fj.embedded_chain(replace(example, nodes=[replace(source, arrivals=fj.Poisson(1)), *others]))
    expected = 0.32 / (1 - 0.68 * polyval(ON_THE_CIRCLE, [0, 1, 0.5, 0.2]) / 1.7)
    for name in ("over_time", "found"):
        assert polyval(ON_THE_CIRCLE, chain.distributions[name]) == pytest.approx(expected, abs=1e-10)
