from dataclasses import replace

import pytest

import forkjoin_studio as fj
from tests.networks import changed, exp, mptcp, queue
from tests.simulation.checks import assert_agrees


def test_subflows_keep_to_their_paths_and_load_what_they_cross():
    result = assert_agrees(mptcp())
    assert list(result.classes) == ["video", "backup"]
    loads = {"R3": (4 + 1.5) / 15, "R2": (1.2 + 1.5) / 9, "R3->R4": 1.2 / 8, "R3->U3": (2.8 + 1.5) / 14}
    assert {name: result.nodes[name].load for name in loads} == pytest.approx(loads)


def test_one_path_is_the_sum_of_its_stays():
    model = mptcp()
    alone = replace(model.connections[1], paths=[fj.Subflow(["R3"], weight=1), fj.Subflow(["R2", "R4"], weight=0)])
    result = fj.solve(replace(model, connections=[alone]))
    assert (result.response_time.mean, result.warnings) == (pytest.approx(1 / 6 + 1 / 12 + 1 / 11), ())


def test_the_equivalent_network_is_an_ordinary_one_with_the_same_answers(tmp_path):
    fj.save(mptcp(), tmp_path / "m.fjs")
    assert fj.load(tmp_path / "m.fjs") == mptcp()
    plain = fj.equivalent_network(mptcp())
    assert not plain.connections
    assert fj.solve(plain).to_dict() == fj.solve(mptcp()).to_dict()


def test_an_ordinary_network_can_stand_beside_it():
    model, other = mptcp(), queue(exp(2), servers="infinite")
    result = fj.solve(replace(model, nodes=model.nodes + other.nodes, edges=model.edges + other.edges))
    assert result.classes["other jobs"].response_time.mean == pytest.approx(0.5)
    [problem] = fj.check(
        replace(
            model,
            nodes=model.nodes + other.nodes,
            edges=[*model.edges, replace(other.edges[0], count=2), other.edges[1]],
        )
    )
    assert problem.edge == len(model.edges)


def with_video(**settings):
    model = mptcp()
    return replace(model, connections=[replace(model.connections[0], **settings)])


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (with_video(paths=[fj.Subflow(["R1", "R4"])]), "channel from 'R1' to 'R4'"),
        (with_video(paths=[fj.Subflow(["R11", "R3"])]), "'R11', which is not a router. Did you mean 'R1'"),
        (with_video(paths=[fj.Subflow(["R1", "R3", "R1"])]), "passes 'R1' twice"),
        (with_video(paths=[fj.Subflow(["R1", "R3"], weight=0.7)]), "sum to 0.7"),
        (with_video(paths=[]), "'video' has no path"),
        (with_video(to="R1"), "receiver 'R1', which is not a terminal"),
        (with_video(rate=None), "'video' has no rate"),
        (changed(mptcp(), "R1", rate=None), "Router 'R1' has no rate"),
        (replace(mptcp(), connections=[]), "no connection"),
        (replace(mptcp(), edges=[*mptcp().edges, fj.Edge("R1", "R2")]), "'R1' → 'R2' is a channel, and needs a rate"),
        (replace(mptcp(), edges=[*mptcp().edges, mptcp().edges[0]]), "'U1->R1', which is taken"),
        (replace(queue(exp(2)), edges=[fj.Edge("in", "S", rate=1), fj.Edge("S", "out")]), "only a channel"),
    ],
)
def test_faults_are_named(model, words):
    assert words in " ".join(problem.message for problem in fj.check(model))


def test_an_overloaded_channel_points_at_its_edge():
    problems = fj.check(with_video(rate=14.5))
    assert [(problem.edge, "'U1->R1' is overloaded" in problem.message) for problem in problems] == [(0, True)]


def test_proposed_paths():
    assert [path.via for path in fj.propose_paths(mptcp(), "U1", "U3", 2)] == [("R1", "R3"), ("R2", "R3")]
    assert [path.via for path in fj.propose_paths(mptcp(), "U1", "U3", 5, disjoint=True)] == [
        ("R1", "R3"),
        ("R2", "R4"),
    ]
    with pytest.raises(fj.ForkJoinError, match="No channels lead"):
        fj.propose_paths(mptcp(), "U3", "U1")
