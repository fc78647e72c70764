"""A source with a plain rate for each class."""

import pytest

import forkjoin_studio as fj
from forkjoin_studio.gui.edits.classes import add_class, change_class
from tests.networks import exp, queue

CLASSES = [fj.JobClass("gold", priority=1), fj.JobClass("bronze", priority=2)]
STUDY = fj.Study("Gold", [fj.Axis("in/arrivals/rates/gold", [0, 0.1, 0.3])])


def mixed(rates=None, **settings):
    arrivals = fj.PoissonByClass(rates or {"bronze": 0.5, "gold": 0.3})
    return queue(exp(1), arrivals, classes=CLASSES, **settings)


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_the_classes_wait_as_cobham_says(method):
    result = fj.solve(mixed(discipline="priority"), method, jobs=200_000, seed=1)
    for name, wait in {"gold": 0.8 / 0.7, "bronze": 0.8 / (0.7 * 0.2)}.items():
        allowed = 2 * result.half_width.classes[name].response_time.mean if result.half_width else 1e-5
        assert result.classes[name].response_time.mean == pytest.approx(1 + wait, abs=allowed)


def test_one_rate_or_the_total_can_be_varied():
    means = [point.figures["response_time/mean"] for point in fj.sweep(mixed(), STUDY).points]
    assert means == pytest.approx([1 / 0.5, 1 / 0.4, 1 / 0.2])
    halved = fj.with_parameter(mixed(), "in/arrivals/rate", 0.4)
    assert halved.by_id["in"].arrivals.rates == pytest.approx({"bronze": 0.25, "gold": 0.15})


def test_faults_are_named():
    assert "Did you mean 'gold'" in fj.check(mixed({"golt": 0.1}))[0].message
    assert "name their own" in fj.check(mixed(source={"class_": "gold"}))[0].message
    with pytest.raises(fj.ModelError, match="a rate above 0"):
        fj.PoissonByClass({"gold": 0})


def test_the_rates_follow_their_classes():
    model = fj.Network(classes=CLASSES, nodes=mixed().nodes, edges=mixed().edges, studies=[STUDY])
    renamed = change_class(model, 0, fj.JobClass("vip"))
    assert renamed.by_id["in"].arrivals.rates == {"bronze": 0.5, "vip": 0.3}
    assert renamed.studies[0].vary[0].parameter == "in/arrivals/rates/vip"
    alone = change_class(model, 0, None)
    assert alone.by_id["in"].arrivals.rates == {"bronze": 0.5}
    assert fj.check(add_class(alone)) == ()
    assert change_class(alone, 0, None).by_id["in"].arrivals is None
