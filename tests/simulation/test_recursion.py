"""The max-plus recursion against the event loop."""

import math

import pytest

import forkjoin_studio as fj
from forkjoin_studio.simulation.long_run import driver
from tests.networks import changed, exp, fan_out, line, network
from tests.simulation.checks import assert_covers, simulate

pytestmark = pytest.mark.kernel


def nested():
    services = {
        "A": exp(2),
        "B": fj.Lognormal(mean=0.9, cv=1),
        "C": fj.Deterministic(1),
        "D": fj.Uniform(0, 1),
        "E": exp(3),
    }
    nodes = [fj.Station(name, service) for name, service in services.items()]
    nodes += [fj.Divider("F", "J"), fj.Integrator("J"), fj.Divider("G", "K"), fj.Integrator("K")]
    edges = [("in", "A"), ("A", "F"), ("F", "B", {"weight": 0.4}), ("F", "G", {"weight": 0.6}), ("B", "J")]
    edges += [("G", "C"), ("G", "D"), ("G", "K"), ("C", "K"), ("D", "K"), ("K", "J"), ("J", "E"), ("E", "out")]
    return changed(network(nodes, edges), "in", arrivals=fj.MMPP(Q=[[-1, 1], [1, -1]], rates=[0.5, 1.5]))


def figures(data, path=()):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data[:5]):
        yield from figures(value, (*path, key)) if isinstance(value, dict | list) else [((*path, key), value)]


@pytest.mark.parametrize("model", [nested(), fan_out(*[fj.Deterministic(0.5)] * 3, servers=1)], ids=["nested", "tied"])
def test_both_give_the_same_figures(model, monkeypatch):
    fast = simulate(model, 600_000)
    monkeypatch.setattr(driver, "as_recursion", lambda plan: None)
    slow = simulate(model, 600_000, seed=2)
    assert (fast.solver, slow.solver) == ("max-plus recursion", "discrete-event simulation")
    (ours, theirs), (our_widths, their_widths) = (
        [dict(figures(part(result.to_dict()))) for result in (fast, slow)]
        for part in (lambda data: data, lambda data: data["half_width"])
    )
    assert our_widths.keys() == their_widths.keys()
    for path, width in our_widths.items():
        assert abs(ours[path] - theirs[path]) <= 3 * math.hypot(width, their_widths[path]) + 1e-9, path


def test_a_tandem_has_its_closed_form():
    result = simulate(line(fj.Station("A", exp(1)), fj.Station("B", exp(2)), rate=0.5), 1_000_000)
    assert_covers(
        result,
        {"response_time/mean": 2 + 2 / 3, "response_time/std": math.hypot(2, 2 / 3), "nodes/B/count_pmf/0": 0.75},
    )


@pytest.mark.parametrize(
    "model",
    [
        fan_out(exp(3), exp(3), servers=2),
        fan_out((exp(3), {"count": 2}), servers=1),
        fan_out(exp(3), exp(3), servers=1, required=1),
        network(
            [fj.Divider("F", "J"), fj.Integrator("J"), fj.Station("S", exp(3))],
            [("in", "F"), ("F", "S"), ("F", "S"), ("S", "J"), ("J", "out")],
        ),
    ],
)
def test_where_jobs_can_overtake_the_event_loop_runs(model):
    assert simulate(model, 500_000).solver == "discrete-event simulation"
