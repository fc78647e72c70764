import math

import pytest

import forkjoin_studio as fj
from tests.networks import OTHER_LAWS, changed, delay, exp, line, queue
from tests.simulation.checks import assert_agrees


def store(service, speed=1.0, rates=(2, 10), **source):
    arrivals = fj.MMPP(Q=[[-speed, speed], [speed, -speed]], rates=rates)
    return queue(service, arrivals, servers="infinite", source={"volume": fj.Uniform(0, 1), **source})


@pytest.mark.parametrize("speed", [1e-4, 1, 1e5])
def test_two_phases_have_closed_forms(speed):
    # The rate's autocovariance is 16·exp(−2·speed·t).
    decay = 2 * speed
    exact, gaussian = (fj.solve(store(exp(1), speed), method).nodes["S"] for method in ("exact", "gaussian"))
    assert exact.count_std**2 == pytest.approx(6 + 16 / (1 + decay), rel=1e-9)
    assert gaussian.count_std**2 == pytest.approx(6 + 16 / decay, rel=1e-9)
    pairs = 32 * (decay + math.expm1(-decay)) / decay**2
    fixed = fj.solve(store(fj.Deterministic(1), speed), "exact").nodes["S"]
    assert (fixed.volume_std**2, fixed.count_volume_covariance) == pytest.approx((2 + pairs / 4, 3 + pairs / 2))


@pytest.mark.parametrize("law", OTHER_LAWS, ids=lambda law: law.type)
def test_the_moments_agree_with_the_simulator(law):
    if isinstance(law, fj.Empirical):
        # With exactly half of the samples below a gap, no run could tell on which side of it the median lies.
        law = fj.Empirical([*law.samples, 0.4])
    assert assert_agrees(store(law, batch=[0.6, 0.4])).nodes["S"].volume_std > 0


def test_classes_with_their_own_service_agree_with_the_simulator():
    arrivals = fj.MMAP(D0=[[-9, 0.5], [0.2, -3.2]], D={"a": [[6, 1], [0, 0]], "b": [[1.5, 0], [1, 2]]})
    settings = {"service_by_class": {"b": fj.Deterministic(2)}, "classes": [fj.JobClass("a"), fj.JobClass("b")]}
    assert_agrees(queue(exp(1), arrivals, servers="infinite", source={"volume": exp(1)}, **settings))


def test_equal_rates_are_m_m_infinity():
    for method in ("exact", "gaussian"):
        node = fj.solve(store(exp(2), rates=(6, 6)), method).nodes["S"]
        assert (node.count_std**2, node.volume_std**2) == pytest.approx((3, 1))


def test_memory_is_the_gaussians_quantile():
    model = store(exp(2), rates=(6, 6))
    assert fj.memory_needed(model, 0.001) == pytest.approx(1.5 + 3.090232)
    assert fj.solve(model, "gaussian").nodes["S"].memory_for_overflow["0.001"] == fj.memory_needed(model, 0.001)
    with pytest.raises(fj.MethodError, match="overflow"):
        fj.memory_needed(model, 0)
    with pytest.raises(fj.MethodError, match="volume"):
        fj.memory_needed(store(exp(2), volume=None), 0.01)


def test_volumes_that_a_solver_leaves_out_are_named():
    model = changed(line(delay("A", exp(1)), delay("B", exp(1))), "in", volume=exp(1))
    assert "volumes" in fj.solve(model, "exact").warnings[0]
