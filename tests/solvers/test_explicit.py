"""The explicit phase-type form and the network of placements."""

import math

import numpy as np
import pytest
from scipy import linalg, stats

import forkjoin_studio as fj
from tests.networks import changed, exp, fan_out, series


def kronecker_maximum(first, second):
    """Osipov's formulas (7) and (8)."""
    (alpha, a), (beta, b) = first, second
    m, n = len(alpha), len(beta)
    top = [
        np.kron(a, np.eye(n)) + np.kron(np.eye(m), b),
        np.kron(np.eye(m), -b.sum(axis=1, keepdims=True)),
        np.kron(-a.sum(axis=1, keepdims=True), np.eye(n)),
    ]
    rest = np.hstack([np.zeros((m + n, m * n)), linalg.block_diag(a, b)])
    return np.concatenate([np.kron(alpha, beta), np.zeros(m + n)]), np.vstack([np.hstack(top), rest])


def test_lumping_keeps_the_distribution_of_the_thesis_kronecker_form():
    level = np.array([[-2, 0, 0, 2], [0.2, -2, 0, 0], [0, 0, -2, 1.4], [0, 0, 0.6, -3]])
    first, second, third = ((start, level) for start in np.eye(4)[:3])
    alpha, matrix = kronecker_maximum(kronecker_maximum(first, second), third)
    form = fj.phase_type_form(fj.load_example("osipov-infinite"))
    assert form.order < len(alpha) / 4
    for time in (0.3, 2, 9):
        expected = alpha @ linalg.expm(matrix * time).sum(axis=1)
        assert form.sf(time) == pytest.approx(expected, rel=1e-9)
        assert form.alpha @ linalg.expm(form.subgenerator.toarray() * time).sum(axis=1) == pytest.approx(expected)


def test_identical_branches_lump_however_they_are_drawn():
    assert fj.phase_type_form(fan_out(*[exp(1)] * 60)).order == 60
    assert fj.phase_type_form(fan_out((exp(1), {"count": 1000}))).order == 1000
    assert fj.phase_type_form(fan_out((exp(1), {"count": 1000}), required=3)).order == 3


def test_the_approximation_has_a_form_too():
    model = fj.load_example("osipov-queues")
    assert fj.phase_type_form(model, "load-dependent").mean == pytest.approx(3.523881733)
    with pytest.raises(fj.MethodError, match="finite number of servers"):
        fj.phase_type_form(model)


def test_forms_that_do_not_exist_or_fit_are_refused():
    with pytest.raises(fj.MethodError, match="'S1' has no phase-type form"):
        fj.phase_type_form(series(exp(1), fj.Deterministic(1)))
    with pytest.raises(fj.MethodError, match="over 20,000 phases"):
        fj.phase_type_form(fan_out(*(exp(rate) for rate in range(1, 41))))


def test_two_fragments_in_one_station():
    """A job spends 1/(2μ) with both fragments there, and then 1/μ with one."""
    model = fan_out((exp(1), {"count": 2}), rate=3)
    found = fj.placement_network(model)
    assert [(str(p), p.mean_jobs, p.moves, p.exit_rate) for p in found.placements] == [
        ("2 × S0", pytest.approx(1.5), {1: pytest.approx(2)}, 0),
        ("S0", pytest.approx(3), {}, pytest.approx(1)),
    ]
    pairs = np.zeros(40)
    pairs[::2] = stats.poisson.pmf(np.arange(20), 1.5)
    expected = np.convolve(pairs, stats.poisson.pmf(np.arange(40), 3))[:20]
    figures = fj.solve(model).nodes["S0"]
    assert figures.count_pmf[:20] == pytest.approx(expected)
    assert found.count_pmf("S0") == figures.count_pmf
    assert figures.count_std == pytest.approx(math.sqrt(4 * 1.5 + 3))


def test_joint_probabilities_of_two_branches():
    """The bivariate Poisson law: jobs with both fragments out count at both stations."""
    found = fj.placement_network(fan_out(exp(1), exp(3), rate=2))
    both, first, second = 2 / 4, 2 - 2 / 4, 2 / 3 - 2 / 4
    poisson = stats.poisson.pmf
    expected = sum(poisson(n, both) * poisson(3 - n, first) * poisson(2 - n, second) for n in range(3))
    assert found.probability({"S0": 3, "S1": 2}) == pytest.approx(expected)
    assert found.probability({"S0": 3}) == pytest.approx(poisson(3, 2))
    with pytest.raises(fj.MethodError, match="Did you mean 'S0'"):
        found.probability({"s0": 1})


def test_a_count_is_poisson_for_any_service_where_a_job_has_one_fragment():
    model = changed(
        fan_out(fj.Lognormal(mean=2, cv=2), (fj.Uniform(0, 1), {"count": 2})), "in", arrivals=fj.Poisson(900)
    )
    nodes = fj.solve(model).nodes
    assert nodes["S0"].count_pmf[1800] == pytest.approx(stats.poisson.pmf(1800, 1800))
    assert sum(nodes["S0"].count_pmf) == pytest.approx(1)
    assert nodes["S1"].count_pmf is None


def test_late_fragments_that_meet_their_parent_again_leave_the_count_unknown():
    model = fan_out(exp(1), exp(2), required=1)
    assert fj.solve(model).nodes["S0"].count_std == pytest.approx(1)
    edges = [*(e for e in model.edges if e.from_ != "J"), *(fj.Edge("J", to, probability=0.5) for to in ("F", "out"))]
    assert fj.solve(fj.Network(nodes=model.nodes, edges=edges)).nodes["S0"].count_pmf is None
