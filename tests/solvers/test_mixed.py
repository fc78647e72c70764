"""Mixed product-form networks and speeds by count, against Markov chains, closed forms and the simulator."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import forkjoin_studio as fj
from tests.simulation.checks import assert_confirmed, simulate


def mixed(*, jobs=3, rate=0.5, times=(0.4, 0.4), **settings):
    """Closed users think and call `Q`, which open jobs visit once."""
    own = {"open": fj.Exponential(mean=times[1])}
    return fj.Network(
        classes=[fj.JobClass("users", population=jobs, reference="think"), fj.JobClass("open")],
        nodes=[
            fj.Source("in", fj.Poisson(rate), class_="open"),
            fj.Station("think", fj.Exponential(mean=1), servers="infinite"),
            fj.Station("Q", fj.Exponential(mean=times[0]), service_by_class=own, **settings),
            fj.Sink("out"),
        ],
        edges=[
            *(fj.Edge(start, "Q") for start in ("in", "think")),
            fj.Edge("Q", "think", classes=["users"]),
            fj.Edge("Q", "out", classes=["open"]),
        ],
    )


@pytest.mark.parametrize(
    ("jobs", "servers", "speeds"),
    [(3, 1, [1]), (1, 1, [1]), (3, 2, [1]), (2, 5, [1]), (3, 1, [0.5, 2, 1.5]), (2, 2, [3, 1, 0.4, 2, 1, 0.8])],
)
def test_against_the_markov_chain_of_processor_sharing(jobs, servers, speeds):
    states = list(itertools.product(range(jobs + 1), range(90)))
    rates, busy = np.zeros((len(states), len(states))), np.zeros((len(states), 2))
    for row, (n, m) in enumerate(states):
        busy[row] = np.array([n, m]) * min(n + m, servers) / max(n + m, 1)
        done = busy[row] * speeds[min(n + m, len(speeds)) - 1] / (0.4, 0.7)
        for to, rate in {(n + 1, m): jobs - n, (n, m + 1): 0.5, (n - 1, m): done[0], (n, m - 1): done[1]}.items():
            if to in states:
                rates[row, states.index(to)] = rate
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T[1:], np.ones(len(states))])
    chances = np.linalg.solve(balance, np.eye(len(states))[-1])
    model = mixed(jobs=jobs, times=(0.4, 0.7), servers=servers, speed_by_count=speeds, discipline="ps")
    found = fj.solve(model, "exact").nodes["Q"].classes.values()
    assert [own.mean_count for own in found] == pytest.approx(chances @ states, rel=1e-8)
    assert [own.utilization for own in found] == pytest.approx(chances @ busy / servers, rel=1e-8)


@pytest.mark.parametrize("jobs", [1, 7, 400])
@pytest.mark.parametrize("speeds", [[1, 1.8, 2.4], [1, 0.7, 0.3, 0.05], [0.01, 50, 0.02, 9]])
def test_speeds_by_count_in_the_repair_shop(jobs, speeds):
    think = fj.Station("think", fj.Exponential(mean=40), servers="infinite")
    model = fj.Network(
        classes=[fj.JobClass("users", population=jobs, reference="think")],
        nodes=[think, fj.Station("Q", fj.Exponential(mean=1), speed_by_count=speeds)],
        edges=[fj.Edge("think", "Q"), fj.Edge("Q", "think")],
    )
    logs = np.cumsum([0, *(np.log((jobs - n) / 40 / speeds[min(n, len(speeds) - 1)]) for n in range(jobs))])
    chances = np.exp(logs - np.logaddexp.reduce(logs))
    found = fj.solve(model, "exact").nodes["Q"]
    assert (found.mean_count, found.utilization) == pytest.approx((chances @ np.arange(jobs + 1), 1 - chances[0]))


@pytest.mark.parametrize("settings", [{}, {"copies": 2}, {"servers": 2, "speed_by_count": [1, 0.6, 0.9, 0.5]}])
def test_the_simulator_confirms_every_figure(settings):
    model = mixed(**settings)
    result = fj.solve(model, "exact")
    assert "mixed" in result.solver
    assert_confirmed(result, model, simulate(model))


def test_what_has_no_such_solution_is_refused_by_name():
    for settings in ({"copies": 2}, {"servers": "infinite"}):
        with pytest.raises(fj.MethodError, match=r"It takes no .*'Q'"):
            fj.solve(mixed(speed_by_count=[1, 2], **settings), "exact")
    model = mixed()
    regular = fj.Source("in", fj.Renewal(fj.Deterministic(2)), class_="open")
    with pytest.raises(fj.MethodError, match="not Poisson"):
        fj.solve(replace(model, nodes=[regular, *model.nodes[1:]]), "exact")
