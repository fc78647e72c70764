"""Edits that wire or place things by themselves. None needs a window."""

import itertools
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.gui import edits
from forkjoin_studio.model.outline import Outline
from tests.networks import balancer, exp, fan_out, queue, random_network


def drawn(kinds, wires):
    """As the editor does it, from left to right."""
    network = fj.Network()
    for column, kind in enumerate(kinds.split()):
        network = edits.add_node(network, kind, (200 * column, 0))
    for wire in wires.split():
        network = edits.paired(edits.connect(network, *wire.split(">")))
    return network


def pairs(network):
    return {node.id: node.integrator for node in network.nodes if node.kind == "divider"}


def integrators(network):
    return {node.id for node in network.nodes if node.kind == "integrator"}


def overlaps(network):
    rects = Outline(network).rects()
    return [(a, b) for a, b in itertools.combinations(network.by_id, 2) if rects[a].meets(rects[b])]


def test_an_integrator_of_the_users_own_replaces_the_one_that_came_with_the_divider():
    network = drawn("source divider station station integrator sink", "in>F F>S1 F>S2 S1>J2 S2>J2 J2>out")
    assert (pairs(network), integrators(network), fj.check(network)) == ({"F": "J2"}, {"J2"}, ())


@pytest.mark.parametrize("backwards", [False, True])
def test_nested_dividers_that_are_wired_crosswise_exchange_their_integrators(backwards):
    wires = ["in>F", "F>F2", "F2>S1", "S1>J", "J>J2", "J2>out"]
    network = drawn("source divider divider station sink", " ".join(wires[::-1] if backwards else wires))
    assert (pairs(network), fj.check(network)) == ({"F": "J2", "F2": "J"}, ())


def test_dividers_side_by_side_share_an_integrator_and_nested_ones_do_not():
    kinds = "source divider divider station station sink"
    network = drawn(kinds, "in>F in>F2 F>S1 F2>S2 S1>J S2>J J>out")
    assert (pairs(network), integrators(network), fj.check(network)) == ({"F": "J", "F2": "J"}, {"J"}, ())
    assert pairs(drawn(kinds, "in>F F>S1 S1>J F>F2 F2>S2 S2>J")) == {"F": "J", "F2": "J2"}


def test_a_divider_takes_an_integrator_that_was_drawn_first():
    network = edits.add_node(edits.add_node(fj.Network(), "integrator", (500, 0)), "divider", (0, 0))
    assert (pairs(network), integrators(network)) == ({"F": "J"}, {"J"})


def test_an_integrator_with_a_setting_is_not_deleted():
    network = drawn("divider station integrator", "F>S1")
    network = edits.change_node(network, "J", replace(network.by_id["J"], required=1))
    network = edits.paired(edits.connect(network, "S1", "J2"))
    assert (pairs(network), integrators(network)) == ({"F": "J2"}, {"J", "J2"})


def test_pairing_changes_no_network_that_can_be_solved():
    for network in (*map(fj.load_example, fj.example_names()), *map(random_network, range(20))):
        assert edits.paired(network) is network


def test_a_duplicated_branch_is_one_more_branch():
    network = edits.duplicate(edits.laid_out(fan_out(exp(1), exp(1), exp(1))), ["S0"], ())
    assert fj.solve(network).response_time.mean == pytest.approx(1 + 1 / 2 + 1 / 3 + 1 / 4)
    assert overlaps(network) == []


def test_duplicates_share_the_weight_or_the_probability():
    split = edits.laid_out(fan_out((exp(1), {"weight": 0.25}), (exp(1), {"weight": 0.75})))
    split = edits.duplicate(split, ["S0"], ())
    assert [edge.weight for edge in split.edges if edge.from_ == "F"] == [0.2, 0.6, 0.2]
    routed = edits.duplicate(edits.laid_out(balancer([exp(1), exp(1)], 1.5)), ["S1"], ())
    assert fj.solve(routed).response_time.mean == pytest.approx(1 / (1 - 1.5 / 3))


def test_a_duplicate_halves_a_share_that_is_a_formula():
    network = edits.laid_out(balancer([exp(1), exp(1)], 1.0))
    chances = {"S0": "= p", "S1": "= 1 - p"}
    edges = [replace(edge, probability=chances.get(edge.to, 1)) for edge in network.edges]
    network = edits.duplicate(replace(network, edges=edges, variables={"p": 0.2}), ["S1"], ())
    nodes = fj.solve(network).nodes
    assert [nodes[name].throughput for name in ("S0", "S1", "S2")] == pytest.approx([0.2, 0.4, 0.4])


@pytest.mark.parametrize("seed", range(8))
def test_a_duplicate_of_any_station_leaves_a_network_whole(seed):
    network = edits.laid_out(random_network(seed))
    for station in [node.id for node in network.nodes if node.kind == "station"][:4]:
        assert [p for p in fj.check(edits.duplicate(network, [station], ())) if p.severity == "error"] == []


def test_a_divider_duplicated_with_its_subnet_is_an_alternative_and_alone_gets_no_edges():
    network = edits.laid_out(fan_out(exp(1), exp(1)))
    assert fj.solve(edits.duplicate(network, ["F", "S0", "S1", "J"], ())).response_time.mean == pytest.approx(1.5)
    assert edits.duplicate(network, ["F"], ()).edges == network.edges


@pytest.mark.parametrize("kind", ["station", "divider"])
def test_a_node_inserted_into_any_edge_covers_no_other(kind):
    """Loops and edges that lead backwards too."""
    for network in (fj.load_example("osipov-queues"), edits.connect(queue(exp(9)), "S", "S")):
        network = edits.laid_out(network, afresh=True)
        for edge in network.edge_ids:
            (x, y), (u, v) = (network.by_id[end].position for end in edge[:2])
            added = edits.add_node(network, kind, ((x + u) / 2, (y + v) / 2))
            assert overlaps(edits.insert(added, edge, added.nodes[len(network.nodes)].id)) == []
