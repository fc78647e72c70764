"""The structural method against closed forms."""

import math
import threading

import numpy as np
import pytest
from scipy import integrate, special, stats

import forkjoin_studio as fj
from tests.networks import changed, delay, exp, fan_out, line, network, retried, series

TAILS = np.array([0.5, 0.1, 1e-2, 1e-3, 1e-6, 1e-9])


def exact(model):
    result = fj.solve(model)
    assert result.accuracy == "exact"
    return result


def assert_follows(model, sf, mean=None, std=None):
    """The result has the survival function `sf` down to 1e-9, within its own bound and the promised one."""
    result = exact(model)
    time = result.response_time
    assert result.error_bound < 1e-6
    assert sf(time.distribution.quantile(1 - TAILS)) == pytest.approx(1 - (1 - TAILS), rel=1e-6, abs=0)
    assert sf(time.p99 * (1 + result.error_bound + 1e-12)) <= 0.01 <= sf(time.p99 * (1 - result.error_bound - 1e-12))
    if mean is not None:
        assert time.mean == pytest.approx(mean, rel=result.error_bound + 1e-11)
    if std is not None:
        assert time.std == pytest.approx(std, rel=result.error_bound + 1e-11)
    return result


@pytest.mark.parametrize("width", [2, 1000, 1_000_000])
def test_identical_branches(width):
    ranks = np.arange(1.0, width + 1)
    assert_follows(
        fan_out((exp(2), {"count": width})),
        lambda t: -np.expm1(width * np.log1p(-np.exp(-2 * t))),
        mean=(1 / ranks).sum() / 2,
        std=math.sqrt((1 / ranks**2).sum()) / 2,
    )


def test_hundreds_of_different_branches():
    rates = np.linspace(1, 5, 300)
    assert_follows(
        fan_out(*map(exp, rates)), lambda t: -np.expm1(np.log1p(-np.exp(-np.multiply.outer(t, rates))).sum(axis=-1))
    )


@pytest.mark.parametrize("required", [1, 3, 50, 95])
def test_quorum_is_an_order_statistic(required):
    law = stats.lognorm(math.sqrt(math.log(2)), scale=10 / math.sqrt(2))
    model = fan_out((fj.Lognormal(mean=10, cv=1), {"count": 100}), required=required)
    assert_follows(model, lambda t: stats.binom.sf(100 - required, 100, law.sf(t)))


@pytest.mark.parametrize("required", [1, 2, 4, 5])
def test_quorum_of_different_branches(required):
    rates = [1, 1, 2, 3, 3, 3]

    def sf(t):
        total = 0
        for pending in np.ndindex(*[2] * 6):
            if sum(pending) > 6 - required:
                chances = [np.exp(-r * t) if p else -np.expm1(-r * t) for r, p in zip(rates, pending, strict=True)]
                total += np.prod(chances, axis=0)
        return total

    assert_follows(fan_out((exp(1), {"count": 2}), exp(2), (exp(3), {"count": 3}), required=required), sf)


@pytest.mark.parametrize("shapes", [(0.5, 1.7), (0.1, 0.2), (2.5, 400.5)])
def test_gamma_times_add_up(shapes):
    model = series(*(fj.Gamma(mean=2 * shape, cv=shape**-0.5) for shape in shapes))
    assert_follows(model, stats.gamma(sum(shapes), scale=2).sf, mean=2 * sum(shapes))


def test_uniform_times_add_up_to_their_last_corner():
    def irwin_hall_sf(t):
        return sum((-1) ** k * math.comb(4, k) * np.maximum(8 - t - k, 0) ** 4 for k in range(5)) / 24

    assert_follows(series(*[fj.Uniform(1, 2)] * 4), irwin_hall_sf, 6, math.sqrt(4 / 12))


def test_a_long_line_of_stations():
    assert_follows(series(*[exp(2)] * 400), stats.gamma(400, scale=0.5).sf, mean=200, std=10)


def test_a_fixed_delay_before_a_singular_density():
    model = series(fj.Deterministic(3), fj.Gamma(mean=0.25, cv=2))
    assert_follows(model, stats.gamma(0.25, loc=3).sf, mean=3.25, std=0.5)


