"""Erlang A, speed by count, and the causes of losses at one station."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import forkjoin_studio as fj
from forkjoin_studio.compiler import Feature
from tests.features import with_features
from tests.networks import changed, exp, queue
from tests.simulation.checks import assert_agrees


def close(value):
    return pytest.approx(value, rel=1e-8)


def test_patience_as_long_as_a_service_gives_the_count_of_infinite_servers():
    result = fj.solve(queue(exp(1), 12, servers=10, patience=exp(1)))
    counts = np.arange(100)
    lost = stats.poisson.pmf(counts, 12) @ np.maximum(counts - 10, 0) / 12
    assert result.solver.startswith("M/M/10+M")
    assert result.nodes["S"].count_pmf[:30] == close(stats.poisson.pmf(counts[:30], 12))
    assert result.failures == {"S": {"impatience": close(lost)}}


@pytest.mark.parametrize(("rate", "servers", "impatience"), [(10, 10, 0.5), (3, 1, 0.1), (1020, 1000, 0.2)])
def test_erlang_a_has_the_wait_of_baccelli_and_hebuterne(rate, servers, impatience):
    """The offered wait has the density λ·p·exp(λ(1 − e^−θt)/θ − cμt), where p is the chance of c − 1 present."""
    result = fj.solve(queue(exp(1), rate, servers=servers, patience=exp(impatience)))
    station = result.nodes["S"]

    def served(t):
        exponent = -rate * math.expm1(-impatience * t) / impatience - (servers + impatience) * t
        return rate * station.count_pmf[servers - 1] * math.exp(exponent) / (1 - result.loss_probability)

    def integral(function, start):
        return integrate.quad(function, start, 100 / math.sqrt(servers), epsabs=0, epsrel=1e-11, limit=200)[0]

    assert station.wait_probability == close(integral(served, 0))
    assert integral(served, station.waiting_time.p99) == close(0.01)
    assert station.waiting_time.mean == close(integral(lambda t: t * served(t), 0))
    assert result.response_time.mean == close(station.waiting_time.mean + 1) == station.mean_response_time


@pytest.mark.parametrize("settings", [{}, {"servers": 3}, {"servers": 2, "buffer": 3}, {"servers": "infinite"}])
def test_one_speed_throughout_is_a_faster_service(settings):
    result = fj.solve(queue(exp(1), 1.4, speed_by_count=[2], **settings))
    plain = fj.solve(queue(exp(2), 1.4, **settings))
    assert result.accuracy == "exact"
    assert (result.response_time.std, result.response_time.p99) == close(
        (plain.response_time.std, plain.response_time.p99)
    )
    assert result.nodes["S"].utilization == pytest.approx(plain.nodes["S"].utilization)


@pytest.mark.parametrize("servers", [1, 2, "infinite"])
def test_the_tagged_job_keeps_littles_law(servers):
    speeds = [1, 0.6, 1.5, 1.8]
    result = fj.solve(queue(exp(1), 1.2, servers=servers, speed_by_count=speeds))
    counts = np.arange(1, 300)
    rates = np.minimum(counts, 300 if servers == "infinite" else servers) * np.array(speeds)[np.minimum(counts, 4) - 1]
    weights = np.cumprod(1.2 / rates)
    assert result.response_time.distribution.mean == close(weights @ counts / (1 + weights.sum()) / 1.2)


@pytest.mark.parametrize("second", [Feature.JOIN_PROBABILITY, Feature.COPIES, Feature.SEVERAL_SOURCES])
@pytest.mark.parametrize("rule", [Feature.PATIENCE, Feature.SPEED_BY_COUNT])
def test_the_simulator_agrees(rule, second):
    model = changed(with_features("finite queue", rule, second), "S", service_by_class={})
    assert_agrees(
        fj.Network(nodes=model.nodes, edges=model.edges, classes=model.classes, groups=[fj.Group("G", ["S"])])
    )


@pytest.mark.parametrize("service", [exp(1), fj.PhaseType(alpha=[1], S=[[-1]])])
def test_losses_are_split_by_cause(service):
    """The counts 0, 1 and 2 have the weights 1, 1 and ½."""
    source, classes = {"class_": "a"}, [fj.JobClass("a")]
    model = queue(service, source=source, classes=classes, buffer=1, join_probability={"a": [0.5]})
    assert fj.solve(model, "exact").failures == {"S": {"full": close(0.2), "rejected": close(0.2)}}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"patience": fj.Deterministic(1)}, "patience to be exponential"),
        ({"patience": exp(1), "discipline": "lcfs"}, "in order of arrival"),
        ({"patience": exp(1), "speed_by_count": [1, 2]}, "at one speed"),
        ({"service": fj.Uniform(0, 1), "speed_by_count": [1, 2], "buffer": 0}, "needs one exponential service"),
    ],
)
def test_what_is_not_a_birth_death_chain_is_refused(settings, words):
    with pytest.raises(fj.MethodError, match=words):
        fj.solve(changed(queue(exp(2)), "S", **settings), "exact")


@pytest.mark.parametrize("feature", [Feature.BUFFER, Feature.PATIENCE, Feature.TIMEOUT])
def test_a_closed_network_that_loses_jobs_is_refused(feature):
    with pytest.raises(fj.MethodError, match=f"closed product-form networks: It does not support {feature.value}"):
        fj.solve(with_features("closed", feature), "exact")
