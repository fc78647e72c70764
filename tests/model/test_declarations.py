from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

import pytest

import forkjoin_studio as fj
from forkjoin_studio import model
from forkjoin_studio.model.declarations import declarations, without_layout
from forkjoin_studio.model.layout import move
from forkjoin_studio.model.messages import parts_in
from forkjoin_studio.model.part import part
from forkjoin_studio.model.values import Count, Flag, Many, Name, about


@part
class Box:
    """A part of some later version."""

    timeout: float = 1.0
    collapsed: Annotated[Flag, about("Drawn as one node", affects_results=False)] = False


@part
class LaterStation(model.Station):
    copies: Count = 1


@part
class LaterNetwork(model.Network):
    variables: Mapping[Name, float] | None = None
    boxes: Many[Box] = ()
    by_name: Mapping[Name, Box] | None = None


@pytest.mark.parametrize(
    ("before", "after", "same_results"),
    [
        ({}, {"variables": {"shards": 50}}, False),
        ({"nodes": [LaterStation("S")]}, {"nodes": [LaterStation("S", copies=2)]}, False),
        ({"nodes": [LaterStation("S")]}, {"nodes": [LaterStation("S", position=(1, 2))]}, True),
        ({"nodes": [fj.Sink("A")]}, {"nodes": [fj.Terminal("A")]}, False),
        ({"boxes": [Box()]}, {"boxes": [Box(timeout=2)]}, False),
        ({"boxes": [Box()]}, {"boxes": [Box(collapsed=True)]}, True),
        ({"by_name": {"a": Box()}}, {"by_name": {"a": Box(timeout=2)}}, False),
        ({"by_name": {"a": Box()}}, {"by_name": {"a": Box(collapsed=True)}}, True),
    ],
)
def test_a_new_field_counts_unless_it_is_declared_not_to(before, after, same_results):
    assert (without_layout(LaterNetwork(**before)) == without_layout(LaterNetwork(**after))) == same_results


def test_positions_titles_notes_and_studies_are_left_out():
    network = fj.load_example("osipov-infinite")
    study = fj.Study("load", [fj.Axis("S3/service/rate", [1, 2])])
    moved = move(network, {"S3": (7, 7)})
    other = replace(moved, name="A", description="B", time_unit="h", notes=[model.Note("C")], studies=[study])
    assert without_layout(other) == without_layout(network)
    assert without_layout(fj.with_parameter(network, "S3/service/rate", 77)) != without_layout(network)


def test_a_field_of_every_node_is_layout_only_if_it_is_the_position():
    fields = [field for cls in parts_in(model.Node) for field in declarations(cls).values()]
    assert {field.name for field in fields if not field.affects_results} == {"position"}


@pytest.mark.parametrize(
    ("cls", "name", "limits"),
    [
        (fj.Station, "servers", (1, 1e6)),
        (fj.Station, "buffer", (0, 1e9)),
        (fj.Edge, "weight", (0, 1)),
        (fj.Gamma, "cv", (0.001, 1000)),
        (fj.Exponential, "rate", (0, 1e30)),
        (model.Control, "rate_slope", (-1e30, 1e30)),
    ],
)
def test_a_range_is_read_from_the_type_that_enforces_it(cls, name, limits):
    field = declarations(cls)[name]
    assert (field.lowest, field.highest) == limits
