"""The count and volume from an empty start: the formulas against closed forms, and the simulation against those."""

import math
from dataclasses import astuple

import numpy as np
import pytest
import scipy

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.compiler.lone import lone_station
from forkjoin_studio.results import Request
from forkjoin_studio.results.timeline_contents import contents_series
from forkjoin_studio.results.timeline_text import views_of
from forkjoin_studio.solvers.stations.volumes import from_empty
from tests.networks import OTHER_LAWS, changed, delay, exp, line, queue

TIMES = np.linspace(0, 3, 13)[1:]
BURSTS = fj.MMPP(Q=[[-1, 1], [3, -3]], rates=[2, 14])


def store(service, arrivals=BURSTS, source=None, **settings):
    source = {"volume": fj.Uniform(0, 1)} | (source or {})
    return queue(service, arrivals, source=source, **{"servers": "infinite"} | settings)


def formulas(model, times=TIMES):
    found = from_empty(lone_station(compile_network(model)), np.array(times, dtype=float), Request())
    return {method: np.array([astuple(own) for own in rows], dtype=float) for method, rows in found.items()}


def with_uniform_volumes(mean, variance):
    spread = np.sqrt(mean / 12 + variance / 4)
    return np.column_stack([mean, np.sqrt(variance), mean / 2, spread, np.sqrt(variance) / 2 / spread])


def simulated(timeline, station="S"):
    sides = timeline.windows, [window.half_width for window in timeline.windows]
    return (contents_series(side, "simulation", station) for side in sides)


@pytest.mark.parametrize(
    ("service", "integral"),
    [
        (exp(2), (1 - np.exp(-2 * TIMES)) / 2),
        (fj.Deterministic(1.1), np.minimum(TIMES, 1.1)),
        (fj.Uniform(0, 2), np.minimum(TIMES, 2) - np.minimum(TIMES, 2) ** 2 / 4),
    ],
)
def test_poisson_arrivals_give_a_poisson_count_and_a_compound_poisson_volume(service, integral):
    for figures in formulas(store(service, 6)).values():
        assert figures == pytest.approx(with_uniform_volumes(6 * integral, 6 * integral), rel=1e-10)


def moment_equations(hidden, marked, start, rate):
    """The forward equations of the phase, E[N] and E[N(N − 1)] by phase, for exponential service."""
    generator, one, zero = hidden + marked, np.eye(len(start)), np.zeros_like(hidden)
    system = np.block(
        [
            [generator, marked, zero],
            [zero, generator - rate * one, 2 * marked],
            [zero, zero, generator - 2 * rate * one],
        ]
    )
    states = np.array([start @ scipy.linalg.expm(system * time)[: len(start)] for time in TIMES])
    _, mean, factorial = states.reshape(len(TIMES), 3, -1).sum(axis=2).T
    return with_uniform_volumes(mean, factorial + mean - mean**2)


@pytest.mark.parametrize("speed", [1e-4, 1, 1e4])
def test_a_modulated_source_solves_the_moment_equations_from_its_stationary_phase(speed):
    generator, rates = speed * np.array([[-1.0, 1], [3, -3]]), np.diag([2.0, 14])
    expected = moment_equations(generator - rates, rates, np.array([0.75, 0.25]), 1.5)
    found = formulas(store(exp(1.5), fj.MMPP(Q=generator.tolist(), rates=[2, 14])))
    assert found["exact"] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("phases", "rate"), [(2, 3), (60, 3), (60, 40)])
