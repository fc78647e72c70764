import itertools
import math
import random
import threading

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.results import Request
from forkjoin_studio.studies.weights import analytic, search
from forkjoin_studio.studies.weights.objectives import BySolver
from forkjoin_studio.studies.weights.parallel_paths import parallel_paths
from forkjoin_studio.studies.weights.splits import splits_of
from tests.networks import changed, delay, exp, fan_out, mptcp, network, queue, weighted


def brute_force(rates, arrivals, steps=600):
    """The least mean of a maximum of exponentials, by inclusion and exclusion over a grid of weights."""
    grid = np.array([(a, b, steps - a - b) for a in range(steps + 1) for b in range(steps + 1 - a)]) / steps
    speeds = np.where(grid > 0, np.array(rates) - arrivals * grid, np.inf)
    speeds = speeds[(speeds > 0).all(axis=1)]
    subsets = (list(s) for size in (1, 2, 3) for s in itertools.combinations(range(3), size))
    return sum((-1) ** (len(subset) + 1) / speeds[:, subset].sum(axis=1) for subset in subsets).min()


@pytest.mark.parametrize("seed", range(12))
def test_it_matches_brute_force_from_no_weights(seed):
    draw = random.Random(seed)
    rates = [draw.uniform(0.5, 5) for _ in range(3)]
    arrivals = draw.uniform(0.05, 0.9) * sum(rates)
    found, grid = fj.optimize(weighted(rates, arrivals)), brute_force(rates, arrivals)
    assert grid * (1 - 2e-3) <= found.after <= grid * (1 + 1e-8)
    assert found.after == fj.solve(found.network).response_time.mean
    assert found.exhaustive


@pytest.mark.parametrize("level", [None, 0.5, 0.999])
def test_the_quick_objective_and_its_gradient_are_the_solvers(level):
    splits, request, free = splits_of(mptcp()), Request(), np.arange(4)
    quick, slow = parallel_paths(splits, level, request), BySolver(splits, level, request)
    assert quick.value(splits.start) == pytest.approx(slow.value(splits.start), rel=1e-7)
    ours, theirs = (objective.gradient(splits.start, free).reshape(2, 2) for objective in (quick, slow))
    assert np.diff(ours) == pytest.approx(np.diff(theirs), rel=1e-3)


@pytest.mark.parametrize("objective", ["mean", "p99"])
def test_connections_are_optimised_together(objective, monkeypatch):
    model = mptcp(9, 9)
    found = fj.optimize(model, objective)
    assert found.after < found.before
    for path, change in itertools.product(["video/paths/0/weight", "backup/paths/0/weight"], [-0.01, 0.01]):
        weight = next(iter(found.weights[path.split("/")[0]].values())) + change
        assert getattr(fj.solve(fj.with_parameter(found.network, path, weight)).response_time, objective) > found.after
    monkeypatch.setattr(analytic, "parallel_paths", lambda *_: None)
    assert fj.optimize(model, objective).after == pytest.approx(found.after, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_heuristic_finds_what_the_exhaustive_search_does(seed, monkeypatch):
    draw = random.Random(seed)
    rates = [draw.uniform(0.5, 5) for _ in range(6)]
    model = weighted(rates, draw.uniform(0.1, 0.8) * sum(rates))
    best = fj.optimize(model)
    monkeypatch.setitem(search.MOST_SETS, True, 1)
    found = fj.optimize(model)
    assert (found.after, found.exhaustive) == (pytest.approx(best.after, rel=1e-6), False)


def test_an_overloaded_start_and_a_hopeless_one():
    found = fj.optimize(weighted([4, 1], 4.99, [0.5, 0.5]))
    assert math.isinf(found.before)
    assert "before" not in found.to_dict()
    assert found.after == pytest.approx(1.5 / 0.005, rel=1e-4)
    with pytest.raises(fj.ModelError, match=r"No weights are stable.*1\.02"):
        fj.optimize(weighted([4, 1], 5.1))


def test_the_best_weights_are_left_alone():
    model = weighted([4, 1], 0.5, [1, 0])
    found = fj.optimize(model)
    assert (found.network, found.after) == (model, found.before)


def test_counts_and_nested_dividers():
    # Fixed times: the shares must make all branches end together, at 1 / (1/2 + 2/3 + 1/6).
    nodes = [fj.Divider("F", "J"), fj.Divider("G", "K"), fj.Integrator("J"), fj.Integrator("K")]
    nodes += [delay(name, fj.Deterministic(time)) for name, time in zip("ABC", (2, 3, 6), strict=True)]
    edges = [("in", "F"), "FA", "FG", ("G", "B", {"count": 2}), "GC", "BK", "CK", "AJ", "KJ", ("J", "out")]
    assert fj.optimize(network(nodes, edges)).after == pytest.approx(0.75, rel=5e-3)


def test_real_queues_are_confirmed_by_simulation():
    found = fj.optimize(weighted([3, 1], 1.5, [0.5, 0.5], queues=True), jobs=100_000)
    data = found.to_dict()
    assert (data["accuracy"], data["after"]) == ("simulated", data["simulation"]["after"])
    assert data["simulation"]["after"] + 2 * data["simulation"]["half_width"]["after"] < data["simulation"]["before"]
    assert data["approximation"]["after"] == pytest.approx(found.after, rel=0.15)


@pytest.mark.parametrize(
    ("model", "objective", "words"),
    [
        (queue(exp(2)), "mean", "two branches"),
        (fan_out(exp(1), exp(2), required=1), "mean", "'F' from having weights"),
        (changed(weighted([3, 2], 1, queues=True), "S0", outages=[(1, 2)]), "mean", "no long run"),
        (weighted([3, 2], 1), "p100", "no objective"),
    ],
)
def test_refusals(model, objective, words):
    with pytest.raises(fj.MethodError, match=words):
        fj.optimize(model, objective)


def test_it_can_be_cancelled():
    stop = threading.Event()
    with pytest.raises(fj.Cancelled):
        fj.optimize(mptcp(), cancel=stop, progress=lambda _: stop.set())


@pytest.mark.parametrize("start", [[0.5, 0.5, 0], None])
def test_a_dead_branch_is_left_out(start):
    assert fj.optimize(weighted([3, 2, 1e-7], 3, start)).weights["F"]["S2"] == 0


def test_a_percentile_of_measured_times_may_have_a_better_minimum():
    model = fan_out(fj.Empirical([1, 2, 9]), fj.Empirical([1, 3, 4]))
    assert any("local minima" in warning for warning in fj.optimize(model, "p50").warnings)
