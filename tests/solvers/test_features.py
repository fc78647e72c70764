"""Every feature of a model with every analytic solver: it is handled, or refused by name."""

import pytest

from forkjoin_studio.compiler import Feature, compile_network
from forkjoin_studio.results import Request
from forkjoin_studio.solvers.dispatch import SOLVERS
from tests.features import SHAPES, with_features
from tests.simulation.checks import assert_confirmed, simulate

ANALYTIC = [solver for solver in SOLVERS if solver.method != "simulation"]


def assert_handled_or_refused(model):
    """Returns the solvers that took it."""
    compiled = compile_network(model)
    taking = [solver for solver in ANALYTIC if not solver.refusals(compiled)]
    for solver in ANALYTIC:
        for feature in set(compiled.uses).difference(solver.supports):
            assert solver.scope(compiled) or feature.value in " ".join(solver.refusals(compiled))
    simulation = taking and simulate(model, 100_000)
    for solver in taking:
        result = solver.run(compiled, Request())
        if result.accuracy == "exact":
            assert_confirmed(result, model, simulation)
        elif not any("'S'" in warning for warning in result.warnings):
            # An approximation that left a feature out would be further off than it is on these light loads.
            assert result.response_time.mean == pytest.approx(simulation.response_time.mean, rel=0.3)
    return taking


def test_each_solver_takes_some_shape():
    taken = {solver.name for shape in SHAPES for solver in assert_handled_or_refused(SHAPES[shape])}
    assert taken == {solver.name for solver in ANALYTIC}


@pytest.mark.parametrize("feature", Feature, ids=lambda feature: feature.name.lower())
def test_a_feature_is_handled_or_refused(feature):
    models = [model for shape in SHAPES if (model := with_features(shape, feature))]
    assert any(feature in compile_network(model).uses for model in models)
    for model in models:
        assert_handled_or_refused(model)