@pytest.mark.parametrize("again", [0.1, 0.9, 0.99])
def test_a_loop_round_a_law_that_is_not_phase_type(again):
    rounds = np.arange(1, 6000)

    def sf(t):
        return special.gammaincc(1.5 * rounds, np.asarray(t)[..., None]) @ ((1 - again) * again ** (rounds - 1.0))

    assert_follows(retried(fj.Gamma(mean=1.5, cv=1.5**-0.5), again), sf, mean=1.5 / (1 - again))


def test_a_station_that_loops_to_itself_is_slower_by_that_share():
    assert_follows(retried(exp(2), 0.25), lambda t: np.exp(-1.5 * t), mean=1 / 1.5)


def test_a_loop_of_fixed_delays_stays_on_its_lattice():
    time = exact(retried(fj.Deterministic(0.1), 0.5)).response_time
    assert (time.p50, time.p90, time.p99, time.p999) == (0.1, 0.4, 0.7, 1.0)
    assert time.distribution.sf(3.0) == pytest.approx(0.5**30, rel=1e-9)


def test_rates_seven_orders_apart_behind_a_merge():
    model = fan_out(exp(1e4), exp(1e4 + 1))
    edges = [fj.Edge("J", "out", probability=0.98), fj.Edge("J", "tape", probability=0.02), fj.Edge("tape", "out")]
    model = fj.Network(
        nodes=[*model.nodes, delay("tape", exp(1e-3))], edges=[*(e for e in model.edges if e.from_ != "J"), *edges]
    )

    def sf(t):
        terms = [(1, 1e4), (1, 1e4 + 1), (-1, 2e4 + 1)]
        both = sum(s * (r * np.exp(-1e-3 * t) - 1e-3 * np.exp(-r * t)) / (r - 1e-3) for s, r in terms)
        return 0.98 * sum(s * np.exp(-r * t) for s, r in terms) + 0.02 * both

    assert_follows(model, sf)


def test_a_point_mass_is_kept_whole():
    time = exact(fan_out(fj.Deterministic(2), exp(1))).response_time
    assert time.p50 == 2
    assert time.mean == pytest.approx(2 + math.exp(-2), rel=1e-10)
    assert time.distribution.atoms.masses == pytest.approx([1 - math.exp(-2)])


def test_a_branch_of_no_length():
    model = fan_out(exp(1))
    model = fj.Network(nodes=model.nodes, edges=[*model.edges, fj.Edge("F", "J")])
    result = assert_follows(model, lambda t: np.exp(-t), mean=1)
    assert result.nodes["F"].last_to_arrive == pytest.approx({"S0": 1, "J": 0})
    assert result.nodes["J"].mean_count == pytest.approx(1)
    assert exact(changed(model, "J", required=1)).response_time.p999 == 0


def test_hedged_request():
    nodes = [fj.Divider("F", "J"), fj.Integrator("J", required=1, cancel=True), delay("S", exp(1))]
    edges = [("in", "F"), ("F", "S"), ("F", "wait"), ("wait", "S"), ("S", "J"), ("J", "out")]
    result = assert_follows(
        network([*nodes, delay("wait", fj.Deterministic(2))], edges),
        lambda t: np.exp(-t - np.maximum(t - 2, 0)),
        mean=1 - math.exp(-2) / 2,
    )
    assert result.nodes["F"].last_to_arrive["wait"] == pytest.approx(math.exp(-2) / 2)
    assert "S" not in result.nodes
    assert result.nodes["J"].arrival_rate is None
    assert "Cancellation" in result.warnings[0]


@pytest.mark.parametrize("shape", [2.05, 3.5])
def test_the_larger_of_two_heavy_tails(shape):
    def moment(k):
        return 2 * shape / (shape - k) - 2 * shape / (2 * shape - k)

    model = fan_out((fj.Pareto(shape=shape, minimum=1), {"count": 2}))
    assert_follows(model, lambda t: 2 * t**-shape - t ** (-2 * shape), moment(1), math.sqrt(moment(2) - moment(1) ** 2))


def test_heavy_tails_add_up():
    def sf(t):
        return 2 / t + 2 * np.log(t - 1) / t**2

    result = assert_follows(series(*[fj.Pareto(shape=1, minimum=1)] * 2), sf)
    assert result.response_time.mean == math.inf
    assert "mean and standard deviation are infinite" in result.warnings[0]
    assert "mean" not in result.to_dict()["response_time"]


