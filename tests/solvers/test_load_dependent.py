"""A station alone is where the approximation must meet the classic formulas."""

import math
import re

import numpy as np
import pytest

import forkjoin_studio as fj
from tests.networks import changed, exp, fan_out, line
from tests.simulation.checks import assert_covers, simulate


def approximate(model):
    result = fj.solve(model, "load-dependent")
    assert result.accuracy == "approximate"
    return result


def test_the_thesis_method_is_infinite_servers_at_the_spare_rate():
    queues, delays = fj.load_example("osipov-queues"), fj.load_example("osipov-infinite")
    for name in ("S1", "S2", "S3", "S4"):
        delays = changed(delays, name, load_dependent=True)
    result = approximate(queues)
    assert result.response_time.p99 == pytest.approx(fj.solve(delays, "exact").response_time.p99, rel=1e-9)
    assert result.nodes["S1"].utilization == pytest.approx(0.495)
    assert result.nodes["S1"].count_pmf is None
    assert "as far as a simulation agrees" in result.warnings[0]


def test_two_servers():
    time = approximate(line(fj.Station("S", exp(1), servers=2), rate=1.5)).response_time
    assert time.mean == pytest.approx(1 / (1 - 0.75**2))


@pytest.mark.parametrize(
    ("service", "second", "third"),
    [
        (fj.Erlang(phases=2, mean=1), 1.5, 3),
        (fj.Deterministic(1), 1, 1),
        (fj.Uniform(0, 2), 4 / 3, 2),
        (fj.Lognormal(mean=1, cv=1), 2, 8),
        (fj.Empirical([0, 0.5, 2.5]), 6.5 / 3, 15.75 / 3),
        (fj.Pareto(shape=4, minimum=0.75), 2 * 0.75**2, 4 * 0.75**3),
    ],
)
def test_one_server_has_the_moments_of_takacs(service, second, third):
    time = approximate(line(fj.Station("S", service), rate=0.7)).response_time
    wait = 0.7 * second / 2 / 0.3
    assert time.mean == pytest.approx(1 + wait, rel=1e-7)
    assert time.std == pytest.approx(math.sqrt(wait**2 + 0.7 * third / 3 / 0.3 + second - 1), rel=1e-7)


def test_fixed_service_has_erlangs_distribution():
    distribution = approximate(line(fj.Station("S", fj.Deterministic(1)), rate=0.7)).response_time.distribution
    for wait in (0, 0.5, 3.2):
        terms = [(0.7 * (k - wait)) ** k / math.factorial(k) * np.exp(0.7 * (wait - k)) for k in range(int(wait) + 1)]
        assert distribution.cdf(1 + wait) == pytest.approx(0.3 * sum(terms), rel=1e-8)


def test_a_weight_shortens_the_service():
    result = approximate(fan_out((exp(1), {"weight": 0.25}), (exp(1), {"weight": 0.75}), servers=1))
    assert result.nodes["S0"].mean_response_time == pytest.approx(1 / (4 - 1))


@pytest.mark.parametrize(
    ("node", "settings", "words"),
    [
        ("S0", {"buffer": 3}, r"finite buffers \('S0'\)"),
        ("S0", {"discipline": "ps"}, "processor sharing"),
        ("in", {"batch": [0.5, 0.5]}, r"batch arrivals \('in'\)"),
        ("J", {"required": 1, "cancel": True}, "cancellation hides"),
        ("S1", {"servers": 2, "service": fj.Pareto(shape=1.5, minimum=0.1)}, r"finite variance \('S1'\)"),
    ],
)
def test_refuses_by_name(node, settings, words):
    with pytest.raises(fj.MethodError, match=words):
        approximate(changed(fan_out(exp(3), exp(3), servers=1), node, **settings))


def test_it_names_a_queue_where_fragments_wait_behind_each_other():
    warnings = approximate(fan_out((exp(20), {"count": 10}), exp(20), rate=0.1, servers=1)).warnings
    assert "behind each other at 'S0'." in warnings[1]


def test_the_figures_in_the_warning_are_true():
    osipov, steady = (
        fj.load_example("osipov-queues"),
        fan_out(*[fj.Lognormal(mean=1, cv=0.3)] * 64, rate=0.9, servers=1),
    )
    result = approximate(osipov)
    too_low, times = map(float, re.search(r"p99 is (\d+)% too low.* ([\d.]+) times", result.warnings[0]).groups())
    assert_covers(simulate(osipov, 1_000_000), {"response_time/p99": result.response_time.p99 / (1 - too_low / 100)})
    assert_covers(simulate(steady, 600_000), {"response_time/mean": approximate(steady).response_time.mean / times})


def test_the_error_grows_with_the_number_of_fixed_branches():
    """They move in step, so the true mean is that of M/D/1 however many there are."""
    models = [fan_out(*[fj.Deterministic(1)] * n, rate=0.5, servers=1) for n in (1, 8, 64)]
    assert_covers(simulate(models[1]), {"response_time/mean": 1.5})
    means = [approximate(model).response_time.mean for model in models]
    assert means[0] == pytest.approx(1.5)
    assert min(np.diff(means)) > 1
