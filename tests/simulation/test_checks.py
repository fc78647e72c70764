"""The comparisons that other tests rely on must be able to fail."""

import math
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from tests.networks import exp, queue
from tests.simulation.checks import assert_confirmed, assert_covers, assert_matches, simulate

MODEL = queue(exp(2))


@pytest.fixture(scope="module")
def exact():
    return fj.solve(MODEL, "exact")


@pytest.fixture(scope="module")
def simulation():
    return simulate(MODEL)


def with_time(figures, **changes):
    return replace(figures, response_time=replace(figures.response_time, **changes))


def with_station(figures, **changes):
    return replace(figures, nodes={**figures.nodes, "S": replace(figures.nodes["S"], **changes)})


def with_widths(run, change, **changes):
    return replace(run, half_width=change(run.half_width, **changes))


def test_a_true_result_passes(exact, simulation):
    assert_matches(exact, simulation)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda run: with_time(run, mean=1.1), "response_time/mean is 1.1"),
        (lambda run: with_station(run, utilization=0.55), "nodes/S/utilization is 0.55"),
        (lambda run: with_station(run, count_pmf=run.nodes["S"].count_pmf[:3]), "count_pmf/3 is 0.0"),
        (lambda run: with_time(run, p99=None), "has no response_time/p99"),
        (lambda run: with_time(run, mean=math.nan), "has no response_time/mean"),
        (lambda run: replace(run, nodes={}), "has no nodes/"),
        (lambda run: with_widths(run, with_time, p99=math.inf), "no interval for response_time/p99"),
        (lambda run: with_widths(run, with_station, mean_count=None), "no interval for nodes/S/mean_count"),
        (lambda run: with_widths(run, with_time, mean=0.1), "response_time/mean is too wide"),
        (lambda run: with_widths(run, with_time, p999=3.0), "response_time/p999 is too wide"),
    ],
)
def test_a_wrong_missing_or_vague_simulated_figure_fails(exact, simulation, spoil, words):
    with pytest.raises(AssertionError, match=words):
        assert_matches(exact, spoil(simulation))


def test_a_result_without_its_main_figures_fails(exact, simulation):
    for spoilt in (with_time(exact, mean=None), replace(exact, throughput=None), replace(exact, nodes={})):
        with pytest.raises(AssertionError, match="The result has no"):
            assert_matches(spoilt, simulation)
    with pytest.raises(AssertionError, match="nothing to compare"):
        assert_covers(simulation, {})


def test_another_model_and_a_short_run_fail(exact):
    with pytest.raises(AssertionError, match=", not "):
        assert_matches(exact, simulate(queue(exp(2.1))))
    with pytest.raises(AssertionError, match="too wide"):
        assert_matches(exact, simulate(MODEL, 1000))


def test_the_unit_of_time_does_not_hide_an_error():
    with pytest.raises(AssertionError, match=", not "):
        assert_covers(simulate(queue(exp(2e6), 1e6)), {"response_time/mean": 2e-6})


def test_a_longer_run_is_tried_only_for_a_vague_one_and_only_so_far(exact, simulation):
    assert_confirmed(exact, MODEL, with_widths(simulation, with_time, mean=0.1))
    with pytest.raises(AssertionError, match=", not "):
        assert_confirmed(exact, MODEL, with_time(simulation, mean=1.1))
    with pytest.raises(AssertionError, match="interval"):
        assert_confirmed(
            exact, MODEL, with_widths(replace(simulation, run=replace(simulation.run, jobs=99)), with_time, mean=1)
        )
