import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import forkjoin_studio as fj
from tests.networks import OTHER_LAWS, changed, closed, delay, exp, line, network, queue
from tests.simulation.checks import assert_agrees

AB = [fj.JobClass("a", priority=1), fj.JobClass("b", priority=2)]
TWO = fj.MMAP(D0=[[-0.7]], D={"a": [[0.3]], "b": [[0.4]]})


@pytest.mark.parametrize(("servers", "buffer", "rate"), [(1000, 50, 990), (1000, 0, 1100), (3, 4, 5), (1, 3000, 2)])
def test_finite_queue_matches_rational_arithmetic(servers, buffer, rate):
    weights = [Fraction(1)]
    for count in range(1, servers + buffer + 1):
        weights.append(weights[-1] * rate / min(count, servers))
    total = sum(weights)
    mean, loss = float(sum(n * w for n, w in enumerate(weights)) / total), float(weights[-1] / total)
    result = fj.solve(queue(exp(1), rate, servers=servers, buffer=buffer), "exact")
    assert result.solver.startswith(f"M/M/{servers}/{servers + buffer}")
    assert (result.nodes["S"].mean_count, result.loss_probability) == pytest.approx((mean, loss), rel=1e-9)
    assert result.response_time.mean == pytest.approx(mean / (rate * (1 - loss)), rel=1e-8)


def test_a_tiny_loss_keeps_its_digits():
    result = fj.solve(queue(exp(1), 0.5, buffer=199), "exact")
    assert result.loss_probability == pytest.approx(0.5**201, rel=1e-9, abs=0)


@pytest.mark.parametrize(("servers", "rate"), [(1, 0.6), (4, 3.5), (1000, 980)])
def test_a_vast_buffer_is_the_unlimited_queue(servers, rate):
    free, bound = (fj.solve(queue(exp(1), rate, servers=servers, buffer=b), "exact") for b in (None, 10**6))
    assert free.solver == f"M/M/{servers}"
    assert bound.to_dict()["response_time"] == pytest.approx(free.to_dict()["response_time"], rel=1e-7)
    for name in ("mean_count", "count_std", "utilization", "mean_waiting"):
        assert getattr(bound.nodes["S"], name) == pytest.approx(getattr(free.nodes["S"], name), rel=1e-8)


@pytest.mark.parametrize("law", [*OTHER_LAWS, fj.Erlang(phases=3, mean=0.9)], ids=lambda law: law.type)
def test_m_g_1_agrees_with_the_simulator(law):
    result = assert_agrees(queue(law, 0.8))
    pmf = np.array(result.nodes["S"].count_pmf)
    assert pmf @ np.arange(len(pmf)) == pytest.approx(0.8 * result.response_time.mean, rel=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        queue(exp(1), 2.5, servers=3),
        queue(exp(1), 3.5, servers=3, buffer=5),
        queue(fj.Lognormal(mean=1, cv=2), 3, servers=3, buffer=0),
        queue(exp(1), 1.5, servers=2, classes=AB[:1], join_probability={"a": [0.9, 0.5, 0.2, 0]}),
        queue(exp(1), 0.7, classes=AB[:1], join_probability={"a": [0.9, 0.5]}),
        queue(exp(1), TWO, classes=AB, service_by_class={"b": fj.Uniform(0, 2)}),
        line(fj.Station("A", exp(0.6), servers=2), fj.Station("B", exp(1.5)), fj.Station("C", exp(0.5), servers=3)),
        line(delay("A", fj.Uniform(0, 3)), fj.Station("B", fj.Deterministic(0.7)), delay("C", exp(1))),
    ],
    ids=["M/M/c", "M/M/c/K", "loss", "balking", "short list", "two classes", "tandem", "between delays"],
)
def test_distributions_agree_with_the_simulator(model):
    assert_agrees(model)


FEEDBACK = network(
    [fj.Station("A", exp(3)), fj.Station("B", fj.Gamma(mean=0.8, cv=2), servers=2, discipline="ps")],
    [("in", "A"), ("A", "B"), ("B", "A", {"probability": 0.4}), ("B", "out", {"probability": 0.6})],
)
BYPASS = network(
    [fj.Station(name, exp(1.6)) for name in "ABC"],
    [("in", "A"), ("A", "B", {"probability": 0.5}), ("A", "C", {"probability": 0.5}), ("B", "C"), ("C", "out")],
)


