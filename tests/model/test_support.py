"""Whatever is added to the model is refused by the compiler and the exporters until they list it."""

import dataclasses
from dataclasses import KW_ONLY, replace
from enum import Enum
from typing import Annotated

import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import build
from forkjoin_studio.compiler.expansion import sequence
from forkjoin_studio.compiler.expansion.step import Expanded, Step
from forkjoin_studio.compiler.origins import Origins
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.part import part
from forkjoin_studio.model.support import VERSION_1_BASIC, VERSION_1_MPTCP, Support
from forkjoin_studio.model.values import about
from tests.formats.test_promises import FIRST, parameters
from tests.networks import changed, exp, mptcp, queue

EXPORTS = ["a.jsimg", "a.csv", "a.npz", "a.mat"]
PLAIN = replace(queue(exp(2)), classes=[fj.JobClass("web")])


def grown(old, **settings):
    """The part as a later release might have it, with two more fields."""

    @part
    class Later(type(old)):
        _: KW_ONLY
        novelty: int = 0
        colour: Annotated[str, about("Its colour", affects_results=False)] = ""

    return Later(**{field.name: getattr(old, field.name) for field in dataclasses.fields(old)}, **settings)


def with_grown(model, group, index, **settings):
    parts = list(getattr(model, group))
    parts[index] = grown(parts[index], **settings)
    return replace(model, **{group: parts})


STATION = [node.id for node in PLAIN.nodes].index("S")
NOVELTIES = {
    "the project": grown(PLAIN, novelty=1),
    "station 'S'": with_grown(PLAIN, "nodes", STATION, novelty=1),
    "edge 'S' → 'out'": with_grown(PLAIN, "edges", 1, novelty=1),
    "'web' in classes": with_grown(PLAIN, "classes", 0, novelty=1),
    "source 'in'": changed(PLAIN, "in", arrivals=fj.Renewal(grown(exp(1), novelty=1))),
}


@pytest.mark.parametrize("owner", NOVELTIES)
def test_the_compiler_refuses_a_new_field(owner):
    with pytest.raises(fj.ModelError, match=rf"the setting 'novelty' \({owner}\)"):
        fj.solve(NOVELTIES[owner])


def test_the_refusal_points_at_the_node_or_edge():
    by_class = changed(PLAIN, "S", service_by_class={"web": grown(exp(3), novelty=1)})
    assert [(problem.node, problem.edge) for problem in fj.check(by_class)] == [("S", None)]
    assert [(problem.node, problem.edge) for problem in fj.check(NOVELTIES["edge 'S' → 'out'"])] == [(None, 1)]


def test_a_new_field_at_its_default_or_without_effect_on_results_is_no_obstacle(tmp_path):
    model = with_grown(PLAIN, "nodes", STATION, colour="red")
    assert fj.check(model) == ()
    fj.export(model, tmp_path / "a.jsimg")
    assert fj.load(tmp_path / "a.jsimg").by_id["S"].service == exp(2)


def test_a_step_cannot_drop_a_new_field():
    [problem] = fj.check(with_grown(mptcp(), "connections", 0, novelty=1))
    assert "the setting 'novelty' ('video' in connections)" in problem.message


def test_a_step_must_remove_what_it_says_it_removes(monkeypatch):
    idle = Step(
        lambda network: True, lambda network, report: Expanded(network, Origins()), Support({fj.Station: "novelty"})
    )
    monkeypatch.setattr(sequence, "STEPS", (idle,))
    [problem] = fj.check(NOVELTIES["station 'S'"])
    assert "'novelty'" in problem.message


def test_a_type_of_part_that_is_not_listed_is_named():
    found = {(found.what, found.node) for found in VERSION_1_BASIC.unsupported(mptcp())}
    assert {("the type 'router'", "R1"), ("the setting 'connections'", None)} <= found


@pytest.mark.parametrize("name", EXPORTS)
def test_exporters_refuse_a_new_field_that_the_compiler_has_learnt(name, monkeypatch, tmp_path):
    monkeypatch.setattr(sequence, "COMPILED", sequence.COMPILED | Support({fj.Station: "novelty"}))
    assert fj.check(NOVELTIES["station 'S'"]) == ()
    with pytest.raises(fj.ForkJoinError, match=r"the setting 'novelty' \(station 'S'\)"):
        fj.export(NOVELTIES["station 'S'"], tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", EXPORTS)
def test_exporters_refuse_a_new_feature(name, monkeypatch, tmp_path):
    later, features_of = Enum("Later", {"NOVELTY": "novelties"}), build.features_of
    monkeypatch.setattr(build, "features_of", lambda network: {**features_of(network), later.NOVELTY: ("S",)})
    with pytest.raises(fj.ForkJoinError, match=r"novelties \('S'\)"):
        fj.export(PLAIN, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_the_lists_of_version_1_hold_just_the_released_fields():
    """A later field that was added to these shared lists would be accepted by every exporter at once."""
    for cls, listed in (VERSION_1_BASIC | VERSION_1_MPTCP).fields.items():
        released = parameters(FIRST["signatures"][cls.__name__])
        assert listed == {
            name for name, field in declarations(cls).items() if name in released and field.affects_results
        }
