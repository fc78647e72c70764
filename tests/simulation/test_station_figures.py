"""A station's waiting times, its figures by class, and any percentile, against closed forms."""

import math

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.probability.distributions.distribution import Distribution
from forkjoin_studio.results.percentiles import level_of
from forkjoin_studio.simulation.statistics.histogram import Histogram
from tests.networks import exp, line, queue
from tests.simulation.checks import assert_covers, both_engines, simulate

pytestmark = pytest.mark.kernel

CLASSES = [fj.JobClass("high", priority=1), fj.JobClass("low", priority=2)]
BOTH = fj.MMAP(D0=[[-0.7]], D={"low": [[0.4]], "high": [[0.3]]})


def at_station(result, figures):
    assert_covers(result, {f"nodes/S/{path}": value for path, value in figures.items()})


def test_the_wait_at_two_servers_is_erlangs():
    waits = {"mean": 1 / 3, "p50": 0, "p90": math.log(10 / 3), "p99": math.log(100 / 3)}
    figures = {f"waiting_time/{name}": value for name, value in waits.items()}
    at_station(
        simulate(queue(exp(1), 1.0, servers=2)), figures | {"wait_probability": 1 / 3, "response_time/mean": 4 / 3}
    )


@both_engines
def test_the_second_station_of_a_tandem_has_its_own_distributions(run):
    result = run(line(fj.Station("A", exp(2)), fj.Station("S", exp(1)), rate=0.5))
    figures = {"response_time/p90": 2 * math.log(10), "response_time/std": 2, "wait_probability": 0.5}
    at_station(result, figures | {"waiting_time/p90": 2 * math.log(5), "waiting_time/std": math.sqrt(3)})


@pytest.mark.parametrize("settings", [{"servers": "infinite"}, {"discipline": "ps"}, {"buffer": 0}])
def test_nobody_waits_without_a_line(settings):
    station = simulate(queue(exp(2), **settings), 10_000).nodes["S"]
    assert (station.wait_probability, station.waiting_time.mean, station.waiting_time.p80) == (0, 0, 0)


@pytest.mark.parametrize(
    ("discipline", "waits", "sojourns"),
    [
        ("fcfs", (7 / 3, 7 / 3), (10 / 3, 10 / 3)),
        ("priority", (1, 10 / 3), (2, 13 / 3)),
        # A preempted job has begun its service, so the time until it resumes is not waiting.
        ("preemptive", (3 / 7, 10 / 3), (10 / 7, 10 / 7 + 10 / 3)),
        ("ps", (0, 0), (10 / 3, 10 / 3)),
    ],
)
@both_engines
def test_figures_by_class(discipline, waits, sojourns, run):
    result = run(queue(exp(1), BOTH, classes=CLASSES, discipline=discipline), 400_000)
    for name, rate, wait, sojourn in zip(("high", "low"), (0.3, 0.4), waits, sojourns, strict=True):
        figures = {"throughput": rate, "utilization": rate, "mean_count": rate * sojourn}
        figures |= {"mean_waiting_time": wait, "mean_response_time": sojourn}
        at_station(result, {f"classes/{name}/{figure}": value for figure, value in figures.items()})


def test_losses_by_class():
    model = queue(exp(1), BOTH, classes=CLASSES, buffer=1, join_probability={"low": [0]})
    busy, full = np.array([0.7, 0.21]) / 1.91
    at_station(simulate(model), {"classes/high/loss_probability": full, "classes/low/loss_probability": busy + full})


def test_one_named_class_has_the_stations_figures():
    station = simulate(queue(exp(2), classes=CLASSES[:1]), 10_000).nodes["S"]
    own = station.classes["high"]
    assert (own.mean_count, own.mean_waiting_time) == (station.mean_count, station.waiting_time.mean)


@pytest.mark.parametrize("name", ["p5", "p80", "p83", "p995"])
def test_any_percentile_has_an_interval_that_covers(name):
    truth, results = (
        -2 * math.log(1 - level_of(name)),
        [simulate(queue(exp(1), 0.5), 40_000, seed) for seed in range(20)],
    )
    pairs = [(getattr(r.response_time, name), getattr(r.half_width.response_time, name)) for r in results]
    assert sum(abs(value - truth) <= width < 0.4 * truth for value, width in pairs) >= 16


def test_a_percentile_beyond_the_data_has_no_interval():
    assert simulate(queue(exp(1), 0.5), 40_000).half_width.response_time.p99999 == math.inf


def test_a_histograms_percentiles_are_those_found_by_search():
    values = np.sort(np.concatenate([np.random.default_rng(1).lognormal(size=5000), [0] * 500, [1] * 1000]))
    histogram, tails = Histogram.of(values), np.array([0.99, 0.93, 0.7, 0.5, 0.45, 0.1, 1e-3, 1e-9])
    assert histogram.time_with_tail(tails) == pytest.approx(Distribution.time_with_tail(histogram, tails), rel=1e-9)
