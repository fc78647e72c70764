"""`auto` decides by counted work. The clock stands still here, except where a test moves it."""

import itertools
from types import SimpleNamespace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.results import request
from forkjoin_studio.solvers import auto, auto_outlook, refusals
from forkjoin_studio.solvers.stations import priority
from tests.networks import changed, closed, delay, exp, network, queue, retried, series
from tests.simulation.checks import assert_matches

RETRIES = retried(fj.Lognormal(mean=1, cv=0.5), 0.5)
CROWD = closed([delay("T", exp(0.1)), fj.Station("S", exp(1), servers=4)], ["TS", "ST"], a=500_000)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    stopped = SimpleNamespace(thread_time=lambda: 0.0)
    monkeypatch.setattr(request, "time", stopped)
    return stopped


@pytest.fixture
def no_patience(monkeypatch):
    monkeypatch.setattr(auto, "FEW_SECONDS", 1e-4)
    monkeypatch.setattr(auto.engines, "expected_seconds", lambda *arguments: 0.0)


def many_classes(count):
    sources = [fj.Source(f"in{n}" if n else "in", fj.Poisson(0.7 / count), class_=f"c{n}") for n in range(count)]
    station = fj.Station("S", exp(1), buffer=1, discipline="priority")
    edges = [*((source.id, "S") for source in sources), ("S", "out")]
    return network([*sources, station], edges, classes=[fj.JobClass(f"c{n}", priority=n) for n in range(count)])


def test_a_chain_that_is_estimated_to_be_slow_is_simulated_without_being_built(monkeypatch):
    monkeypatch.delattr(priority, "chain_of")
    model = many_classes(100)
    compiled = compile_network(model)
    assert refusals(compiled)["auto"] == refusals(compiled)["exact"] == []
    assert "will simulate this model, since the exact solution takes" in auto_outlook(compiled)
    result = fj.solve(model, jobs=50_000, seed=1)
    assert auto.EXACT_IS_SLOW in result.warnings
    assert abs(result.loss_probability - 0.49 / 2.19) < 2 * result.half_width.loss_probability


def test_quick_models_are_exact_and_others_are_simulated_without_the_warning():
    for model in (many_classes(3), RETRIES):
        assert "will solve this model exactly" in auto_outlook(compile_network(model))
        assert fj.solve(model).method == "exact"
    shared = queue(exp(1), 0.5, discipline="ps")
    assert auto_outlook(compile_network(shared)) == "It will simulate this model."
    assert auto.EXACT_IS_SLOW not in fj.solve(shared, jobs=5000, seed=1).warnings


@pytest.mark.usefixtures("no_patience")
@pytest.mark.parametrize(
    "model",
    [RETRIES, retried(fj.Deterministic(1), 0.15), queue(fj.Uniform(0, 1), 1.0), queue(exp(1), 0.5, buffer=5)],
    ids=["loop", "fixed loop", "M/G/1", "M/M/1/K"],
)
def test_a_spent_budget_ends_in_a_simulation_but_does_not_bind_exact(model):
    result = fj.solve(model, jobs=100_000, seed=1)
    assert auto.EXACT_IS_SLOW in result.warnings
    assert_matches(fj.solve(model, "exact"), result)


def test_the_clock_is_the_backstop(clock):
    clock.thread_time = itertools.count(step=5).__next__
    assert auto.EXACT_IS_SLOW in fj.solve(RETRIES, jobs=5000, seed=1).warnings


@pytest.mark.usefixtures("no_patience")
def test_sizing_keeps_to_the_budget():
    model = queue(exp(1), 0.5, buffer=5)
    arguments = (model, "S/buffer", "loss<=0.1")
    hurried, patient = fj.size(*arguments, between=(0, 8), jobs=20_000), fj.size(*arguments, "exact")
    assert (hurried.value, hurried.accuracy, patient.value) == (2, "simulated", 2)
    assert auto.EXACT_IS_SLOW in hurried.warnings[0]


def test_exact_means_are_given_where_a_simulation_would_take_minutes():
    assert "exact means alone" in auto_outlook(compile_network(CROWD))
    result = fj.solve(CROWD)
    assert (result.accuracy, result.throughput) == ("exact", pytest.approx(4, rel=1e-9))
    assert "Only a simulation gives percentiles" in result.warnings[0]


def test_what_is_slow_both_ways_is_refused_with_what_to_do():
    model = changed(CROWD, "S", service=fj.Uniform(0, 2))
    reasons = refusals(compile_network(model))
    assert (reasons["simulation"], auto_outlook(compile_network(model))) == ([], "")
    with pytest.raises(
        fj.MethodError, match=r"(?s)about 500,000 jobs.*choose the method `simulation` and wait"
    ) as error:
        fj.solve(model)
    assert reasons["auto"] == [line.strip() for line in str(error.value).splitlines()[1:]]


def test_a_hopeless_row_is_refused_before_its_first_convolution(monkeypatch):
    monkeypatch.delattr("forkjoin_studio.probability.calculus.operations.Calculus.add")
    # The lanes would simulate it in time.
    monkeypatch.setattr(auto.engines, "MOST_PLANNED", 0)
    with pytest.raises(fj.MethodError, match="`exact` or `simulation` and wait"):
        fj.solve(series(*(fj.Pareto(shape=3, minimum=1 + n / 5000) for n in range(5000))))
