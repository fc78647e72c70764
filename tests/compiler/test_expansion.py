from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.compiler.expansion import sequence
from forkjoin_studio.compiler.expansion.step import Expanded, Step
from forkjoin_studio.compiler.flows import flow_links
from forkjoin_studio.compiler.origins import Origins
from forkjoin_studio.model import EdgeId
from forkjoin_studio.model.support import Support
from tests.networks import changed, exp, mptcp, network, queue, retried


def renaming(prefix, complain=lambda network, report: None):
    """A step for networks without dividers that renames every node and class, and reverses the list of edges."""

    def expand(old, report):
        complain(old, report)
        nodes = [replace(node, id=prefix + node.id) for node in old.nodes]
        new = replace(
            old,
            classes=[replace(job_class, id=prefix + job_class.id) for job_class in old.classes],
            nodes=nodes,
            edges=[replace(edge, from_=prefix + edge.from_, to=prefix + edge.to) for edge in reversed(old.edges)],
        )
        origins = Origins(
            {prefix + name: name for name in old.by_id},
            dict(zip(new.edge_ids, reversed(old.edge_ids), strict=True)),
            {prefix + job_class.id: job_class.id for job_class in old.classes},
        )
        return Expanded(new, origins)

    return Step(lambda network: True, expand, Support({}))


def drawn_edges(compiled):
    moves = [route for stop in compiled.stops for route in stop.routes]
    return {move.drawn_edge for move in moves + [branch for subnet in compiled.subnets for branch in subnet.branches]}


@pytest.fixture
def two_steps(monkeypatch):
    monkeypatch.setattr(sequence, "STEPS", (renaming("a."), renaming("b.")))


def test_the_maps_of_two_steps_lead_back_to_the_drawing(two_steps):
    drawing = replace(queue(exp(2)), classes=[fj.JobClass("web")])
    compiled = compile_network(drawing)
    assert list(compiled.queues) == ["b.a.S"]
    assert (compiled.origins.node("b.a.S"), compiled.origins.job_class("b.a.web")) == ("S", "web")
    assert drawn_edges(compiled) == set(drawing.edge_ids)


def test_problems_found_after_two_steps_land_on_the_drawing(two_steps):
    drawing = queue(exp(2))
    assert [problem.node for problem in fj.check(changed(drawing, "S", service=None))] == ["S"]
    counted = replace(drawing, edges=[replace(drawing.edges[0], count=2), drawing.edges[1]])
    assert [problem.edge for problem in fj.check(counted)] == [0]


def test_a_later_steps_own_problems_land_on_the_drawing(monkeypatch):
    def complain(network, report):
        report.warning("about a node", "a.S")
        report.error("about an edge", edge=network.edge_ids[0])

    monkeypatch.setattr(sequence, "STEPS", (renaming("a."), renaming("b.", complain)))
    assert fj.check(queue(exp(2))) == (
        fj.Problem("about an edge", edge=1),
        fj.Problem("about a node", "S", None, "warning"),
    )


def test_a_node_that_stands_for_an_edge_follows_that_edge_back():
    drawn, renamed = EdgeId("A", "B"), EdgeId("x", "y")
    first = Origins(nodes={"added": None}, edges={renamed: drawn})
    both = first.followed_by(Origins(nodes={"channel": renamed, "copy": "added"}))
    assert [both.node(name) for name in ("channel", "copy", "added", "kept")] == [drawn, None, None, "kept"]
    assert both.edge(renamed) == drawn


def test_what_the_parts_of_an_mptcp_network_stand_for():
    drawing, other = mptcp(), queue(exp(2))
    compiled = compile_network(replace(drawing, nodes=drawing.nodes + other.nodes, edges=drawing.edges + other.edges))
    origins = compiled.origins
    assert [origins.node(name) for name in ("R1", "U1->R1", "video split", "S")] == [
        "R1",
        EdgeId("U1", "R1"),
        None,
        "S",
    ]
    assert {origins.job_class(job_class.id) for job_class in compiled.classes} == {"video", "backup", None}
    assert origins.job_class("video #2") == "video"
    assert drawn_edges(compiled) == {None, *other.edge_ids}


def test_branches_between_the_same_nodes_name_different_edges():
    nodes = [fj.Divider("F", "J"), fj.Station("S", exp(9)), fj.Integrator("J")]
    drawing = network(nodes, [("in", "F"), ("F", "S"), ("F", "S"), ("S", "J"), ("J", "out")], 0.5)
    [subnet] = compile_network(drawing).subnets
    assert [branch.drawn_edge for branch in subnet.branches] == [EdgeId("F", "S", 0), EdgeId("F", "S", 1)]


def test_the_flows_solve_the_traffic_equations_of_the_links():
    compiled = compile_network(retried(exp(9), 0.5))
    inflows = [compiled.entries.get(index, 0.0) for index in range(len(compiled.stops))]
    for start, target, factor in flow_links(compiled.stops, compiled.subnets):
        inflows[target] += compiled.flows.rates[start] * factor
    assert inflows == pytest.approx(compiled.flows.rates)
