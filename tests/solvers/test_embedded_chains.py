"""M/D/n and the batch queue."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import forkjoin_studio as fj
from forkjoin_studio.solvers.stations.fixed_service import waiting_pmf
from tests.networks import OTHER_LAWS, exp, queue
from tests.simulation.checks import assert_agrees


@pytest.mark.parametrize(("servers", "load"), [(1, 0.5), (2, 0.05), (7, 0.9), (500, 0.98), (500, 0.9), (2000, 0.5)])
def test_m_d_n_balances_its_embedded_chain(servers, load):
    waiting = waiting_pmf(servers, load)
    present = np.convolve(waiting, stats.poisson.pmf(np.arange(3 * servers + 60), servers * load))
    again = [present[: servers + 1].sum(), *present[servers + 1 :]]
    assert again[: len(waiting)] == pytest.approx(waiting, abs=1e-11)
    assert present @ np.minimum(np.arange(len(present)), servers) == pytest.approx(servers * load, rel=1e-10)


def test_m_d_1_has_erlangs_waiting_time():
    time = fj.solve(queue(fj.Deterministic(1), 0.7), "exact").response_time.distribution
    for wait in (0, 0.4, 1.5, 6.2):
        terms = ((0.7 * (k - wait)) ** k / math.factorial(k) * math.exp(0.7 * (wait - k)) for k in range(int(wait) + 1))
        assert time.cdf(1 + wait) == pytest.approx(0.3 * sum(terms), abs=1e-10)


@pytest.mark.parametrize(("servers", "rate"), [(3, 1.2), (40, 18.5)])
def test_m_d_n_agrees_with_the_simulator_and_with_its_own_moments(servers, rate):
    time = assert_agrees(queue(fj.Deterministic(2), rate, servers=servers)).response_time.distribution
    grid = np.linspace(2, 62, 30_001)
    tails = time.sf(grid)
    assert 2 + np.trapezoid(tails, grid) == pytest.approx(time.mean, rel=1e-5)
    assert 4 + np.trapezoid(2 * grid * tails, grid) == pytest.approx(time.variance + time.mean**2, rel=1e-5)
    assert (time.sf(2.299) - time.sf(2.301)) / 0.002 == pytest.approx(time.pdf(2.3), rel=1e-4)


def test_m_d_n_with_servers_to_spare_is_m_d_infinity():
    result = fj.solve(queue(fj.Deterministic(2), 3, servers=200), "exact")
    assert (result.response_time.p999, result.nodes["S"].count_std) == pytest.approx((2, math.sqrt(6)))


@pytest.mark.parametrize("load", [0.01, 0.6, 0.995])
def test_d_m_1_is_geometric_at_arrivals(load):
    root = optimize.brentq(lambda s: s - math.exp((s - 1) / load), 0, 1 - 1e-6, xtol=1e-15)
    result = fj.solve(queue(exp(1 / load), fj.Renewal(fj.Deterministic(1))), "exact")
    assert result.nodes["S"].count_pmf_at_arrivals[0] == pytest.approx(1 - root, rel=1e-8)
    assert result.response_time.p99 == pytest.approx(math.log(100) * load / (1 - root), rel=1e-7)


def test_poisson_batches_have_the_textbook_mean_and_see_time_averages():
    node = fj.solve(queue(exp(2.5), 1, source={"batch": [0.5, 0.3, 0.2]}), "exact").nodes["S"]
    assert node.mean_count == pytest.approx((1.7 + 3.5) / (2 * (2.5 - 1.7)), rel=1e-9)
    assert node.count_pmf_at_arrivals[:30] == pytest.approx(node.count_pmf[:30], abs=1e-11)


def test_batches_of_one_are_m_m_1():
    result = fj.solve(queue(exp(2), 1, source={"batch": [1, 0]}), "exact")
    assert result.response_time.p99 == pytest.approx(math.log(100), rel=1e-8)


@pytest.mark.parametrize("law", [*OTHER_LAWS, fj.Pareto(shape=2.6, minimum=0.3)], ids=lambda law: law.type)
def test_batches_agree_with_the_simulator(law):
    result = assert_agrees(queue(exp(7), fj.Renewal(law), source={"batch": [0.3, 0, 0.7]}), jobs=2_400_000)
    assert "ˣ/M/1" in result.solver


@pytest.mark.parametrize("load", [1e-12, 1e-6, 1e-3, 0.08, 0.1])
def test_m_d_1_keeps_its_deviation_at_light_load(load):
    variance = (load / (2 * (1 - load))) ** 2 + load / (3 * (1 - load))
    assert fj.solve(queue(fj.Deterministic(1), load)).response_time.std == pytest.approx(
        math.sqrt(variance), rel=1e-9, abs=0
    )