def test_the_first_of_two_replies_tames_a_heavy_tail():
    model = fan_out((fj.Pareto(shape=0.8, minimum=1), {"count": 2}), required=1)
    result = assert_follows(model, lambda t: t**-1.6, mean=1.6 / 0.6)
    assert result.response_time.std == math.inf
    assert "standard deviation is infinite" in result.warnings[0]


def test_a_wide_lognormal_keeps_its_variance_through_a_merge():
    time = exact(fan_out(fj.Lognormal(mean=1, cv=30), fj.Deterministic(0))).response_time
    assert (time.mean, time.std) == pytest.approx((1, 30), rel=1e-8)


def test_measured_times_before_a_random_one():
    samples = np.random.default_rng(1).lognormal(size=300)
    assert_follows(
        series(fj.Empirical(samples), exp(1)),
        lambda t: np.exp(-np.maximum(np.subtract.outer(t, samples), 0)).mean(axis=-1),
    )


def test_accuracy_out_of_reach_is_reported():
    first, second = np.random.default_rng(1).lognormal(size=(2, 2500))
    result = exact(series(fj.Empirical(first), fj.Empirical(second)))
    true = np.quantile(np.add.outer(first, second), 0.99, method="inverted_cdf")
    assert 1e-6 < result.error_bound < 0.02
    assert result.response_time.p99 == pytest.approx(true, rel=result.error_bound)
    assert "numerical error" in result.warnings[0]


def test_weights_scale_service_but_only_load_a_load_dependent_station():
    model = fan_out((exp(4), {"weight": 0.75}), (exp(2), {"weight": 0.25}), (exp(1), {"weight": 0}), rate=2)

    def larger(a, b):
        return 1 / a + 1 / b - 1 / (a + b)

    assert exact(model).response_time.mean == pytest.approx(larger(4 / 0.75, 2 / 0.25))
    model = changed(changed(model, "S0", load_dependent=True), "S1", load_dependent=True)
    assert exact(model).response_time.mean == pytest.approx(larger(4 - 1.5, 2 - 0.5))


def test_classes_and_sources_mix_by_their_rates():
    bursty = fj.MMPP(Q=[[-1, 1], [1, -1]], rates=[0, 3])
    nodes = [
        fj.Source("in", fj.Poisson(1), class_="a"),
        fj.Source("other", bursty, class_="b", batch=[0, 1]),
        delay("S", exp(1), service_by_class={"b": fj.Deterministic(3)}),
    ]
    classes = [fj.JobClass("a"), fj.JobClass("b")]
    result = exact(network(nodes, [("in", "S"), ("other", "S"), ("S", "out")], classes=classes))
    assert result.throughput == pytest.approx(4)
    assert result.response_time.mean == pytest.approx((1 + 3 * 3) / 4)
    assert result.classes["a"].response_time.p50 == pytest.approx(math.log(2))
    assert result.classes["b"].mean_count == pytest.approx(9)
    assert result.nodes["S"].count_pmf is None


def test_branches_taken_by_chance():
    model = fan_out((exp(1), {"probability": 0.5}), (exp(1), {"probability": 0.8, "random_count": [0.5, 0.5]}))
    fragments = np.convolve([0.5, 0.5], [0.2, 0.4, 0.4])
    harmonic = np.array([0, 1, 3 / 2, 11 / 6])
    result = exact(model)
    assert result.response_time.mean == pytest.approx(fragments @ harmonic)
    assert result.response_time.distribution.cdf(0) == pytest.approx(0.1)
    first = 0.5 * (0.2 + 0.4 / 2 + 0.4 / 3)
    assert result.nodes["F"].last_to_arrive == pytest.approx({"S0": first, "S1": 0.9 - first})
    assert result.nodes["J"].mean_count == pytest.approx(fragments @ (np.arange(4) * (harmonic - 1)))
    with pytest.raises(fj.MethodError, match=r"quorum of a random number of fragments \('F'\)"):
        fj.solve(changed(model, "J", required=1), "exact")


