from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats.fjs import dumps, loads
from forkjoin_studio.gui import edits
from forkjoin_studio.model import EdgeId
from forkjoin_studio.model.declarations import without_layout
from forkjoin_studio.model.parameters import parameters
from tests.networks import changed, exp, queue

PLAIN = edits.move(queue(exp(2)), {"in": (0, 0), "S": (200, 0), "out": (400, 0)})
FIRST, SECOND = EdgeId("in", "S"), EdgeId("S", "out")
BENT = edits.bend(edits.bend(PLAIN, FIRST, [(80, -60), (120, -60)]), SECOND, [(300, 90)])


def bends(network):
    return [list(edge.bends) for edge in network.edges]


def test_bends_are_saved_and_are_only_looks():
    assert bends(loads(dumps(BENT))) == [[(80, -60), (120, -60)], [(300, 90)]]
    assert without_layout(BENT) == without_layout(PLAIN)
    assert [p.path for p in parameters(BENT)] == [p.path for p in parameters(PLAIN)]


def test_bends_move_only_when_both_ends_move_alike():
    moved = edits.move(BENT, {"in": (10, 30), "S": (210, 30)})
    assert bends(moved) == [[(90, -30), (130, -30)], [(300, 90)]]
    assert bends(edits.move(BENT, {"in": (10, 30), "S": (200, 70)})) == bends(BENT)


def test_pasted_bends_keep_their_place_between_their_nodes():
    pasted = edits.paste(BENT, edits.extract(BENT, ["S", "out"], []), (1000, 500))
    edge = pasted.edges[-1]
    x, y = pasted.by_id[edge.from_].position
    assert (edge.bends, bends(pasted)[:2]) == (((x + 100, y + 90),), bends(BENT))


def test_straightening_laying_out_and_inserting_remove_bends():
    assert bends(edits.straighten(BENT, [FIRST])) == [[], [(300, 90)]]
    assert bends(edits.laid_out(BENT, afresh=True)) == [[], []]
    assert edits.laid_out(BENT) == BENT
    added = edits.add_node(BENT, "station", (300, 90))
    assert bends(edits.insert(added, SECOND, added.nodes[-1].id))[1:] == [[], []]


@pytest.mark.parametrize("points", [[(1,)], [(0, float("nan"))], [(0, 0)] * 101])
def test_bad_bends_are_refused_by_name(points):
    with pytest.raises(fj.ModelError, match="bends"):
        replace(PLAIN.edges[0], bends=points)


def test_copies_are_separated_and_combined_whatever_the_bends():
    separate = fj.separate_copies(changed(BENT, "S", copies=2), "S")
    assert not any(bends(separate))
    names = [node.id for node in separate.nodes if node.kind == "station"]
    bent = edits.bend(separate, EdgeId(names[0], "out"), [(300, -200)])
    assert fj.combine_copies(bent, names) == fj.combine_copies(separate, names)
