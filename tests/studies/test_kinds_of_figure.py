"""The figures that only a study has: one for each class, and the size of a chain."""

import math
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats.fjs import dumps, loads


def priority_queue(servers=2, buffer=2, classes=("a", "b"), phases=2):
    source = fj.Source("in", arrivals=fj.PoissonByClass(dict.fromkeys(classes, 0.5)))
    station = fj.Station(
        "S", service=fj.Erlang(phases=phases, mean=1), servers=servers, buffer=buffer, discipline="priority"
    )
    return fj.Network(
        nodes=[source, station, fj.Sink("out")],
        edges=[fj.Edge("in", "S"), fj.Edge("S", "out")],
        classes=[fj.JobClass(name, priority=place + 1) for place, name in enumerate(classes)],
    )


def test_the_states_counted_are_those_of_the_chain_that_is_solved():
    found = fj.sweep(priority_queue(), fj.Study("size", [fj.Axis("S/servers", [1, 2, 3])], figure="states"))
    solved = [fj.solve(priority_queue(servers), "exact").chain.states for servers in (1, 2, 3)]
    assert [point.figures for point in found.points] == [{"states": states} for states in solved]


def test_a_chain_far_past_the_limit_is_counted():
    study = fj.Study("size", [fj.Axis("S/buffer", [2000])], figure="states")
    found = fj.sweep(priority_queue(servers=50, phases=3), study)
    # Six phases of service in all; the room holds any numbers of two classes.
    by_hand = math.comb(49 + 6, 6) + math.comb(50 + 5, 5) * math.comb(2000 + 2, 2)
    assert found.points[0].figures["states"] == by_hand
    assert f"{by_hand:,}" in found.table().rows[0]


def test_a_model_without_such_a_chain_says_why():
    study = fj.Study("size", [fj.Axis("S/servers", [2])], figure="states")
    [point] = fj.sweep(priority_queue(buffer=None), study).points
    assert point.status == "refused"
    assert "finite buffer ('S')" in point.message
    with pytest.raises(fj.MethodError, match="'simulation' has none"):
        fj.sweep(priority_queue(), replace(study, methods=["simulation"]))


@pytest.mark.parametrize("name", ["classes/*/response_time/p80", "nodes/S/classes/*/throughput"])
def test_a_star_stands_for_each_class(name):
    found = fj.sweep(priority_queue(), fj.Study("each", [fj.Axis("S/buffer", [2])], figure=name))
    solved = fj.solve(priority_queue())
    assert list(found.paths(name)) == [None, "a", "b"]
    for path in found.paths(name).values():
        assert found.points[0].figures[path] == solved.figure(path).value
    assert name.replace("*", "b") in found.table()[0]


def test_a_class_that_is_named_with_a_star_means_itself():
    study = fj.Study("each", [fj.Axis("S/buffer", [2])], figure="classes/*/loss")
    assert fj.sweep(priority_queue(classes=("*", "b")), study).paths(study.figure) == {
        None: "classes/*/loss_probability"
    }


def test_a_star_without_classes_is_refused():
    with pytest.raises(fj.ForkJoinError, match=r"there is no classes/\*"):
        fj.sweep(
            fj.load_example("fixed-service"),
            fj.Study("x", [fj.Axis("encoders/servers", [200])], figure="classes/*/p99"),
        )


def test_curves_need_a_second_parameter_with_few_values():
    first = fj.Axis("S/servers", [1, 2])
    for vary in ([first], [first, fj.Axis("S/buffer", range(13))]):
        with pytest.raises(fj.ModelError, match="at most 12 values"):
            fj.Study("x", vary, curves=True)


@pytest.mark.parametrize(
    "new", [{"note": "Why."}, {"curves": True}, {"figure": "states"}, {"figure": "classes/*/loss"}]
)
def test_such_a_study_is_saved_as_version_2(new):
    study = fj.Study("x", [fj.Axis("S/servers", [1, 2]), fj.Axis("S/buffer", [1])], **new)
    network = replace(priority_queue(), studies=[study])
    assert '"version": 2' in dumps(network)
    assert loads(dumps(network)) == network


def test_an_axis_has_the_unit_of_its_parameter():
    study = fj.Study("x", [fj.Axis("S/service/mean", [1]), fj.Axis("S/servers", [2])], figure="states")
    found = fj.sweep(replace(priority_queue(), time_unit="ms"), study)
    assert found.labels == ("S: mean service time (ms)", "S: servers")