def test_a_renewal_source_solves_them_from_the_start_of_an_interval(phases, rate):
    hidden = phases * rate * (np.eye(phases, k=1) - np.eye(phases))
    expected = moment_equations(hidden, phases * rate * np.eye(phases, k=1 - phases), np.eye(phases)[0], 1.5)
    found = formulas(store(exp(1.5), fj.Renewal(fj.Erlang(phases=phases, mean=1 / rate))))
    assert found["exact"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("law", OTHER_LAWS, ids=lambda law: law.type)
def test_the_limit_is_the_long_run(law):
    model = store(law, source={"batch": [0.6, 0.4]})
    for method, figures in formulas(model, [0.3, 1e9]).items():
        node = fj.solve(model, method).nodes["S"]
        correlation = node.count_volume_covariance / node.count_std / node.volume_std
        limit = node.mean_count, node.count_std, node.mean_volume, node.volume_std, correlation
        assert figures[-1] == pytest.approx(limit, rel=1e-6)


MARKED = fj.MMAP(D0=[[-9, 0.5], [0.2, -3.2]], D={"a": [[6, 1], [0, 0]], "b": [[1.5, 0], [1, 2]]})
CLASSES = {"service_by_class": {"b": fj.Deterministic(1.2)}, "classes": [fj.JobClass("a"), fj.JobClass("b")]}
UNEVEN = fj.Renewal(fj.Hyperexponential(probabilities=[0.9, 0.1], rates=[20, 0.5]))
TWO_SOURCES = fj.Network(
    nodes=[*store(exp(1)).nodes, fj.Source("bare", UNEVEN)], edges=[*store(exp(1)).edges, fj.Edge("bare", "S")]
)


@pytest.mark.kernel
@pytest.mark.parametrize(
    "model",
    [
        store(fj.Deterministic(1.5)),
        store(fj.Uniform(0, 2), UNEVEN, {"batch": [0.5, 0.2, 0.3]}),
        store(exp(1), MARKED, {"volume": exp(1)}, **CLASSES),
        store(exp(1), source={"batch": [0.5, 0.5]}, copies=3),
        TWO_SOURCES,
    ],
    ids=["modulated", "renewal batches", "classes", "copies", "two sources"],
)
def test_the_simulation_agrees_with_the_exact_figures_at_each_instant(model):
    """The windows are so wide that their averages would be far from the values at their ends."""
    timeline = fj.timeline(model, 3, windows=6, runs=6000, seed=1)
    exact, (values, widths) = contents_series(timeline.windows, "exact", "S"), simulated(timeline)
    assert (np.abs(values - exact) < 2 * widths).all()
    assert (widths < 0.06 * exact).all()
    assert timeline.windows[0].nodes["S"].mean_count < 0.7 * exact[0, 0]


def test_the_intervals_cover_the_exact_figures():
    model = store(exp(8), fj.MMPP(Q=[[-10, 10], [30, -30]], rates=[20, 140]))
    timeline = fj.timeline(model, 100, windows=200, runs=400, seed=1)
    values, widths = simulated(timeline)
    covered = (np.abs(values - contents_series(timeline.windows, "exact", "S")) <= widths).mean(axis=0)
    assert covered == pytest.approx([0.95] * 5, abs=0.045)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (store(exp(9), servers=2), "finite number of servers"),
        (store(exp(1), fj.Schedule([0, 1], [2, 5])), "schedules"),
        (store(exp(1), fj.Renewal(fj.Uniform(0, 1))), "Markovian"),
        (store(exp(1), copies=2, balance="round_robin"), "in turn"),
        (store(exp(1), outages=[[1, 2]]), "outages"),
        (changed(line(delay("S", exp(1)), delay("T", exp(1))), "in", volume=exp(1)), "one station"),
    ],
)
def test_outside_the_formulas_reach_there_is_only_the_simulation(model, reason):
    timeline = fj.timeline(model, 3, windows=2, runs=50, seed=1)
    assert reason in timeline.no_formula_reason
    assert timeline.to_dict()["accuracy_at_end"] == {"simulation": "simulated"}
    assert timeline.figure("windows/1/at_end/simulation/S/volume_std").value > 0
    assert next(iter(views_of(timeline))).startswith("nodes/")
    with pytest.raises(fj.ForkJoinError, match="no figure"):
        timeline.series("at_end/exact/S/mean_count")


def test_each_station_of_a_network_has_its_own_figures():
    """From an empty start, the second of two M/M/∞ stations has a Poisson count too."""
    model = changed(line(delay("S", exp(1)), delay("T", exp(1)), rate=8), "in", volume=fj.Uniform(0, 1))
    values, widths = simulated(fj.timeline(model, 3, windows=12, runs=4000, seed=1), "T")
    mean = 8 * (1 - (1 + TIMES) * np.exp(-TIMES))
    assert (np.abs(values - with_uniform_volumes(mean, mean)) < 2 * widths).all()


def test_what_does_not_vary_or_was_run_once_has_no_made_up_spread():
    clockwork = store(fj.Deterministic(1.1), fj.Renewal(fj.Deterministic(0.3)), {"volume": fj.Deterministic(0.1)})
    held = fj.timeline(clockwork, 2.5, windows=1, runs=9, seed=1).windows[0].at_end["simulation"]["S"]
    assert astuple(held) == (4, 0, pytest.approx(0.4), 0, None)
    once = fj.timeline(store(exp(1)), 2, windows=1, runs=1, seed=1)
    assert once.windows[0].at_end["simulation"]["S"].count_std is None
    assert once.figure("worst/at_end/simulation/S/mean_count").half_width == math.inf
    thrice = fj.timeline(store(exp(1)), 2, windows=8, runs=3, seed=1)
    assert not np.isfinite(thrice.series("at_end/simulation/S/count_volume_correlation")[1]).any()
    assert once.figure("worst/at_end/exact/S/mean_count") == (pytest.approx(5 * (1 - math.exp(-2))), None)


def test_heavy_volumes_are_warned_of_and_a_model_without_volumes_has_none_of_this():
    heavy = store(exp(1), source={"volume": fj.Pareto(shape=3, minimum=1)})
    assert "heavy tail" in fj.timeline(heavy, 2, windows=2, runs=50, seed=1).warnings[0]
    plain = fj.timeline(store(exp(1), source={"volume": None}), 2, windows=2, runs=50, seed=1)
    assert "at_end" not in str(plain.to_dict())
    assert (list(views_of(plain)), plain.no_formula_reason) == (["nodes/S/mean_count"], None)
