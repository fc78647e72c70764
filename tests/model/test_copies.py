"""The drawings that separating and combining make. `tests/simulation/test_separated.py` compares their results."""

from dataclasses import replace
from itertools import combinations

import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.model.layout import laid_out
from tests.copied_networks import copied_network
from tests.networks import changed, closed, delay, exp, fan_out, line, network, queue


def shards(copies=3, balance="random", **edge):
    nodes = [fj.Divider("F", "J"), fj.Station("S", exp(9), copies=copies, balance=balance), fj.Integrator("J")]
    return network(nodes, [("in", "F"), ("F", "S", edge), ("S", "J"), ("J", "out")])


def racks(**settings):
    """Each rack's fragments visit one shared database, and come back."""
    nodes = [fj.Divider("F", "J"), *(fj.Station(name, exp(9)) for name in ("a", "db", "b")), fj.Integrator("J")]
    edges = [("in", "F"), ("F", "a", {"count": 2}), ("a", "db"), ("db", "b"), ("b", "J"), ("J", "out")]
    return network(nodes, edges, groups=[fj.Group("rack", ["F", "a", "b", "J"], copies=2, **settings)])


def looped(balance):
    edges = [("in", "S"), ("S", "S", {"probability": 0.25}), ("S", "out", {"probability": 0.75})]
    return network([fj.Station("S", exp(2), copies=3, balance=balance)], edges)


def with_edge(model, index, **settings):
    return replace(model, edges=[replace(e, **settings) if i == index else e for i, e in enumerate(model.edges)])


def test_a_fan_out_gets_an_edge_to_each_copy():
    apart = fj.separate_copies(shards(2, count="all", weight=0.5), "S")
    assert [edge for edge in apart.edges if edge.from_ == "F"] == [fj.Edge("F", s, weight=0.5) for s in ("S1", "S2")]
    assert apart.by_id["S2"] == fj.Station("S2", exp(9))


def test_a_random_copy_becomes_probabilities():
    result = fj.solve(fj.separate_copies(queue(exp(1), 2.0, copies=4), "S"), "exact")
    assert result.response_time.mean == pytest.approx(1 / (1 - 2 / 4))


@pytest.mark.parametrize(
    "model",
    [
        shards(count="all"),
        shards(4, count="all", weight=0.25),
        *(
            build(balance)
            for balance in ("random", "round_robin", "least_loaded")
            for build in (looped, lambda b: shards(balance=b), lambda b: queue(exp(2), copies=3, balance=b))
        ),
        replace(shards(), groups=[fj.Group("outer", ["F", "J", "inner"]), fj.Group("inner", ["S"], copies=2)]),
    ],
)
def test_combining_undoes_separating(model):
    apart = fj.separate_copies(model, "S")
    assert fj.check(apart) == ()
    assert fj.combine_copies(apart, [f"S{n + 1}" for n in range(model.by_id["S"].copies)]) == model


@pytest.mark.parametrize("seed", range(30))
def test_a_random_network_keeps_its_loads_and_has_no_idle_edges(seed):
    model, apart = copied_network(seed)
    together, separate = compile_network(model), compile_network(apart)
    loads = {name: load for name, load in separate.flows.loads.items() if "balancer" not in name}
    assert loads == pytest.approx({name: together.flows.loads[name[: name.index(".") + 1]] for name in loads})
    assert not [problem for problem in separate.warnings if problem.message.startswith("Nothing")]


def test_fragments_come_back_to_their_own_copy():
    apart = fj.separate_copies(racks(), "rack")
    back = [edge for edge in apart.edges if edge.from_ == "db"]
    assert back == [fj.Edge("db", f"b{n}", fragments_of=[f"F{n}"]) for n in (1, 2)]
    assert apart.groups == tuple(fj.Group(f"rack{n}", [f"{name}{n}" for name in "FabJ"]) for n in (1, 2))
    assert (apart.by_id["F2"].integrator, fj.check(apart)) == ("J2", ())


def test_only_the_classes_without_an_edge_of_their_own_take_the_common_one_back():
    model = changed(replace(racks(), classes=[fj.JobClass("x"), fj.JobClass("y")]), "in", class_="x")
    model = replace(model, edges=[*model.edges, fj.Edge("db", "J", classes=["y"], fragments_of=["F"])])
    back = [edge for edge in fj.separate_copies(model, "rack").edges if edge.fragments_of == ("F2",)]
    assert [(edge.to, edge.classes) for edge in back] == [("b2", ("x",)), ("J2", ("y",))]


