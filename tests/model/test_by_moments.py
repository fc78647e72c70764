"""Laws and arrivals given by moments. What is built is checked by the textbook's matrix formulas."""

import math
import random
import re

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.model.laws import law_of, process_of
from forkjoin_studio.probability.distributions.arrivals import as_markovian
from forkjoin_studio.probability.distributions.phase_type import as_phase_type
from tests.networks import exp, queue


def moments(alpha, subgenerator):
    """The mean, cv and skewness, from E Xᵏ = k!·α(−S)⁻ᵏ1."""
    inverse = np.linalg.inv(-subgenerator)
    first, second, third = (math.factorial(k) * (alpha @ np.linalg.matrix_power(inverse, k)).sum() for k in (1, 2, 3))
    std = math.sqrt(second - first**2)
    return first, std / first, (third - 3 * first * std**2 - first**3) / std**3


def of_intervals(arrivals):
    """Their mean, cv and skewness, and their correlations at lags 1 and 2."""
    process = as_markovian(process_of(arrivals), 500)
    assert min(process.marked.min(), (process.hidden - np.diag(np.diag(process.hidden))).min()) >= 0
    inverse = np.linalg.inv(-process.hidden)
    step = inverse @ process.marked[0]
    alpha = np.linalg.solve((np.eye(len(step)) - step + 1).T, np.ones(len(step)))
    mean, cv, skewness = moments(alpha, process.hidden)
    products = [(alpha @ inverse @ steps @ inverse).sum() for steps in (step, step @ step)]
    return mean, cv, skewness, *((product - mean**2) / (cv * mean) ** 2 for product in products)


def drawn(seed):
    draw = random.Random(seed)
    cv = math.exp(draw.uniform(math.log(0.2), math.log(30)))
    skewness = cv - 1 / cv + (cv + 1 / cv) * math.exp(draw.uniform(-1.5, 1.5))
    return 10 ** draw.uniform(-6, 6), cv, skewness if seed % 4 else None, draw.uniform(0, 0.7)


def test_a_law_has_the_moments_that_were_asked_for():
    for mean, cv, skewness, _ in map(drawn, range(120)):
        form = as_phase_type(law_of(fj.ByMoments(mean=mean, cv=cv, skewness=skewness)), 500)
        assert form.alpha.min() >= 0
        found = moments(form.alpha, form.subgenerator.toarray())
        assert found == pytest.approx((mean, cv, found[2] if skewness is None else skewness), rel=1e-7)


def test_arrivals_have_the_moments_and_the_correlation_that_were_asked_for():
    cases = [*map(drawn, range(40)), (1, 0.5, 0.5, -0.1), (3, 1, 0.5, -0.4), (1, 1, None, -0.05), (2, 0.7, 3, 0)]
    for rate, cv, skewness, correlation in cases:
        found = of_intervals(fj.MAPByMoments(rate=rate, cv=cv, skewness=skewness, lag_correlation=correlation))
        wanted = 1 / rate, cv, found[2] if skewness is None else skewness
        assert found[:3] == pytest.approx(wanted, rel=1e-7)
        assert found[3] == pytest.approx(correlation, abs=1e-8)
        assert correlation < 0 or found[4] <= correlation * (1 + correlation) / 2 + 1e-8


def test_known_laws_are_found_again():
    assert law_of(fj.ByMoments(mean=2, cv=1, skewness=2)) == law_of(exp(0.5))
    assert law_of(fj.ByMoments(mean=1, cv=0.1, skewness=0.2)) == law_of(fj.Erlang(phases=100, mean=1))
    assert law_of(fj.ByMoments(mean=3, cv=0)) == law_of(fj.Deterministic(3))
    assert process_of(fj.MAPByMoments(rate=2, cv=1)) == process_of(fj.Poisson(2))
    mean, cv, skewness = moments(np.array([0.7, 0.3]), -np.diag([5, 0.8]))
    found = law_of(fj.ByMoments(mean=mean, cv=cv, skewness=skewness))
    assert [*found.alpha, *found.rates] == pytest.approx([0.7, 0.3, 5, 0.8])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"cv": 25, "skewness": 0.5}, "no time with a cv of 25 has one of 24.96"),
        ({"cv": 1, "skewness": 0.001}, "within the limit of 500 phases. The least skewness that can be built is 0.01"),
        ({"cv": 0.02, "skewness": 1}, "The cv must be 0.06331 or more"),
        ({"cv": 0, "lag_correlation": 0.1}, "cannot have a lag correlation with a cv of 0"),
        ({"cv": 2, "lag_correlation": -0.3}, "no process with this cv has one below -0.25"),
        ({"cv": 0.5, "skewness": 0.5, "lag_correlation": 0.99}, "500 phases. With a cv of 0.5 and a skewness of 0.5"),
        ({"cv": 1, "lag_correlation": 1}, "less than 1"),
        ({"cv": 1e-9}, "must be 0, or at least 0.001"),
    ],
)
def test_what_cannot_be_built_is_refused_with_the_reason(given, words):
    with pytest.raises(fj.ModelError, match=re.escape(words)):
        fj.MAPByMoments(rate=1, **given)


