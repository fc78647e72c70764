"""How groups nest, and what the compiler makes of copies."""

from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import Feature, compile_network
from forkjoin_studio.results.percentiles import level_of
from tests.networks import changed, exp, fan_out, line, mptcp, network, queue

ABC = line(*(fj.Station(name, exp(2)) for name in "ABC"))


def grouped(model=ABC, **members):
    return replace(model, groups=[fj.Group(name, nodes.split()) for name, nodes in members.items()])


def errors(model):
    return " ".join(problem.message for problem in fj.check(model) if problem.severity == "error")


@pytest.mark.parametrize("outer", ["G C", "A B C", "G A C"])
def test_a_group_is_inside_one_that_lists_it_or_its_nodes(outer):
    assert grouped(H=outer, G="A B").parents == {"A": "G", "B": "G", "G": "H", "C": "H"}


def test_a_group_may_hold_nothing_but_another():
    assert [group.id for group in grouped(G="A", H="G").groups_round("A")] == ["H", "G"]


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"G": "A B", "H": "B C"}, "overlap"),
        ({"G": "A", "H": "G B", "K": "G C"}, "overlap"),
        ({"G": "A", "H": "A"}, "hold the same nodes"),
        ({"G": "A H", "H": "G"}, "inside itself"),
        ({"G": "a"}, "no node or group 'a'. Did you mean 'A'"),
        ({"A": "B"}, "2 nodes or groups are named 'A'"),
        ({"G0": "A"} | {f"G{n}": f"G{n - 1}" for n in range(1, 60)}, "nested more than 50 deep"),
    ],
)
def test_groups_that_do_not_nest_are_refused(members, words):
    with pytest.raises(fj.ModelError, match=words):
        grouped(**members)


def test_all_is_the_copies_of_the_outermost_copied_box():
    model = changed(fan_out((exp(1), {"count": "all"})), "S0", copies=3)
    edge = next(edge for edge in model.edges if edge.count == "all")
    counts = [
        replace(model, groups=[fj.Group("G", nodes.split(), copies=copies)]).fragment_count(edge)
        for nodes, copies in (("S0", 1), ("S0", 10), ("F S0 J", 10))
    ]
    assert counts == [3, 10, 3]


def test_the_load_is_that_of_one_copy():
    assert compile_network(queue(exp(1), 8, copies=10)).flows.loads == {"S": pytest.approx(0.8)}
    assert "its load is 1.2" in errors(queue(exp(1), 12, copies=10))


def test_a_balance_counts_only_where_it_chooses():
    model = changed(fan_out((exp(1), {"count": "all"})), "S0", copies=3, balance="two_choices")
    assert Feature.COPIES_BY_LOAD not in compile_network(model).uses
    assert compile_network(queue(exp(1), copies=3, balance="two_choices")).uses[Feature.COPIES_BY_LOAD] == ("S",)


def to_the_least_loaded():
    stations = [fj.Station("A", exp(1), copies=2), fj.Station("B", exp(1))]
    model = network(stations, [("in", "A"), ("in", "B"), ("A", "out"), ("B", "out")])
    return changed(model, "in", routing="least_loaded")


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (grouped(fan_out(exp(1)), G="F S0"), "Divider 'F' and its integrator 'J' must both be inside the group 'G'"),
        (replace(ABC, groups=[fj.Group("G", ["in", "A"], copies=2)]), "the source 'in' must be outside"),
        (replace(mptcp(), groups=[fj.Group("G", ["R1"], copies=2)]), "the router 'R1' must be outside"),
        (replace(changed(ABC, "A", copies=1000), groups=[fj.Group("G", ["A"], copies=101)]), "'A' has 101,000 copies"),
        (to_the_least_loaded(), "but 'A' has copies"),
    ],
)
def test_what_cannot_be_copied_is_named(model, words):
    assert words in errors(model)


def test_a_group_round_routers_changes_nothing():
    assert fj.solve(grouped(mptcp(), G="R1 R2")).response_time == fj.solve(mptcp()).response_time


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("p5", 0.05),
        ("p80", 0.8),
        ("p9999", 0.9999),
        ("p99.99", 0.9999),
        ("p0.5", 0.005),
        ("p100", None),
        ("p0", None),
        ("pdf", None),
    ],
)
def test_a_percentiles_name_gives_its_level(name, level):
    assert level_of(name) == level