def test_formulas_are_kept_unless_they_would_follow_the_number_of_copies():
    model = changed(shards("= n", count="all", weight="= 1 / n"), "S", service=exp("= speed"))
    model = replace(model, variables={"n": 4, "speed": 9})
    apart = fj.separate_copies(model, "S")
    assert (apart.by_id["S4"].service.rate, apart.edges[1].weight) == ("= speed", 0.25)
    assert apart.variables == {"speed": 9}
    again = fj.combine_copies(changed(apart, "S2", servers="= speed - 8"), ["S1", "S2", "S3", "S4"])
    assert again.by_id["S"] == fj.Station("S", exp("= speed"), copies=4)


def test_a_variable_stays_while_other_copies_follow_it():
    model = line(*(fj.Station(name, exp("= 6 / n"), copies="= n") for name in "AB"), variables={"n": 2})
    half = fj.separate_copies(model, "A")
    assert (half.variables, half.by_id["B"].copies) == ({"n": 2}, "= n")
    whole = fj.separate_copies(half, "B")
    assert (whole.variables, whole.by_id["A1"].service) == ({}, exp(3))


def test_a_probability_goes_on_following_its_variable():
    edges = [("in", "S", {"probability": "= 1 - hit"}), ("in", "out", {"probability": "= hit"}), ("S", "out")]
    apart = fj.separate_copies(network([delay("S", exp(1), copies=3)], edges, variables={"hit": 0.5}), "S")
    for model in (apart, fj.combine_copies(apart, ["S1", "S2", "S3"])):
        compiled = compile_network(replace(model, variables={"hit": 0.9}))
        assert sum(map(compiled.arrival_rate, compiled.queues)) == pytest.approx(0.1)


def test_new_names_are_free_and_readable():
    model = line(fj.Station("S", exp(3), copies=2), fj.Station("S2", exp(3), copies=2))
    assert {"S_1", "S_2"} < fj.separate_copies(model, "S").by_id.keys()
    apart = fj.separate_copies(model, "S2")
    assert {"S2_1", "S2_2"} < apart.by_id.keys()
    assert fj.combine_copies(apart, ["S2_2", "S2_1"]) == model


@pytest.mark.parametrize(("model", "name"), [(racks(), "rack"), (shards(), "S"), (fan_out(*[exp(1)] * 3), "S1")])
def test_no_node_lands_on_another(model, name):
    model = laid_out(changed(model, "S1", copies=4))
    places = [node.position for node in fj.separate_copies(model, name).nodes]
    assert all(max(abs(a[0] - b[0]), abs(a[1] - b[1])) >= 100 for a, b in combinations(places, 2))


@pytest.mark.parametrize(
    ("model", "name", "reason"),
    [
        (shards(count=2), "S", "picks 2 different ones out of 3"),
        (shards(random_count=[0.5, 0, 0.5]), "S", "picks 3 different"),
        (shards(count="all", probability=0.5), "S", "to all of them or to none"),
        (shards(balance="two_choices"), "S", "two choices"),
        (racks(balance="least_loaded"), "rack", "not of groups"),
        (shards(1001), "S", "the limit is 1,000"),
        (closed([delay("S", exp(1), copies=2)], [("S", "S")], users=2), "S", "reference station of class 'users'"),
        (shards(1), "S", "has no copies"),
        (racks(), "rak", "Did you mean 'rack'"),
    ],
)
def test_what_cannot_be_separated_is_refused(model, name, reason):
    with pytest.raises(fj.ForkJoinError, match=reason):
        fj.separate_copies(model, name)


PAIR = fan_out(exp(2), exp(2))


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (changed(PAIR, "S1", service=exp(3)), "differ in their service"),
        (with_edge(PAIR, 2, count=2), "'S1' has no edge in like 'F' → 'S0'"),
        (fan_out(*[(exp(2), {"probability": 0.5})] * 2), "exactly one fragment to each"),
        (line(delay("S0", exp(2)), delay("S1", exp(2))), "leads to one of them in particular"),
        (replace(PAIR, groups=[fj.Group("G", ["S0"])]), "not in the same group"),
        (replace(PAIR, groups=[fj.Group("G", ["S0", "S1"], copies=2)]), "over the copies of a group"),
        (changed(PAIR, "S0", copies=2), "has copies already"),
        (fan_out(exp(2)), "no station 'S1'"),
    ],
)
def test_what_is_not_alike_is_not_combined(model, reason):
    with pytest.raises(fj.ForkJoinError, match=reason):
        fj.combine_copies(model, ["S0", "S1"])
