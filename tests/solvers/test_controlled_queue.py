import math

import pytest

import forkjoin_studio as fj
from tests.networks import exp, queue
from tests.simulation.checks import assert_agrees


def controlled(places, low, high, rate=1.1, slope=0.0, arrivals=1.5):
    control = fj.Control(accept_until=low, reject_from=high, rate_slope=slope)
    return queue(exp(rate), arrivals, buffer=places - 1, control=control)


def test_a_million_places_do_not_overflow():
    result = fj.solve(controlled(10**6, 500_000, 804_000), "exact")
    assert result.nodes["S"].mean_count == pytest.approx(581_066.667)
    assert result.response_time.mean == pytest.approx(581_066.667 / 1.1)


@pytest.mark.parametrize(("slope", "law"), [(0.01, "to the left"), (0.025, "normal"), (0.03, "to the right")])
def test_the_three_laws_of_the_diffusion(slope, law):
    model = controlled(100, 20, 80, 0.2, slope)
    chain, smooth = fj.solve(model, "exact"), fj.solve(model, "diffusion")
    assert law in smooth.solver
    assert smooth.accuracy == "approximate"
    assert smooth.distance_to_exact < 0.06
    for name in ("mean_count", "count_std", "mean_service_rate", "access_probability"):
        assert getattr(smooth.nodes["S"], name) == pytest.approx(getattr(chain.nodes["S"], name), rel=0.02)


@pytest.mark.parametrize("slope", [0.0, 0.1, -0.02])
def test_the_distribution_agrees_with_the_simulator(slope):
    result = assert_agrees(controlled(12, 3, 14.5, 0.8, slope))
    assert result.response_time.mean == pytest.approx(result.nodes["S"].mean_response_time, rel=1e-9)


def test_without_rejections_it_is_m_m_1_and_warns_of_the_unused_interval():
    result = fj.solve(controlled(400, 300, 390, 2, arrivals=1), "exact")
    assert result.response_time.p99 == pytest.approx(math.log(100))
    assert "access interval" in result.warnings[0]


def test_the_diffusion_needs_a_control():
    with pytest.raises(fj.MethodError, match="'S' has no control"):
        fj.solve(queue(exp(2), buffer=5), "diffusion")


def test_the_diffusion_names_a_buffer_that_it_would_overrun():
    control = fj.Control(accept_until=0, reject_from=20)
    assert "knows no buffer" in fj.solve(queue(exp(1), 2, buffer=11, control=control), "diffusion").warnings[-1]
    with pytest.raises(fj.MethodError, match="mean of 10 is more than 'S' can hold"):
        fj.solve(queue(exp(1), 2, buffer=3, control=control), "diffusion")
