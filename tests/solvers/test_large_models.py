"""The algorithms that take over where a model is large, each against one that shares nothing with it."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import forkjoin_studio as fj
from forkjoin_studio.probability.calculus.long_sums import fourier_sum
from forkjoin_studio.probability.calculus.operations import Calculus
from forkjoin_studio.probability.distributions.laws import Discrete, Gamma
from forkjoin_studio.probability.effort import unchecked
from forkjoin_studio.probability.queues import mean_values, normalizing, waiting
from forkjoin_studio.solvers.stations import fixed_service
from tests.networks import closed, exp, queue, series
from tests.simulation.checks import assert_agrees


@pytest.mark.parametrize("seed", range(40))
def test_convolution_matches_mean_value_analysis(seed):
    rng = np.random.default_rng(seed)
    chains = 1 + seed % 3
    jobs = rng.integers(1, (300, 25, 8)[chains - 1], chains).tolist()
    servers = [(None, 1, 2, 7, 40)[n] for n in rng.integers(0, 5, 4)]
    demands = 10 ** (rng.uniform(-1, 1, (chains, 4)) * (1, 6)[seed % 2]) * (rng.random((chains, 4)) < 0.7)
    demands[:, 0] += demands.sum(axis=1) == 0
    ours, theirs = (way.mean_values(demands, servers, jobs, unchecked) for way in (normalizing, mean_values))
    for mine, other in zip(ours, theirs, strict=True):
        assert mine == pytest.approx(other, rel=1e-9, abs=0)


def ring(means, servers, jobs):
    stations = [
        fj.Station(f"S{n}", exp(1 / mean), servers=c) for n, (mean, c) in enumerate(zip(means, servers, strict=True))
    ]
    return closed(stations, [(a.id, b.id) for a, b in itertools.pairwise([*stations, stations[0]])], a=jobs)


def test_convolution_matches_the_markov_chain_of_a_ring():
    means, servers, jobs = [3, 1, 2.5, 0.4], [7, 2, 3, 1], 7
    states = [state for state in itertools.product(range(jobs + 1), repeat=4) if sum(state) == jobs]
    generator = np.zeros((len(states), len(states)))
    for row, state in enumerate(states):
        for at in np.flatnonzero(state):
            after = tuple(count - (n == at) + (n == (at + 1) % 4) for n, count in enumerate(state))
            generator[row, states.index(after)] = min(state[at], servers[at]) / means[at]
    generator -= np.diag(generator.sum(axis=1))
    generator[:, 0] = 1
    shares = np.linalg.solve(generator.T, np.eye(len(states))[0])
    [rate], [times] = normalizing.mean_values(np.array([means]), servers, [jobs], unchecked)
    assert rate * times == pytest.approx(shares @ np.array(states), rel=1e-10)
    assert rate == pytest.approx(shares @ np.minimum(states, 1)[:, 3] / 0.4, rel=1e-10)


def test_fifteen_pools_agree_with_the_simulator():
    model = ring([10, *(1 + n / 10 for n in range(15))], ["infinite", *range(4, 19)], 100)
    assert "by convolution" in assert_agrees(model, jobs=100_000, distribution=False).solver


def test_convolution_keeps_its_digits_for_a_huge_population():
    # Two bottlenecks share the crowd evenly, and hold the rest of the ring at their own rate.
    result = fj.solve(ring([10, 1, 1, 0.125], ["infinite", 4, 4, 1], 200_000), "exact")
    counts = [result.nodes[f"S{n}"].mean_count for n in range(4)]
    assert counts[1] == pytest.approx(counts[2], rel=1e-9)
    assert counts == pytest.approx([40, 99_979.5, 99_979.5, 1], rel=1e-4)
    # Single servers alone have every placing equally likely.
    assert fj.solve(ring([1] * 5, [1] * 5, 200_000), "exact").throughput == pytest.approx(200_000 / 200_004, rel=1e-10)


@pytest.mark.parametrize(("servers", "load"), [(1, 0.5), (20, 0.95), (100, 0.99), (400, 0.8), (4000, 0.9)])
def test_m_d_n_without_the_roots_matches_them_and_keeps_rare_waits(servers, load):
    ours, theirs = fixed_service._by_factoring(servers, load), fixed_service.waiting_pmf(servers, load)
    assert ours[:10] == pytest.approx(theirs[:10], rel=1e-7, abs=0)


def test_m_d_n_with_a_million_servers_meets_its_limit():
    # With n − a = β√a, the number waiting over √a tends to the maximum of a Gaussian random walk.
    offered, steps = 999_000, np.arange(1, 200)
    drifts = 1000 / math.sqrt(offered) * np.sqrt(steps)
    limit = ((stats.norm.pdf(drifts) - drifts * stats.norm.sf(drifts)) / np.sqrt(steps)).sum()
    result = fj.solve(queue(fj.Deterministic(1), offered, servers=10**6), "exact")
    assert result.nodes["S"].mean_waiting == pytest.approx(limit * math.sqrt(offered), rel=3e-3)
    assert result.response_time.distribution.sf(1.0) == pytest.approx(
        -math.expm1(-(stats.norm.sf(drifts) / steps).sum()), rel=3e-3
    )


@pytest.mark.parametrize(("samples", "load"), [([1, 2, 4], 0.05), ([0, 1, 1, 3], 0.7), ([1, 2, 30], 0.9)])
def test_the_wait_on_a_grid_matches_the_convolutions_within_its_bound(samples, load, monkeypatch):
    model = queue(fj.Empirical(samples), load / np.mean(samples))
    monkeypatch.setattr(waiting, "AFFORDABLE_VALUES", 0)
    ours = fj.solve(model, "exact")
    monkeypatch.setattr(waiting, "FEW_VALUES", 10)
    theirs = fj.solve(model, "exact")
    assert theirs.error_bound != ours.error_bound < 1e-5
    for name in ("mean", "std", "p50", "p99", "p999"):
        assert getattr(ours.response_time, name) == pytest.approx(
            getattr(theirs.response_time, name), rel=ours.error_bound + theirs.error_bound
        )


def test_m_g_1_with_very_many_samples_of_an_exponential_is_m_m_1():
    samples = stats.expon.isf((np.arange(200_000) + 0.5) / 200_000)
    result = fj.solve(queue(fj.Empirical(samples.tolist()), 0.7), "exact")
    assert (result.response_time.p50, result.response_time.p99) == pytest.approx(np.log([2, 100]) / 0.3, rel=1e-3)
    assert result.nodes["S"].count_pmf[:8] == pytest.approx(0.3 * 0.7 ** np.arange(8), rel=1e-4)


@pytest.mark.parametrize("shapes", [np.linspace(1.51, 4.01, 150), [2.5] * 300, [1.5, 2.25] * 100])
def test_a_long_row_of_gammas_and_a_fixed_time_is_a_shifted_gamma(shapes):
    laws = [fj.Gamma(mean=float(shape), cv=float(shape) ** -0.5) for shape in shapes]
    result, truth = fj.solve(series(*laws, fj.Deterministic(7)), "exact"), stats.gamma(sum(shapes), 7)
    time = result.response_time
    assert result.error_bound < 1e-6
    assert (time.mean, time.std, time.p50, time.p999) == pytest.approx(
        (truth.mean(), truth.std(), *truth.ppf([0.5, 0.999])), rel=result.error_bound
    )
    assert time.distribution.sf(truth.isf(1e-8)) == pytest.approx(1e-8, rel=1e-4)


def test_a_sum_with_steps_is_not_taken_for_a_smooth_one():
    # Its characteristic function dies out and comes back, so a short series would smooth the steps away.
    table = Calculus(1e-19, unchecked).table
    coins = {table(Discrete.of(1, 2)): 300}
    assert fourier_sum(coins | {table(Gamma(3, 1e-6)): 100}, math.inf, unchecked) is None
    assert fourier_sum(coins | {table(Gamma(3, 1.0)): 100}, math.inf, unchecked)