class TestLastToArrive:
    def test_two_exponentials(self):
        assert exact(fan_out(exp(1), exp(3))).nodes["F"].last_to_arrive == pytest.approx({"S0": 0.75, "S1": 0.25})

    def test_first_reply(self):
        chances = exact(fan_out(exp(1), (exp(3), {"count": 2}), required=1)).nodes["F"].last_to_arrive
        assert chances == pytest.approx({"S0": 1 / 7, "S1": 6 / 7})

    def test_the_middle_one_of_three(self):
        def second(mine, a, b):
            return (a * mine / (mine + b) + b * mine / (mine + a)) / (mine + a + b)

        result = exact(fan_out(exp(1), exp(2), exp(4), required=2, rate=3))
        expected = {"S0": second(1, 2, 4), "S1": second(2, 1, 4), "S2": second(4, 1, 2)}
        assert result.nodes["F"].last_to_arrive == pytest.approx(expected, rel=1e-8)
        # The first reply waits for the quicker of the other two.
        assert result.nodes["J"].mean_count == pytest.approx(3 * (1 / 6 + 2 / 5 + 4 / 3) / 7, rel=1e-8)

    def test_a_tie_is_shared(self):
        model = fan_out(fj.Deterministic(2), (fj.Empirical([1, 2]), {"count": 40}), exp(1))
        tied = (1 - math.exp(-2)) * stats.binom.pmf(np.arange(41), 40, 0.5) @ (1 / np.arange(1, 42))
        expected = {"S0": tied, "S1": 1 - tied - math.exp(-2), "S2": math.exp(-2)}
        assert exact(model).nodes["F"].last_to_arrive == pytest.approx(expected, rel=1e-8)

    def test_a_lognormal_against_a_weibull(self):
        first, second = stats.lognorm(math.sqrt(math.log(2)), scale=2**-0.5), stats.weibull_min(0.5, scale=0.5)
        chance = integrate.quad(lambda t: first.pdf(t) * second.cdf(t), 0, np.inf)[0]
        model = fan_out(fj.Lognormal(mean=1, cv=1), fj.Weibull(mean=1, cv=5**0.5))
        assert exact(model).nodes["F"].last_to_arrive["S0"] == pytest.approx(chance, rel=1e-7)


def test_refuses_a_queue_by_name():
    with pytest.raises(fj.MethodError, match=r"finite number of servers \('S0' and 'S1'\)"):
        fj.solve(fan_out(exp(2), exp(2), servers=1), "exact")


def test_cancel_stops_the_work():
    stop = threading.Event()
    with pytest.raises(fj.Cancelled):
        fj.solve(fan_out(exp(1), exp(2)), cancel=stop, progress=lambda _: stop.set())


def test_a_network_that_takes_no_time():
    time = exact(line()).response_time
    assert (time.mean, time.std, time.p999) == (0, 0, 0)


def test_loops_within_loops_keep_their_accuracy():
    """Every station leads to every other with the same chances, so the number of visits is geometric."""
    names, rounds = [f"S{i}" for i in range(5)], np.arange(1, 400)
    edges = [(a, b, {"probability": 0.14}) for a in names for b in names] + [
        (a, "out", {"probability": 0.3}) for a in names
    ]
    assert_follows(
        network([delay(name, fj.Gamma(mean=2.5, cv=2.5**-0.5)) for name in names], [("in", "S0"), *edges]),
        lambda t: special.gammaincc(2.5 * rounds, np.asarray(t)[..., None]) @ (0.3 * 0.7 ** (rounds - 1.0)),
    )


def test_rounded_measurements_add_up_exactly():
    first, second = np.round(np.random.default_rng(1).lognormal(size=(2, 3000)), 3)
    result = exact(series(fj.Empirical(first), fj.Empirical(second)))
    assert result.error_bound < 1e-9
    assert result.response_time.p99 == pytest.approx(
        np.quantile(np.add.outer(first, second), 0.99, method="inverted_cdf")
    )


def test_a_loop_round_a_heavy_tail_keeps_its_accuracy():
    """Far out, one long round decides it, so the tail is the mean number of rounds times that of one."""
    result = exact(retried(fj.Pareto(shape=1.5, minimum=1), 0.5))
    assert result.error_bound < 1e-6
    assert result.response_time.distribution.sf(1e9) == pytest.approx(2 * 1e9**-1.5, rel=1e-6, abs=0)
