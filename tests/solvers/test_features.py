"""Every feature of a model with every analytic solver: it is handled, or refused by name."""

from dataclasses import replace

import pytest

import forkjoin_studio as fj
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
    simulation = taking and simulate(model, 100_000 * compiled.copies("S"))
    for solver in taking:
        result = solver.run(compiled, Request())
        if result.accuracy == "exact":
            assert_confirmed(result, model, simulation)
        elif not any("'S'" in warning for warning in result.warnings):
            # An approximation that left a feature out would be further off than it is on these light loads.
            assert result.response_time.mean == pytest.approx(simulation.response_time.mean, rel=0.3)
    return taking


@pytest.mark.parametrize(
    ("shape", "features", "members"),
    [
        ("queue", [Feature.BATCH], "S"),
        ("queue", [Feature.PREEMPTIVE], "S"),
        ("finite queue", [Feature.PRIORITY, Feature.NON_POISSON], "S"),
        ("volumes", [Feature.NON_POISSON, Feature.BATCH], "S"),
        ("tandem", [], "ST"),
        ("tandem", [Feature.PS], "ST"),
        ("fork of delays", [Feature.DIVIDER, Feature.COPIES_BY_LOAD], ["split", "S", "merge"]),
        ("fork of delays", [Feature.DIVIDER, Feature.QUORUM], "S"),
        ("fork of delays", [], "FSJ"),
        ("closed", [Feature.SEVERAL_CLASSES, Feature.PS], "S"),
    ],
)
def test_a_copied_group_is_solved(shape, features, members):
    model = replace(with_features(shape, *features), groups=[fj.Group("G", list(members), copies=2)])
    assert any(solver.method == "exact" for solver in assert_handled_or_refused(model))
    assert fj.solve(model, "exact").groups["G"].mean_count


def test_each_solver_takes_some_shape():
    taken = {solver.name for shape in SHAPES for solver in assert_handled_or_refused(SHAPES[shape])}
    assert taken == {solver.name for solver in ANALYTIC}


@pytest.mark.parametrize("feature", Feature, ids=lambda feature: feature.name.lower())
def test_a_feature_is_handled_or_refused(feature):
    models = [model for shape in SHAPES if (model := with_features(shape, feature))]
    assert any(feature in compile_network(model).uses for model in models)
    for model in models:
        assert_handled_or_refused(model)
