"""Waiting times, a station's own response time and its figures by class, against closed forms."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.results import ResponseTime
from tests.features import SHAPES, with_features
from tests.networks import changed, closed, delay, exp, fan_out, line, network, queue

CLASSES = [fj.JobClass("hi"), fj.JobClass("lo", priority=1)]


def station(model, method="exact"):
    return fj.solve(model, method).nodes["S"]


def erlang_c(servers, offered):
    full = offered**servers / math.factorial(servers) / (1 - offered / servers)
    return full / (full + sum(offered**n / math.factorial(n) for n in range(servers)))


def two_classes(service, **settings):
    sources = [fj.Source("in", fj.Poisson(0.3), class_="hi"), fj.Source("more", fj.Poisson(0.4), class_="lo")]
    edges = [("in", "S"), ("more", "S"), ("S", "out")]
    return network([*sources, fj.Station("S", service, **settings)], edges, classes=CLASSES)


@pytest.mark.parametrize(
    "settings",
    [{}, {"buffer": 400}, {"buffer": 400, "service": fj.Hyperexponential(probabilities=[1.0], rates=[1])}],
    ids=["product form", "birth-death", "priority chain"],
)
@pytest.mark.parametrize("servers", [1, 5])
def test_the_wait_in_m_m_c_is_erlang_s(servers, settings):
    found = station(changed(queue(exp(1), 0.8 * servers, servers=servers), "S", **settings))
    chance, drain = erlang_c(servers, 0.8 * servers), 0.2 * servers
    assert found.wait_probability == pytest.approx(chance, rel=1e-9)
    assert found.waiting_time.mean == pytest.approx(chance / drain, rel=1e-9)
    assert found.waiting_time.std == pytest.approx(math.sqrt(chance * (2 - chance)) / drain, rel=1e-8)
    assert found.waiting_time.p80 == pytest.approx(math.log(chance / 0.2) / drain, rel=1e-8)
    assert found.waiting_time.p999 == pytest.approx(math.log(chance / 0.001) / drain, rel=1e-8)
    assert found.waiting_time.p10 == 0
    assert found.waiting_time.distribution.cdf(0) == pytest.approx(1 - chance, rel=1e-8)


def test_a_full_buffer_s_losses_are_not_waits():
    """M/M/1/2 at load 1 is found empty, busy or full equally often."""
    found = station(queue(exp(1), 1.0, buffer=1))
    assert (found.wait_probability, found.waiting_time.mean) == pytest.approx((0.5, 0.5))
    assert found.waiting_time.p99 == pytest.approx(math.log(50))


@pytest.mark.parametrize("service", [fj.Deterministic(1), fj.Empirical([1.0, 1.0 + 1e-12])], ids=["M/D/n", "M/G/1"])
def test_the_wait_in_m_d_1_is_erlang_s_sum(service):
    found = station(queue(service, 0.7))
    for time in (0.0, 0.5, 1.5, 3.2):
        terms = ((0.7 * (k - time)) ** k / math.factorial(k) * math.exp(0.7 * (time - k)) for k in range(int(time) + 1))
        assert found.waiting_time.distribution.cdf(time) == pytest.approx(0.3 * sum(terms), rel=1e-7)
    assert (found.wait_probability, found.waiting_time.mean) == pytest.approx((0.7, 0.7 / 0.6))
    assert found.waiting_time.p99 + 1 == pytest.approx(found.response_time.p99)


def test_the_wait_in_gi_m_1_follows_from_its_root():
    root = 0.5
    for _ in range(200):
        root = math.exp(-1.25 * (1 - root))
    found = station(queue(exp(1), fj.Renewal(fj.Deterministic(1.25))))
    assert found.wait_probability == pytest.approx(root, rel=1e-9)
    assert found.waiting_time.p99 == pytest.approx(math.log(100 * root) / (1 - root), rel=1e-8)


@pytest.mark.parametrize("buffer", [None, 70], ids=["Cobham", "chain"])
def test_priorities_give_cobham_s_means_by_class(buffer):
    found = station(two_classes(exp(1), discipline="priority", buffer=buffer))
    for name, rate, wait in (("hi", 0.3, 1.0), ("lo", 0.4, 10 / 3)):
        own = found.classes[name]
        assert (own.throughput, own.utilization, own.mean_waiting_time) == pytest.approx((rate, rate, wait))
        assert (own.mean_response_time, own.mean_count) == pytest.approx((wait + 1, rate * (wait + 1)))
    assert (found.wait_probability, found.waiting_time.mean) == pytest.approx((0.7, 7 / 3))
    if buffer:
        assert found.waiting_time.distribution.mean == pytest.approx(7 / 3)
        assert found.response_time.std**2 == pytest.approx(found.waiting_time.std**2 + 1)
    else:
        assert found.waiting_time.p99 is None


def test_a_job_that_preempts_waits_only_for_its_own_class():
    found = station(two_classes(exp(1), discipline="preemptive"))
    assert found.classes["hi"].mean_waiting_time == pytest.approx(0.3 / 0.7)
    assert found.wait_probability == pytest.approx((0.3 * 0.3 + 0.4 * 0.7) / 0.7)


@pytest.mark.parametrize("shape", ["finite queue", "fixed service", "queue"])
def test_another_order_of_service_keeps_the_means_and_leaves_out_the_percentiles(shape):
    usual, reverse = station(SHAPES[shape]), station(changed(SHAPES[shape], "S", discipline="lcfs"))
    assert reverse.wait_probability == pytest.approx(usual.wait_probability)
    assert reverse.waiting_time == ResponseTime(mean=pytest.approx(usual.waiting_time.mean))
    assert reverse.response_time == ResponseTime(mean=pytest.approx(usual.response_time.mean))


@pytest.mark.parametrize("settings", [{"servers": "infinite"}, {"discipline": "ps"}, {"buffer": 0}])
def test_service_that_begins_at_once_has_no_wait(settings):
    found = station(queue(fj.Uniform(0, 1), **settings))
    assert (found.wait_probability, found.waiting_time.mean, found.waiting_time.p9999) == (0, 0, 0)


def test_a_station_has_its_own_distribution_where_jobs_overtake():
    edges = [("in", "S"), ("S", "S", {"probability": 0.5}), ("S", "out", {"probability": 0.5})]
    result = fj.solve(network([fj.Station("S", exp(1), servers=2)], edges, 0.7), "exact")
    alone = station(queue(exp(1), 1.4, servers=2))
    assert result.response_time.p99 is None
    assert result.nodes["S"].response_time.p99 == pytest.approx(alone.response_time.p99)
    assert result.nodes["S"].waiting_time.p99 == pytest.approx(math.log(100 * erlang_c(2, 1.4)) / 0.6)


def test_a_closed_network_has_mean_waits():
    """Of two jobs, one finds the other at S half of the time."""
    found = station(closed([delay("T", exp(1)), fj.Station("S", exp(1))], ["TS", "ST"], a=2))
    assert (found.waiting_time.mean, found.classes["a"].mean_waiting_time) == pytest.approx((0.5, 0.5))
    assert (found.classes["a"].utilization, found.wait_probability) == (pytest.approx(0.8), None)


def test_the_approximation_s_waits_are_those_of_each_queue_alone():
    service = fj.Erlang(phases=2, mean=0.5)
    found, alone = fj.solve(fan_out(service, exp(3), servers=1), "load-dependent").nodes["S0"], station(queue(service))
    assert (found.wait_probability, found.waiting_time.mean) == pytest.approx((0.5, 0.375))
    assert found.waiting_time.p99 == pytest.approx(alone.waiting_time.p99)


def test_the_controlled_queue_s_tagged_job_waits_as_long_as_little_s_law_says():
    for reject_from in (6, 40):
        control = fj.Control(accept_until=0, reject_from=reject_from, rate_slope=0.05)
        found = station(queue(exp(0.3), 0.6, control=control))
        assert found.waiting_time.distribution.mean == pytest.approx(found.mean_waiting / found.throughput, rel=1e-8)


def test_the_stations_percentiles_are_found_only_when_read_and_survive_pickling(monkeypatch):
    summarised, of = [], ResponseTime.of
    monkeypatch.setattr(ResponseTime, "of", lambda time: summarised.append(time) or of(time))
    result = fj.solve(line(*(fj.Station(f"S{n}", exp(rate)) for n, rate in enumerate(np.linspace(2, 3, 20)))))
    assert len(summarised) == 1
    time = pickle.loads(pickle.dumps(result)).nodes["S0"].response_time
    assert (time.p50, time.p99, time.std) == pytest.approx((math.log(2), math.log(100), 1))
    assert len(summarised) == 2
    assert replace(time, mean=2.0).p90 == time.p90


@pytest.mark.parametrize("shape", SHAPES)
def test_the_classes_add_up_to_the_station(shape):
    model = with_features(shape, fj.compiler.Feature.SEVERAL_CLASSES)
    if shape != "controlled":
        model = model and changed(model, "S", service_by_class=None)
    method = "load-dependent" if shape == "fork of queues" else "exact"
    result = fj.solve(model or SHAPES[shape], method)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    found = result.nodes["S"]
    for name in ("throughput", "mean_count", "utilization") if model else ():
        total = sum(getattr(own, name) or 0 for own in found.classes.values())
        assert total == pytest.approx(getattr(found, name) or 0)
