import math
import threading

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.probability.markov import stationary
from forkjoin_studio.solvers.stations import priority
from forkjoin_studio.solvers.stations.waiting_room import WaitingRoom, count_states
from tests.networks import exp, network, queue
from tests.simulation.checks import assert_agrees

ARRIVALS = fj.MMAP(
    D0=[[-4.5, 0.5], [0.2, -1.3]], D={"a": [[1, 0.2], [0, 0.3]], "b": [[1.3, 0], [0.1, 0.2]], "c": [[1, 0.5], [0, 0.5]]}
)
SERVICES = {"a": fj.Erlang(phases=2, mean=0.5), "b": fj.Hyperexponential(probabilities=[0.4, 0.6], rates=[0.5, 3])}
JOINING = {"a": [1, 1, 0.9, 0.8], "b": [1, 0.7, 0.5, 0.2], "c": [0.9, 0.5, 0.2, 0]}


def station(priorities=(1, 2, 3), **settings):
    classes = [fj.JobClass(name, priority=rank) for name, rank in zip("abc", priorities, strict=True)]
    usual = {"servers": 2, "buffer": 4, "discipline": "priority", "service_by_class": SERVICES}
    return queue(exp(1), ARRIVALS, classes=classes, **usual | settings)


@pytest.mark.parametrize(
    "model",
    [
        station(join_probability=JOINING),
        station((3, 1, 2), servers=1),
        station((2, 1, 2), join_probability=JOINING),
        station(discipline="fcfs", buffer=3),
        station(buffer=0),
        station(buffer=1),
        station(buffer=None, join_probability={name: [0.8, 0.5, 0] for name in "abc"}),
    ],
    ids=["joining", "reordered", "tied", "fcfs", "no room", "one place", "ends by balking"],
)
def test_every_class_agrees_with_the_simulator_and_with_littles_law(model):
    result = assert_agrees(model)
    assert result.chain.residual < 1e-12
    for name, figures in result.classes.items():
        assert figures.response_time.mean == pytest.approx(figures.mean_count / figures.throughput, rel=1e-8)
        rows = result.nodes["S"].occupancy
        assert sum(row.probability * row.waiting[name] for row in rows) == pytest.approx(figures.mean_waiting)
        assert sum(row.probability * row.in_service[name] for row in rows) == pytest.approx(figures.mean_in_service)


def test_several_sources_are_one_arrival_process():
    nodes = [
        fj.Source("in", fj.Renewal(fj.Erlang(phases=3, mean=1.5)), class_="a"),
        fj.Source("other", fj.MMPP(Q=[[-1, 1], [2, -2]], rates=[0.2, 2]), class_="b"),
        fj.Station("S", fj.Erlang(phases=2, mean=0.6), buffer=5, discipline="priority"),
    ]
    classes = [fj.JobClass("a", priority=2), fj.JobClass("b", priority=1)]
    result = assert_agrees(network(nodes, [("in", "S"), ("other", "S"), ("S", "out")], classes=classes))
    a, b = result.classes["a"], result.classes["b"]
    assert (a.arrival_rate, a.arrival_cv, a.arrival_lag_correlation) == pytest.approx((1 / 1.5, 3**-0.5, 0))
    assert b.arrival_cv > 1
    assert b.arrival_lag_correlation > 0


def test_the_variation_and_correlation_of_a_known_map():
    # Intervals alternate between Exp(1) and Exp(3): mean 2/3, variance 2/3, covariance 1/3 − 4/9.
    node = fj.solve(queue(exp(9), fj.MAP(D0=[[-1, 0], [0, -3]], D1=[[0, 1], [3, 0]]), buffer=2), "exact").nodes["S"]
    assert (node.arrival_cv, node.arrival_lag_correlation) == pytest.approx((math.sqrt(1.5), -1 / 6))


@pytest.mark.parametrize(("rate", "buffer"), [(0.5, 80), (3.0, 1500)])
def test_it_reduces_to_m_m_1_k(rate, buffer):
    disguised = fj.MMPP(Q=[[-1, 1], [1, -1]], rates=[rate, rate])
    chain, plain = (fj.solve(queue(exp(1), arrivals, buffer=buffer), "exact") for arrivals in (disguised, rate))
    assert chain.chain.states == 2 * (buffer + 2)
    assert chain.to_dict()["response_time"] == pytest.approx(plain.to_dict()["response_time"], rel=1e-7)
    assert chain.loss_probability == pytest.approx(plain.loss_probability, rel=1e-7, abs=0)


def test_iteration_finds_what_elimination_does(monkeypatch):
    eliminated = fj.solve(station(), "exact")
    monkeypatch.setattr(stationary, "QUICK_ELIMINATION", 0)
    monkeypatch.setattr(stationary, "LONGEST_ELIMINATION", 0)
    assert fj.solve(station(), "exact").nodes["S"].count_pmf == pytest.approx(eliminated.nodes["S"].count_pmf, rel=1e-9)
    monkeypatch.setattr(stationary, "ITERATION_WORK", 3e5)
    with pytest.raises(fj.MethodError, match="residual"):
        fj.solve(station(), "exact")
    assert fj.solve(station(), jobs=1000).accuracy == "simulated"


@pytest.mark.parametrize("priorities", [[1], [1, 1], [1, 2, 3], [2, 1, 2, 0]])
def test_the_states_are_counted_rightly_beforehand(priorities):
    assert np.bincount(WaitingRoom(priorities, 5).lengths).tolist() == count_states(priorities, 5, 10**6)


@pytest.mark.parametrize("settings", [{"servers": 10**6}, {"buffer": 10**6}, {"buffer": 40, "discipline": "fcfs"}])
def test_past_the_limit_exact_refuses_and_auto_simulates(settings):
    with pytest.raises(fj.MethodError, match="the limit"):
        fj.solve(station(**settings), "exact")
    assert fj.solve(station(**settings), jobs=1000).accuracy == "simulated"


def test_past_the_limit_of_one_jobs_chain_the_means_remain(monkeypatch):
    whole = fj.solve(station(), "exact")
    monkeypatch.setattr(priority, "MOST_PHASES", 10)
    means = fj.solve(station(), "exact")
    assert means.response_time.p99 is None
    assert means.classes["c"].response_time.mean == pytest.approx(whole.classes["c"].response_time.mean)
    assert "Simulate" in means.warnings[0]


def test_a_chain_can_be_cancelled():
    stop = threading.Event()
    with pytest.raises(fj.Cancelled):
        fj.solve(station(), "exact", cancel=stop, progress=lambda _: stop.set())


@pytest.mark.parametrize(("servers", "buffer", "slow"), [(10, 20, 1e-12), (6, 10, 1e-15)])
def test_phases_that_are_rarely_left_give_a_mixture_of_two_queues(servers, buffer, slow):
    def present(arrivals):
        model = queue(fj.Erlang(phases=5, mean=1), arrivals, servers=servers, buffer=buffer)
        return fj.solve(model, "exact").nodes["S"].mean_count

    bursts = fj.MMPP(Q=[[-slow, slow], [9 * slow, -9 * slow]], rates=[0.3 * servers, 1.2 * servers])
    assert present(bursts) == pytest.approx(0.9 * present(0.3 * servers) + 0.1 * present(1.2 * servers), rel=1e-7)


def test_two_servers_with_many_phases():
    result = fj.solve(queue(fj.Erlang(phases=120, mean=1), 1.8, servers=2, buffer=1), "exact")
    assert result.nodes["S"].utilization == pytest.approx(result.throughput / 2)
