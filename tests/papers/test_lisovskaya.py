"""Lisovskaya and Moiseeva (2016). The paper prints no numbers, so these check its formulas and its limit."""

from dataclasses import astuple, replace

import numpy as np
import pytest
import scipy

import forkjoin_studio as fj

EXAMPLE = fj.load_example("random-volumes")


def test_the_gaussian_is_formulas_7_and_8_as_printed():
    generator, rates = np.array([[-8, 4, 4], [3, -6, 3], [4, 4, -8]]), np.array([20, 50, 90])
    r, a1, a2, speed = np.array([0.3, 0.4, 0.3]), 1 / 2, 1 / 3, 3
    rate = r @ rates
    g = np.linalg.lstsq(np.vstack([generator.T, np.ones(3)]), [*(r * (rate - rates)), 1], rcond=None)[0]
    kappa, survival = 2 * g @ (rates - rate), scipy.stats.gamma(4, scale=1 / 4).sf
    for window in fj.timeline(replace(EXAMPLE, variables={"N": speed}), 2, windows=4, runs=2, seed=1).windows:
        first = speed * rate * scipy.integrate.quad(survival, 0, window.end)[0]
        second = speed * kappa * scipy.integrate.quad(lambda time: survival(time) ** 2, 0, window.end)[0]
        count_std, volume_std = np.sqrt([first + second, a2 * first + a1**2 * second])
        printed = first, count_std, a1 * first, volume_std, a1 * (first + second) / count_std / volume_std
        assert astuple(window.at_end["gaussian"]["buffer"]) == pytest.approx(printed, rel=1e-8)


def test_the_gaussians_error_falls_as_n_grows_as_the_note_says():
    [study] = EXAMPLE.studies
    points = fj.sweep(EXAMPLE, replace(study, methods=["exact", "gaussian"])).points
    exact, gaussian = (
        np.array([point.figures[study.figure] for point in points if point.method == method])
        for method in ("exact", "gaussian")
    )
    errors = dict(zip(study.vary[0].values, gaussian / exact - 1, strict=True))
    assert (np.diff(list(errors.values())) < 0).all()
    assert errors[2] == pytest.approx(errors[1] / 2, rel=0.4)
    assert f"{errors[0.02]:.0%} too high at N = 0.02, and {errors[1]:.1%} at N = 1" in study.note
