"""The search on the simulator, against closed forms and grids, and the check of its answer."""

import threading
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.studies.weights import simulated, trials
from tests.networks import balancer, changed, delay, exp, network, weighted

D = fj.Deterministic
STAGES = [fj.Station(f"A{number}", D(1)) for number in range(6)]
"""Jobs wait only at the first of these, where the approximation has them wait as long at each."""


def least_by_approximation(model, grid):
    return min(grid, key=lambda share: fj.solve(model(share), "load-dependent").response_time.mean)


def test_routing_where_the_approximation_is_wrong():
    def model(p):
        edges = [("in", "A0", {"probability": p}), ("in", "B", {"probability": 1 - p}), ("B", "out")]
        return network([*STAGES, delay("B", D(10))], [*edges, *pairwise([*(s.id for s in STAGES), "out"])])

    def mean(p):
        return p * (6 + p / (2 * (1 - p))) + (1 - p) * 10

    least = mean(2 / 3)
    assert mean(least_by_approximation(model, [0.35, 0.5])) > 1.05 * least
    found = fj.optimize(model(0.2), routing="in", jobs=40_000)
    assert mean(found.routing["in"]["A0"]) < 1.003 * least
    assert abs(found.gain.value - (mean(0.2) - mean(found.routing["in"]["A0"]))) < 1.5 * found.gain.half_width
    assert found.significant
    assert "is beyond noise" in found.method_line()


def test_weights_where_the_approximation_is_wrong():
    def model(weight):
        edges = [("in", "F"), ("F", "A0", {"weight": weight}), ("F", "B", {"weight": 1 - weight}), "BJ", ("J", "out")]
        nodes = [*STAGES, delay("B", D(20)), fj.Divider("F", "J"), fj.Integrator("J")]
        return network(nodes, [*edges, *pairwise([*(s.id for s in STAGES), "J"])], rate=1.1)

    def mean(weight):
        return fj.solve(model(weight), "simulation", jobs=100_000, seed=7).response_time.mean

    grid = [0.66, 0.7, 0.73, 0.76, 0.79]
    least = min(map(mean, grid[1:]))
    assert mean(least_by_approximation(model, grid)) > 1.1 * least
    assert mean(fj.optimize(model(0.5), jobs=40_000).weights["F"]["A0"]) < 1.005 * least


def test_a_model_that_the_approximation_refuses_from_an_overloaded_start():
    """Regular arrivals that are split at random make GI/M/1 queues, whose intervals are geometric."""
    rates = np.array([4, 2, 0.2])
    model = changed(balancer(map(exp, rates), 1), "in", arrivals=fj.Renewal(D(0.3)))

    def mean(shares):
        roots = np.zeros_like(shares)
        for _ in range(300):
            step = np.exp(-0.3 * rates * (1 - roots))
            roots = shares * step / (1 - (1 - shares) * step)
        return (shares / rates / (1 - roots)).sum(axis=-1)

    least = mean(np.array([(a, 1 - a - c, c) for a in np.arange(0.6, 0.85, 0.005) for c in (0, 0.005, 0.01)])).min()
    found = fj.optimize(model, routing=True, jobs=80_000)
    assert mean(np.array(list(found.routing["in"].values()))) < 1.01 * least
    assert (found.routing["in"]["S2"], found.gain, found.tables()[0].rows[0][1]) == (0, None, "overloaded")
    assert "approximation" not in found.method_line()


def finite_queues(p):
    """The mean time of successes and the share lost, for M/M/1/4 queues of rates 3 and 1 that share a rate of 2.5."""
    flows = 2.5 * np.array([p, 1 - p])
    chances = (flows / [3, 1])[:, None] ** np.arange(5)
    chances /= chances.sum(axis=1, keepdims=True)
    lost = flows @ chances[:, -1]
    return (chances @ np.arange(5)).sum() / (2.5 - lost), lost / 2.5


def test_a_time_is_not_shortened_by_losing_more():
    found = fj.optimize(balancer([exp(3), exp(1)], 2.5, [0.65, 0.35], buffer=3), routing=True, jobs=80_000)
    (time, lost), (own_time, own_lost) = finite_queues(found.routing["in"]["S0"]), finite_queues(0.65)
    assert finite_queues(1)[0] < time < 0.85 * own_time
    assert lost < 1.05 * own_lost < finite_queues(1)[1] / 1.5
    assert found.tables()[0].rows[1][0] == "share that fails"


