"""Edges and labels keep clear of things. A scene is enough for this, without a window."""

import itertools
import random

import pytest
from PySide6.QtCore import QPointF

import forkjoin_studio as fj
from forkjoin_studio.examples import example_names, load_example
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.marks import marks_of
from forkjoin_studio.gui.canvas.names import name_lines, word_counts
from forkjoin_studio.gui.canvas.routing import router
from forkjoin_studio.gui.canvas.routing.ways import Way
from forkjoin_studio.gui.play.places import Places, Spot
from forkjoin_studio.gui.project.document import CheckResult
from forkjoin_studio.model import EdgeId
from tests.gui.drawings import SHARED, drawn, faults, shared_models
from tests.networks import exp, fan_out

AB = EdgeId("A", "B")


def stations(places, *edges, **more):
    nodes = [fj.Station(name, exp(1), position=place) for name, place in places.items()]
    return fj.Network(nodes=nodes, edges=[fj.Edge(*e) if isinstance(e, str | tuple) else e for e in edges], **more)


def wrong(scene):
    return {kind: found for kind, found in faults(scene).items() if found and kind != "crossed"}


def test_in_no_example_does_an_edge_or_a_label_lie_on_anything():
    assert {name: found for name in example_names() if (found := wrong(drawn(load_example(name))))} == {}


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the shared models")
def test_in_no_shared_model_does_an_edge_cross_a_node_or_a_label_lie_on_anything():
    found = {name: faults(drawn(network, loads=len(network.nodes) < 50)) for name, network in shared_models()}
    assert len(found) > 50
    assert {name: own for name, own in found.items() if own["nodes"] or own["labels"]} == {}
    assert not any(found["open_3class_4stat.jsimg"].values())


def test_the_measure_sees_edges_that_are_not_routed(monkeypatch):
    monkeypatch.setattr(router, "LONGEST_ROUTED", 0)
    network = stations({"A": (0, 0), "X": (200, 0), "B": (400, 0)}, fj.Edge("A", "B", probability=0.5))
    assert wrong(drawn(network)) == {"nodes": [("A", "B", ["X"])], "labels": [["A", "B"]]}


@pytest.mark.parametrize("seed", range(3))
def test_random_drawings(seed):
    rng = random.Random(seed)
    cells = rng.sample(list(itertools.product(range(5), range(4))), 12)
    places = {f"S{n}": (190 * i + rng.randrange(30), 140 * j + rng.randrange(30)) for n, (i, j) in enumerate(cells)}
    edges = [fj.Edge(*rng.choices(list(places), k=2), probability=0.25) for _ in range(16)]
    assert wrong(drawn(stations(places, *edges))) == {}


def test_a_free_edge_is_one_curve_and_is_again_when_the_obstacle_has_gone():
    network = stations({"A": (0, 0), "X": (200, 300), "B": (400, 60)}, "AB")
    scene = drawn(network)
    free = scene.edges[AB].path
    assert free.elementCount() == 4
    scene.document.edit("Move", edits.move(network, {"X": (200, 30)}))
    assert (scene.edges[AB].path != free, wrong(scene)) == (True, {})
    scene.document.history.undo()
    assert scene.edges[AB].path == free


def test_edges_and_fallbacks_go_round_other_groups():
    places = {"A": (0, 0), "X": (250, -90), "Y": (250, 90), "B": (500, 0), "C": (500, 120), "Z": (0, 170)}
    groups = [fj.Group("between", ["X", "Y"]), fj.Group("call", ["A"], timeout=1, fallback="C")]
    scene = drawn(stations(places, "AB", "BA", groups=groups))
    assert (list(scene.fallbacks), wrong(scene)) == (["call"], {})


def test_a_channel_passes_a_router_that_is_in_its_way():
    nodes = [fj.model.Router(name, 10, position=(200 * n, 0)) for n, name in enumerate("AXB")]
    assert wrong(drawn(fj.Network(nodes=nodes, edges=[fj.Edge(*ends, rate=5) for ends in ("AB", "BA")]))) == {}


def test_a_bent_edge_passes_through_its_bends_and_still_round_nodes_and_so_do_the_dots():
    bends = [(100, -150), (400, -150)]
    places = {"A": (0, 0), "X": (250, -150), "B": (500, 0)}
    scene = drawn(stations(places, fj.Edge("A", "B", bends=bends)))
    way = Places(scene, {}).way(Spot("A", "service"), QPointF(22, 0), Spot("B", "waiting"), QPointF(480, 0))
    for path in (scene.edges[AB].path, way):
        points = [path.pointAtPercent(step / 400) for step in range(401)]
        assert all(min((point - QPointF(*bend)).manhattanLength() for point in points) < 7 for bend in bends)
    assert wrong(scene) == {}


def test_in_a_large_drawing_a_move_routes_only_what_it_affects(monkeypatch):
    places = {f"S{n}": (200 * (n % 20), 200 * (n // 20)) for n in range(200)}
    network = stations({**places, "X": (-500, 0)}, *((f"S{n}", f"S{n + 1}") for n in range(0, 200, 2)))
    scene, routed, free_curve = drawn(network, loads=False), [], Way.free_curve
    monkeypatch.setattr(Way, "free_curve", lambda way: routed.append(way._link.owners) or free_curve(way))
    item = scene.edges[EdgeId("S42", "S43")]
    free = item.path
    scene.nodes["X"].setPos(500, 380)
    scene.route_edges(["X"])
    assert (routed, item.path != free) == ([("S42", "S43")], True)
    scene.document.edit("Move", edits.move(network, {"X": (-500, 300)}))
    assert (set(routed), item.path) == ({("S42", "S43")}, free)


@pytest.mark.parametrize(("load", "bottleneck"), [(0.07, None), (0.3, None), (0.5, "S0"), (0.9, "S0")])
def test_only_a_well_loaded_station_is_the_bottleneck(load, bottleneck):
    network = fan_out(exp(1 / load), exp(100), servers=1)
    assert marks_of(network, CheckResult.of(network).compiled, []).bottleneck == bottleneck


def test_long_names_keep_what_tells_them_apart():
    names = [
        f"com.example.shop.{service}.internal.handlers.v1.RequestHandler/{call}ByIdentifier"
        for service in ("cart", "billing")
        for call in ("Get", "Delete")
    ]
    shown = [name_lines(name, "", lambda line: len(line) <= 20, word_counts(names)) for name in names]
    assert all(len(lines) <= 2 and max(map(len, lines)) <= 20 for lines in shown)
    words = itertools.product(("cart", "billing"), ("Get", "Delete"))
    assert all(word in "".join(lines) for lines, own in zip(shown, words, strict=True) for word in own)


@pytest.mark.parametrize("name", ["x" * 150, "сервис_" * 20, "<b>" * 40, "." * 100, "a b " * 40])
def test_any_name_fits(name):
    lines = name_lines(name, " × 3", lambda line: len(line) <= 20, word_counts([name]))
    assert len(lines) <= 2
    assert max(map(len, lines)) <= 20


def test_a_long_name_is_wrapped_and_in_the_tooltip():
    name = "frontend: HTTP GET /<b>dispatch"
    scene = drawn(stations({name: (0, 0), "S": (300, 0)}))
    assert " ".join(scene.nodes[name].name_lines).replace(" ", "") == name.replace(" ", "")
    assert "/&lt;b&gt;dispatch" in scene.nodes[name].toolTip()
    assert scene.nodes["S"].name_lines == []
