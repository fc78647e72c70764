"""Copies against the same stations drawn one by one, which the simulator runs without its code for copies."""

import math
from statistics import fmean

import pytest

from forkjoin_studio.compiler import Feature, compile_network
from tests.copied_networks import copied_network
from tests.simulation.checks import look_up, simulate

pytestmark = pytest.mark.kernel

JOBS, SEEDS = 40_000, range(24)

OF_JOBS = ["response_time/mean", "response_time/p90", "throughput", "loss_probability", "classes/a/response_time/mean"]
OF_PARTS = ["throughput", "utilization", "mean_count", "mean_response_time", "loss_probability", "wait_probability"]
OF_PARTS += ["count_pmf/0", "waiting_time/mean", "classes/b/mean_count", "response_time/mean", "failure_probability"]


def comparisons(model, apart, jobs=JOBS, seed=1):
    """Each path, the difference of its two figures, the half-width of that difference, and the figure with copies.

    A copied part's figure is compared with the mean over its separate copies. The mean of their half-widths bounds the
    half-width of that mean, however the copies are correlated.
    """
    together, separate = simulate(model, jobs, seed).to_dict(), simulate(apart, jobs, seed + 1).to_dict()
    paths = {path: [path] for path in OF_JOBS}
    for kind in ("nodes", "groups"):
        for name in together.get(kind, ()):
            names = [new for new in separate[kind] if new.startswith(name) and "balancer" not in new]
            paths |= {f"{kind}/{name}/{key}": [f"{kind}/{new}/{key}" for new in names] for key in OF_PARTS}
    for path, others in paths.items():
        figure, figures = look_up(together, path), [look_up(separate, other) for other in others]
        assert {value is None for value in figures} == {figure is None}, f"Only one of the two has {path}."
        width = look_up(together["half_width"], path)
        widths = [look_up(separate["half_width"], other) for other in others]
        if None not in (figure, width, *widths):
            yield path, figure - fmean(figures), math.hypot(width, fmean(widths)), figure


@pytest.mark.parametrize("seed", SEEDS)
def test_copies_agree_with_the_same_stations_drawn_one_by_one(seed):
    compared = list(comparisons(*copied_network(seed)))
    # 2.5 half-widths are about five standard errors, which allows for the thousands of figures that are compared.
    assert [row for row in compared if abs(row[1]) > 2.5 * row[2] + 1e-4] == []
    sharp = {path for path, _, width, figure in compared if width < 0.1 * figure}
    assert "response_time/mean" in sharp
    assert sum(path.startswith("nodes/") for path in sharp) >= 5


def test_the_networks_have_what_could_go_wrong():
    networks = [compile_network(copied_network(seed)[0]) for seed in SEEDS]
    wanted = "COPIES_IN_TURN COPIES_BY_LOAD CLOSED_CLASS BUFFER QUORUM CANCEL BATCH LCFS RANDOM PS PRIORITY PREEMPTIVE"
    assert {Feature[name] for name in wanted.split()} <= {feature for network in networks for feature in network.uses}
    crossings = [n.crossing(stop, move) for n in networks for stop in n.stops for move in n.moves(stop)]
    shapes = {tuple(sum(box.copies > 1 for box in boxes) for boxes in (c.returns, c.enters)) for c in crossings}
    assert {(1, 0), (2, 0), (1, 1), (0, 2)} <= shapes
