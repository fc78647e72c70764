from dataclasses import replace

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.model import EdgeId
from forkjoin_studio.model.parameters import find, mean_time, parameters
from tests.networks import OTHER_LAWS, PHASE_TYPES, exp, line, mptcp, queue, retried, weighted


@pytest.mark.parametrize("name", fj.example_names())
def test_every_listed_parameter_can_be_set_and_read_back(name):
    model = fj.load_example(name)
    for parameter in parameters(model):
        value = (parameter.value or 0) + 1 if parameter.whole else (parameter.value or 0) * 0.99
        # A timetable that does not repeat takes only a period beyond its last time.
        value = 1000 if parameter.path.endswith("/period") and not value else value
        try:
            changed = fj.with_parameter(model, parameter.path, value)
        except fj.ModelError:
            assert parameter.value < 0, parameter.path
        else:
            assert find(changed, parameter.path).value == pytest.approx(value), parameter.path


@pytest.mark.parametrize("law", PHASE_TYPES + OTHER_LAWS, ids=lambda law: law.type)
def test_any_distribution_has_a_mean_and_a_rate(law):
    model = queue(law, fj.Renewal(law))
    assert mean_time(fj.with_parameter(model, "S/service/mean", 3).by_id["S"].service) == pytest.approx(3)
    assert mean_time(fj.with_parameter(model, "in/arrivals/rate", 4).by_id["in"].arrivals) == pytest.approx(0.25)


def test_what_must_stay_in_step_follows():
    assert [e.probability for e in fj.with_parameter(retried(exp(1), 0.5), "S->S/probability", 0.2).edges] == [
        1,
        0.2,
        0.8,
    ]
    split = fj.with_parameter(weighted([1, 1, 1], 0.1, [0.5, 0.3, 0.2]), "F->S0/weight", 0)
    assert [edge.weight for edge in split.edges if edge.from_ == "F"] == [0, 0.6, 0.4]
    assert fj.with_parameter(mptcp(), "backup/paths/1/weight", 0.9).connections[1].weights == [0.1, 0.9]
    bursty = queue(exp(9), fj.MAP(D0=[[-1, 0], [0, -3]], D1=[[0, 1], [3, 0]]))
    assert np.diag(fj.with_parameter(bursty, "in/arrivals/D1/1/1", 2).by_id["in"].arrivals.D0).tolist() == [-1, -5]


def test_names_may_hold_slashes_and_mistakes_are_explained():
    model = line(fj.Station("I/O", exp(2)), fj.Station("I", exp(2)))
    assert fj.with_parameter(model, "I/O/servers", None).by_id["I/O"].servers == "infinite"
    with pytest.raises(fj.ForkJoinError, match="Did you mean 'I/O/servers'"):
        fj.with_parameter(model, "I/O/server", 2)
    with pytest.raises(fj.ModelError, match="I/service/rate cannot be -1"):
        fj.with_parameter(model, "I/service/rate", -1)


def test_a_starting_chance_of_a_phase_type_law_moves_the_others():
    model = queue(fj.PhaseType(alpha=[0.5, 0.5], S=[[-4, 0], [0, -9]]))
    assert fj.with_parameter(model, "S/service/alpha/0", 0.2).by_id["S"].service.alpha == (0.2, 0.8)


def test_an_edges_parameter_is_found_by_id_wherever_the_edge_is_listed():
    model = weighted([1, 1], 0.1, [0.5, 0.5])
    model = replace(model, edges=[*model.edges, fj.Edge("F", "S0", weight=0)])
    shifted = replace(model, edges=[fj.Edge("S1", "S0", probability=0), *model.edges])
    for network in (model, shifted):
        assert find(network, "F->S0#2/count").steps == ("edges", EdgeId("F", "S0", 1), "count")
        edges = fj.with_parameter(network, "F->S0#2/count", 3).edges_by_id
        assert [edge for edge in edges if edges[edge].count == 3] == [EdgeId("F", "S0", 1)]