@pytest.mark.parametrize("cv", [0.07, 0.5, 1, 4, 300])
def test_the_range_that_a_refusal_gives_is_the_true_one(cv):
    def bounds(pattern, **given):
        with pytest.raises(fj.ModelError) as refusal:
            fj.MAPByMoments(rate=1, cv=cv, **given)
        return map(float, re.search(pattern, str(refusal.value)).groups())

    [least] = bounds(r"can be built is (\S+\d)", skewness=cv - 1 / cv)
    lowest, highest = bounds(r"from (\S+) to (\S+\d)", lag_correlation=0.9999)
    for key, bound, outward in (
        ("skewness", least, -1),
        ("lag_correlation", lowest, -1),
        ("lag_correlation", highest, 1),
    ):
        fj.MAPByMoments(rate=1, cv=cv, **{key: bound})
        with pytest.raises(fj.ModelError):
            fj.MAPByMoments(rate=1, cv=cv, **{key: bound + outward * 0.002 * abs(bound)})


def test_a_study_of_the_cv_follows_pollaczek_and_khinchine():
    network = queue(fj.ByMoments(mean=0.5, cv=1, skewness=3))
    points = fj.sweep(network, fj.Study("cv", [fj.Axis("S/service/cv", [0.4, 1, 3, 4])], methods=["exact"])).points
    assert [p.figures["response_time/mean"] for p in points[:3]] == pytest.approx([0.79, 1, 3])
    assert (points[3].status, "no time with a cv of 4" in points[3].message) == ("invalid", True)


def test_a_study_sets_two_moments_that_fit_only_together():
    study = fj.Study("both", [fj.Axis("S/service/cv", [4]), fj.Axis("S/service/skewness", [6])], methods=["exact"])
    [point] = fj.sweep(queue(fj.ByMoments(mean=0.5, cv=1, skewness=3)), study).points
    assert point.figures["response_time/mean"] == pytest.approx(4.75)


def test_a_type_without_the_moment_points_to_the_one_that_has_it():
    network = queue(fj.PhaseType(alpha=[1, 0], S=[[-4, 4], [0, -4]]))
    with pytest.raises(fj.ForkJoinError, match=r"'phase_type' has no cv to set\. Give S/service the type 'by_moments'"):
        fj.with_parameter(network, "S/service/cv", 2)
    with pytest.raises(fj.ForkJoinError, match="Give in/arrivals the type 'map_by_moments'"):
        fj.with_parameter(network, "in/arrivals/lag_correlation", 0.2)


CORRELATED = fj.MAPByMoments(rate=1.5, cv=0.8, skewness=1.2, lag_correlation=0.3)


def test_the_solver_and_the_simulator_agree():
    network = queue(fj.ByMoments(mean=1, cv=1.5, skewness=4), CORRELATED, servers=2, buffer=3)
    exact, simulated = fj.solve(network, "exact"), fj.solve(network, "simulation", jobs=200_000, seed=1)
    assert (exact.nodes["S"].arrival_cv, exact.nodes["S"].arrival_lag_correlation) == pytest.approx((0.8, 0.3))
    for name in ("mean", "loss"):
        value, half_width = simulated.figure(name)
        assert abs(value - exact.figure(name)[0]) < 2 * half_width < 0.1 * value


@pytest.mark.parametrize("arrivals", [CORRELATED, fj.MAPByMoments(rate=1.5, cv=0.8)])
def test_jmt_gets_the_matrices_that_were_built(arrivals, tmp_path):
    network = queue(fj.ByMoments(mean=0.4, cv=0.7, skewness=1), arrivals, buffer=3)
    fj.export(network, tmp_path / "model.jsimg")
    again = fj.load(tmp_path / "model.jsimg")
    assert again.by_id["S"].service.type == "phase_type"
    assert of_intervals(again.by_id["in"].arrivals) == pytest.approx(of_intervals(arrivals), abs=1e-9)
    assert fj.solve(again, "exact").figure("loss")[0] == pytest.approx(fj.solve(network, "exact").figure("loss")[0])