def test_the_least_loss():
    found = fj.optimize(balancer([exp(3), exp(1)], 2.5, buffer=3), "loss", routing=True, jobs=80_000)
    assert finite_queues(found.routing["in"]["S0"])[1] < 1.02 * min(finite_queues(p)[1] for p in np.arange(0, 1, 0.01))


def test_a_time_is_not_shortened_by_timeouts_that_fall_back():
    """Of the calls to S0, 61% are cut short, however many there are. Sending it more jobs would shorten the mean."""
    model = balancer([exp(1), exp(1)], 1, [0.1, 0.9], servers="infinite")
    model = replace(model, groups=[fj.Group("G", ["S0"], timeout=0.5, cancel=True, fallback="out")])
    found = fj.optimize(model, routing="in", jobs=40_000)
    assert found.routing["in"]["S0"] == pytest.approx(0.1, abs=0.015)
    before = found.failures["failed calls to G per job"]["before"]
    assert before.value == pytest.approx(0.1 * np.exp(-0.5), abs=1.5 * before.half_width)


@pytest.fixture
def runs(monkeypatch):
    """The network and the settings of each simulation."""
    seen = []

    def solve(model, method, **settings):
        seen.append((model, settings))
        return fj.solve(model, method, **settings)

    monkeypatch.setattr(trials, "solve", solve)
    monkeypatch.setattr(simulated, "solve", solve)
    return seen


def test_the_search_has_one_seed_stays_stable_and_is_checked_on_another(runs):
    reports = []
    model = weighted([3, 1], 3.6, [0.73, 0.27], queues=True)
    found = fj.optimize(model, jobs=16_000, seed=5, progress=reports.append)
    first, *search, last = (settings for _, settings in runs)
    assert (first["seed"], last["seed"], len(search)) == (5, 5, found.search_runs)
    [seed] = {settings["seed"] for settings in search}
    assert seed != 5
    assert sum(settings["jobs"] for settings in search) <= 40 * 16_000
    assert max(load for own, _ in runs for load in compile_network(own).flows.loads.values()) < 0.99
    assert found.after == fj.solve(found.network, "simulation", jobs=16_000, seed=5).response_time.mean
    fractions = [report.fraction for report in reports if "imulat" in report.message]
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_it_says_when_it_stops_at_its_limit_of_work(monkeypatch):
    monkeypatch.setattr("forkjoin_studio.studies.weights.refinement.PHASES", ((1 / 8, 0.5), (1, 1)))
    found = fj.optimize(weighted([3, 1], 1.5, [0.5, 0.5], queues=True), jobs=16_000)
    assert any("limit of work" in text for text in found.warnings)


@pytest.mark.parametrize(
    ("after", "lost", "words"),
    [(2.0, 0, "no better"), (0.5, 0.5, "but fail more"), (0.999, 0, "within noise"), (0.5, 0, "beyond noise")],
)
def test_the_verdict_of_the_fresh_seed(monkeypatch, after, lost, words):
    model = weighted([3, 1], 1.5, [0.5, 0.5], queues=True)

    def biased(own, method, **settings):
        result = fj.solve(own, method, **settings)
        time, loss = (1.0, 0.0) if own == model else (after, lost)
        return replace(result, response_time=replace(result.response_time, mean=time), loss_probability=loss)

    monkeypatch.setattr(simulated, "solve", biased)
    found = fj.optimize(model, jobs=16_000)
    assert words in " ".join([found.method_line(), *found.warnings])
    assert (found.network == model) == (found.gain is None) == ("noise" not in words)
    assert found.significant == found.to_dict()["significant"] == (words == "beyond noise")


def test_the_search_can_be_cancelled(runs):
    stop = threading.Event()
    with pytest.raises(fj.Cancelled):
        fj.optimize(
            weighted([3, 1], 1.5, [0.5, 0.5], queues=True),
            jobs=4000,
            cancel=stop,
            progress=lambda report: report.message.endswith("run 3") and stop.set(),
        )
    assert len(runs) == 4
