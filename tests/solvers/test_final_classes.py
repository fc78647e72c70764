"""The figures by the class in which jobs end."""

from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.results.tables import tables_of
from tests.networks import changed, closed, exp, fan_out, network
from tests.simulation.checks import assert_covers, on_event_loop, simulate

CLASSES = [fj.JobClass("new"), fj.JobClass("redone")]


def rework(servers, *, loop=False):
    """A quarter of the new jobs change class, and go by T or round the loop to S once more."""
    again = {"classes": ["new"], "probability": 0.25, "becomes": "redone"}
    edges = [("in", "S"), ("S", "out", {"classes": ["new"], "probability": 0.75}), ("S", "S" if loop else "T", again)]
    edges.append(("S" if loop else "T", "out", {"classes": ["redone"]}))
    stations = [fj.Station(name, exp(2), servers=servers) for name in ("S" if loop else "ST")]
    return changed(network(stations, edges, classes=CLASSES), "in", class_="new")


@pytest.mark.parametrize(
    ("model", "new", "redone"),
    [(rework("infinite"), 0.5, 1), (rework(1), 1, 1 + 1 / 1.75), (rework(1, loop=True), 1 / 0.75, 2 / 0.75)],
)
def test_open_networks_exactly_and_on_both_engines(model, new, redone):
    expected = {"final_classes/new/response_time/mean": new, "final_classes/redone/response_time/mean": redone}
    expected |= {"final_classes/new/throughput": 0.75, "final_classes/redone/throughput": 0.25}
    expected["classes/new/throughput"] = 1
    exact = fj.solve(model, "exact")
    assert {path: exact.figure(path).value for path in expected} == pytest.approx(expected)
    assert_covers(simulate(model), expected)
    assert_covers(on_event_loop(model), expected)


def test_a_closed_cycle_counts_under_the_class_in_which_it_returns():
    edges = [("think", "quick", {"probability": 0.7, "becomes": "new"}), ("quick", "think")]
    edges += [("think", "slow", {"probability": 0.3, "becomes": "redone"}), ("slow", "think")]
    stations = [fj.Station("think", exp(1)), fj.Station("quick", exp(4)), fj.Station("slow", exp(0.5))]
    model = closed(stations, edges, new=1)
    model = replace(model, classes=[*model.classes, CLASSES[1]])
    expected = {"final_classes/new/response_time/mean": 1.25, "final_classes/redone/response_time/mean": 3}
    expected["final_classes/redone/throughput"] = 0.3 / (0.7 * 1.25 + 0.3 * 3)
    exact = fj.solve(model, "exact")
    assert {path: exact.figure(path).value for path in expected} == pytest.approx(expected)
    assert_covers(simulate(model), expected)


def test_they_are_in_the_tables_and_are_pooled():
    model = rework(1)
    heading = next(tables_of(fj.solve(model), model)).heading
    assert list(heading[1:]) == ["all jobs", "class new", "ending as new", "ending as redone"]
    assert fj.replicate(model, 2, jobs=20_000, seed=1, threads=1).final_classes.keys() == {"new", "redone"}


def test_they_are_absent_where_only_fragments_change_class():
    model = changed(replace(fan_out((exp(1), {"becomes": "redone"}), exp(1)), classes=CLASSES), "in", class_="new")
    assert "final_classes" not in fj.solve(model, "exact").to_dict() | simulate(model, 20_000).to_dict()
