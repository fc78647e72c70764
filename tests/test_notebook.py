"""Results as a notebook displays them."""

from xml.etree import ElementTree

import numpy as np
import pytest

import forkjoin_studio as fj

NAME = "<b>x</b>"
NETWORK = fj.Network(
    nodes=[fj.Source("in", fj.Poisson(1)), fj.Station(NAME, fj.Exponential(rate=2)), fj.Sink("out")],
    edges=[fj.Edge("in", NAME), fj.Edge(NAME, "out")],
)
RATE = f"{NAME}/service/rate"


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: fj.solve(NETWORK), ["Exact", "4.60517", NAME]),
        (lambda: fj.compare(NETWORK, jobs=20_000, seed=1), ["seed 1", "±", "4.60517", "Kolmogorov"]),
        (lambda: fj.sweep(NETWORK, fj.Study("Speed", [fj.Axis(RATE, [0.5, 2])])), [RATE, "overloaded", "4.60517"]),
        (lambda: fj.size(NETWORK, RATE, "mean<=0.5"), [f"{RATE} that keeps mean<=0.5 is 3 (exact)"]),
        (lambda: fj.optimize(fj.load_example("optimal-weights")), ["exact mean", "split → S4", "4.55129"]),
        (lambda: fj.fit(np.random.default_rng(1).gamma(3, size=50)), ["gamma", "Warning: 50 values"]),
    ],
)
def test_figures_come_with_their_accuracy_and_names_stay_text(make, expected):
    shown = ElementTree.fromstring(f"<div>{make()._repr_html_()}</div>")
    text = " ".join(shown.itertext())
    assert [word for word in expected if word not in text] == []
    assert shown.find(".//b") is None
