import dataclasses
import math

import numpy as np
import pytest

import forkjoin_studio as fj


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: fj.Exponential(rate=0), "rate must be greater than 0"),
        (lambda: fj.Exponential(rate=math.nan), "finite"),
        (lambda: fj.Exponential(rate="2"), "must be a number"),
        (lambda: fj.Exponential(rate=1, mean=1), "either a rate or a mean"),
        (lambda: fj.Uniform(2, 1), "low .* above high"),
        (lambda: fj.Hyperexponential(probabilities=[0.7], rates=[1]), "sum to 1, not 0.7"),
        (lambda: fj.PhaseType(alpha=[1, 0], S=[[-1, 1], [1, -1]]), "never ends"),
        (lambda: fj.PhaseType(alpha=[1], S=[[-1, 0]]), "square"),
        (lambda: fj.MMPP(Q=[[-1, 2], [1, -1]], rates=[1, 1]), "row 1 sums to 1"),
        (lambda: fj.MMPP(Q=[[0, 0], [0, 0]], rates=[1, 2]), "never reach each other"),
        (lambda: fj.MMPP(Q=[[-1, 1], [0, 0]], rates=[1, 0]), "no arrival can ever follow"),
        (lambda: fj.Station("disk", servers=True), "'disk': servers must be a whole number"),
        (lambda: fj.Station("disk", bufer=1), "Did you mean 'buffer'"),
        (lambda: fj.Sink(" "), "must not be empty"),
        (lambda: fj.Network(nodes=[fj.Sink("a"), fj.Sink("a")]), "2 nodes are named 'a'"),
        (
            lambda: fj.Network(nodes=[fj.Sink("out")], edges=[fj.Edge("out", "Out")]),
            "no node 'Out'. Did you mean 'out'",
        ),
    ],
)
def test_a_bad_value_is_named(build, words):
    with pytest.raises(fj.ModelError, match=words):
        build()


def test_parts_are_frozen_copies_that_validate_when_replaced():
    samples = np.array([1.0, 2.0])
    law = fj.Empirical(samples)
    samples[0] = 5
    assert law.samples == (1, 2)
    with pytest.raises(dataclasses.FrozenInstanceError):
        law.samples = ()
    with pytest.raises(fj.ModelError, match="probability must be at most 1"):
        dataclasses.replace(fj.Edge("a", "b"), probability=2)