@pytest.mark.parametrize(
    "model",
    [
        FEEDBACK,
        BYPASS,
        line(fj.Station("A", exp(1.5)), fj.Station("B", exp(0.7), servers=2), fj.Station("C", exp(1.5))),
        line(fj.Station("A", exp(1.5)), delay("B", exp(1)), fj.Station("C", exp(1.5))),
        queue(fj.Uniform(0, 2), 0.7, discipline="lcfs"),
        queue(fj.Uniform(0, 2), 1.7, servers=2, buffer=3, discipline="ps"),
        queue(exp(1), 1.2, buffer=3, discipline="random"),
        *(
            queue(exp(1), TWO, classes=AB, service_by_class={"b": fj.Uniform(0, 2)}, discipline=discipline)
            for discipline in ("priority", "preemptive", "ps")
        ),
    ],
)
def test_where_jobs_overtake_only_means_are_exact_and_auto_simulates(model):
    assert assert_agrees(model, distribution=False).response_time.p99 is None
    automatic = fj.solve(model, jobs=2000, seed=1)
    assert automatic.accuracy == "simulated"
    assert automatic.response_time.p99 > 0


def test_a_general_queue_behind_another_is_refused_by_name():
    with pytest.raises(fj.MethodError, match=r"before or after it \('B'\)"):
        fj.solve(line(fj.Station("A", exp(2)), fj.Station("B", fj.Uniform(0, 1))), "exact")


def test_a_tandem_has_a_phase_type_form():
    tandem = line(fj.Station("A", exp(2)), fj.Station("B", exp(3)))
    assert (fj.phase_type_form(tandem).order, fj.phase_type_form(tandem).mean) == (2, pytest.approx(1.5))
    with pytest.raises(fj.MethodError, match="Only its means"):
        fj.phase_type_form(BYPASS)


@pytest.mark.parametrize(("jobs", "servers"), [(5, 1), (60, 16), (1500, 900)])
def test_mean_value_analysis_keeps_its_digits_under_load(jobs, servers):
    model = closed([delay("T", exp(1)), fj.Station("S", exp(0.5), servers=servers)], ["TS", "ST"], a=jobs)
    logs = np.cumsum([0, *(math.log((jobs - n) / (0.5 * min(n + 1, servers))) for n in range(jobs))])
    pmf = np.exp(logs - logs.max())
    assert fj.solve(model, "exact").nodes["S"].mean_count == pytest.approx(pmf @ np.arange(jobs + 1) / pmf.sum())


def test_closed_networks_agree_with_the_simulator():
    stations = [
        delay("T", fj.Uniform(0, 2)),
        fj.Station("A", exp(1), servers=3),
        fj.Station("B", exp(1), servers=2, discipline="ps", service_by_class={"b": fj.Deterministic(0.4)}),
        fj.Station("C", exp(2)),
    ]
    edges = ["TA", ("A", "B", {"probability": 0.6}), ("A", "C", {"probability": 0.4}), "BT", "CB"]
    model = closed(stations, edges, a=4, b=3)
    assert_agrees(model, distribution=False)
    switching = replace(model, edges=[*model.edges[:-1], fj.Edge("C", "B", becomes="b")])
    with pytest.raises(fj.MethodError, match="class 'a' to keep returning"):
        fj.solve(switching, "exact")
    assert_agrees(
        replace(
            switching,
            edges=[fj.Edge("T", "A", becomes="a"), *switching.edges[1:]],
            classes=[replace(model.classes[0], population=6), fj.JobClass("b")],
        ),
        distribution=False,
    )
    with pytest.raises(fj.MethodError, match=r"each queue \('C'\)"):
        fj.solve(changed(model, "C", service=fj.Uniform(0, 1)), "exact")


def test_a_closed_network_of_only_multiple_servers():
    stations = [
        fj.Station("A", exp(1), servers=2),
        fj.Station("B", exp(0.7), servers=3),
        fj.Station("C", exp(2), servers=2),
    ]
    edges = [("A", "B", {"classes": ["a"]}), ("A", "C", {"classes": ["b"]}), "BA", "CA"]
    assert_agrees(closed(stations, edges, a=4, b=2), distribution=False)


def test_a_stack_that_never_empties_is_refused():
    stations = [fj.Station("S", exp(1), discipline="lcfs"), delay("T", exp(1))]
    model = closed(stations, [("S", "S", {"classes": ["a"]}), ("S", "T", {"classes": ["b"]}), "TS"], a=2, b=1)
    with pytest.raises(fj.MethodError, match="starve"):
        fj.solve(model, "exact")
