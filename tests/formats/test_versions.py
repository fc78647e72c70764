"""The projects in `version-*` are frozen. Every later release must open them whole, so never edit them."""

import json
from dataclasses import replace
from pathlib import Path

import jsonschema
import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats.fjs import dumps
from forkjoin_studio.formats.schema import project_schema
from forkjoin_studio.formats.versions import version_of
from tests.model.test_support import grown
from tests.networks import changed, exp, queue

FOLDER = Path(__file__).parent
FROZEN = sorted(FOLDER.glob("version-*/*.fjs"))
PUBLISHED = json.loads((FOLDER.parents[1] / "docs" / "fjs.schema.json").read_text(encoding="utf-8"))


def objects(data):
    if isinstance(data, dict):
        yield data
    for item in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from objects(item)


@pytest.mark.parametrize("path", FROZEN, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_frozen_project_opens_whole_and_solves(path):
    network = fj.load(path)
    assert json.loads(dumps(network)) == json.loads(path.read_text(encoding="utf-8"))
    assert path.parent.name == f"version-{version_of(network)}"
    if any(getattr(node, "outages", ()) for node in network.nodes):
        # Outages do not repeat, so there is no long run.
        assert fj.timeline(network, until=48, windows=4, runs=8, seed=1).figure("worst/p99")[0] > 0
    else:
        assert fj.solve(network, jobs=3000, seed=1).response_time.mean > 0


def test_the_frozen_projects_use_every_key_and_every_choice():
    used = [part for path in FROZEN for part in objects(json.loads(path.read_text(encoding="utf-8")))]
    keys, words = (
        {key for part in used for key in part},
        {v for part in used for v in part.values() if isinstance(v, str)},
    )
    declared = list(objects(project_schema()))
    assert {key for part in declared for key in part.get("properties", ())} <= keys
    choices = {
        word
        for part in declared
        for word in part.get("enum", [part.get("const")])
        if word != part.get("default") or "const" in part
    }
    assert choices - {None, 1, 2} <= words


PLAIN = queue(exp(2))


def with_study(parameter="S/servers", figure="p99"):
    return replace(PLAIN, studies=[fj.Study("A", [fj.Axis(parameter, [1])], figure=figure)])


@pytest.mark.parametrize(
    ("network", "version"),
    [
        (PLAIN, 1),
        (replace(changed(PLAIN, "S", servers="infinite", routing="shortest_queue"), name="= least_loaded"), 1),
        (with_study(figure="nodes/S/utilization"), 1),
        (with_study(figure="p999"), 1),
        (replace(PLAIN, variables={"unused": 1}), 2),
        (changed(PLAIN, "in", batch=["= 1"]), 2),
        (changed(PLAIN, "S", copies=2), 2),
        (changed(PLAIN, "S", balance="two_choices"), 2),
        (changed(PLAIN, "in", routing="least_loaded"), 2),
        (changed(PLAIN, "in", arrivals=fj.PoissonByClass({"web": 1})), 2),
        (changed(PLAIN, "S", service_by_class={"web": grown(exp(1), colour="red")}), 2),
        (replace(PLAIN, edges=[fj.Edge("in", "S", count="all")]), 2),
        (replace(PLAIN, groups=[fj.Group("G", ["S"])]), 2),
        (with_study("S/copies"), 2),
        (with_study(figure="p80"), 2),
        (with_study(figure="nodes/S/waiting_time/mean"), 2),
        (with_study(figure="nodes/S/response_time/p99"), 2),
    ],
)
def test_a_project_is_written_in_the_earliest_version_that_holds_it(network, version):
    assert json.loads(dumps(network))["version"] == version


def test_the_published_schema_is_current_and_tells_good_from_bad():
    assert project_schema() == PUBLISHED
    validator = jsonschema.Draft202012Validator(PUBLISHED)
    for text in [
        *(path.read_text(encoding="utf-8") for path in FROZEN),
        *(dumps(fj.load_example(n)) for n in fj.example_names()),
    ]:
        validator.validate(json.loads(text))
    good = dumps(fj.load_example("call-centre"))
    for old, new in [
        ('"rate": 24', '"rate": -1'),
        ('"rate": 24', '"rate": "24"'),
        ('"buffer"', '"bufer"'),
        ('"servers": 100', '"servers": 0'),
        ('"kind": "sink", ', ""),
    ]:
        assert old in good
        assert not validator.is_valid(json.loads(good.replace(old, new)))
