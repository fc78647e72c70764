"""A load-dependent station whose rate is a formula of the user's."""

import math
from dataclasses import replace

import pytest
import scipy

import forkjoin_studio as fj
from forkjoin_studio.model.variables import variables_for, without_variable
from tests.networks import changed, delay, exp, line, weighted

KNEE = "= mu / (1 + (flow / knee)^2)"


def station(formula, rate=4, **variables):
    return line(delay("S", exp(3), load_dependent=True, rate_under_load=formula), rate=rate, variables=variables)


def branches(formulas, rates, arrivals, weights=None):
    model = weighted(rates, arrivals, weights)
    for number, formula in enumerate(formulas):
        model = changed(model, f"S{number}", rate_under_load=formula)
    return model


def mean_of_larger(a, b):
    return 1 / a + 1 / b - 1 / (a + b)


def test_the_solver_and_the_simulator_take_the_formula_at_a_flow_above_mu():
    model = station(KNEE, knee=2)
    exact = fj.solve(model, "exact")
    assert (exact.response_time.mean, exact.nodes["S"].load) == pytest.approx((5 / 3, 0.8))
    simulated = fj.solve(model, "simulation", jobs=20_000, seed=1)
    assert simulated.response_time.mean == pytest.approx(5 / 3, abs=4 * (5 / 3) / math.sqrt(20_000))


def test_the_flow_is_weighted_and_that_of_one_copy():
    model = changed(branches(["mu * exp(-flow)", None], [4, 3], 2, [0.75, 0.25]), "S0", copies=3)
    assert fj.solve(model, "exact").response_time.mean == pytest.approx(mean_of_larger(4 * math.exp(-0.5), 2.5))


def test_a_rate_may_rise_with_the_flow():
    result = fj.solve(station("= mu + flow"), "exact")
    assert (result.response_time.mean, result.nodes["S"].load) == pytest.approx((1 / 7, 0))


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("= mu - flow^2 / 3", ["mu = 3 and flow = 4", "gives -2.33333.", "arrival rate below 3;"]),
        ("= sqrt(mu - 2 * flow)", ["square root of a negative", "arrival rate below 1.5;"]),
        ("= max(mu - flow, 0)", ["gives 0.", "arrival rate below 3;"]),
        ("= -1", ["no positive rate", "gives -1."]),
        ("= mu - load", ["unknown variable 'load'", "mu, flow"]),
        ("= mu -", ["ends where"]),
        ("", ["ends where"]),
    ],
)
def test_a_formula_without_a_positive_rate_is_an_error_at_its_station(formula, words):
    [problem] = fj.check(station(formula))
    assert (problem.node, problem.severity) == ("S", "error")
    assert [word for word in ["'S'", *words] if word not in problem.message] == []
    with pytest.raises(fj.ModelError, match="'S'"):
        fj.timeline(station(formula), 10)


def test_it_is_refused_where_it_cannot_count(tmp_path):
    [problem] = fj.check(changed(station("= mu"), "S", load_dependent=False))
    assert "needs load_dependent" in problem.message
    with pytest.raises(fj.ForkJoinError, match=r"rate_under_load.*'S'"):
        fj.export(station("= mu"), tmp_path / "a.jsimg")


def test_studies_and_sizing_vary_its_variables():
    model = station("= mu - k * flow", k=0.5)
    points = fj.sweep(model, fj.Study("k", [fj.Axis("k", [-1, 0.5, 1])]), threads=1).points
    assert [point.figures["response_time/mean"] for point in points[:2]] == pytest.approx([1 / 7, 1])
    assert points[2].status == "overloaded"
    assert fj.size(model, "in/arrivals/rate", "mean<=2").value == pytest.approx(5, rel=1e-3)


def test_variables_are_renamed_and_removed_without_touching_mu_and_flow():
    model = station(KNEE, knee=2, mu=100)
    assert "mu is the station's own" in fj.check(model)[0].message
    assert fj.solve(model, "exact").response_time.mean == pytest.approx(5 / 3)
    assert variables_for(model.by_id["S"], model) == {"knee": 2}
    renamed = fj.rename_variable(fj.rename_variable(model, "mu", "other"), "knee", "k")
    assert renamed.by_id["S"].rate_under_load == "= mu / (1 + (flow / k)^2)"
    assert without_variable(without_variable(model, "mu"), "knee") == station("= mu / (1 + (flow / 2)^2)")
    with pytest.raises(fj.ModelError, match="meaning of its own"):
        fj.rename_variable(model, "knee", "flow")


def test_the_optimiser_finds_the_optimum_of_the_formula_from_an_overloaded_start():
    # Only a first weight between 0.8 and 0.9 leaves both stations a rate.
    model = branches(["= mu * sqrt(1 - flow / edge)", "= mu * sqrt(1 - flow)"], [2, 9], 5, [0.5, 0.5])
    model = replace(model, variables={"edge": 4.5})
    best = scipy.optimize.minimize_scalar(
        lambda w: mean_of_larger(2 * math.sqrt(1 - 5 * w / 4.5), 9 * math.sqrt(1 - 5 * (1 - w))), bounds=(0.8, 0.9)
    )
    found = fj.optimize(model)
    assert (found.weights["F"]["S0"], found.after) == pytest.approx((best.x, best.fun), rel=1e-4)
    assert (found.network.nodes, found.warnings) == (model.nodes, ())
    with pytest.raises(fj.ModelError, match=r"No weights are stable.*Station 'S\d' has no positive rate"):
        fj.optimize(replace(model, variables={"edge": 3}))


def test_the_usual_formula_changes_nothing():
    plain = weighted([4, 3, 0.5], 5, [0.55, 0.4, 0.05])
    written = branches(["= mu - flow"] * 3, [4, 3, 0.5], 5, [0.55, 0.4, 0.05])
    usual, found = fj.optimize(plain), fj.optimize(written)
    assert (found.before, found.after) == pytest.approx((usual.before, usual.after), rel=1e-6)
