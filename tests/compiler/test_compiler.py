from dataclasses import replace

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network, routing_matrices
from tests.networks import changed, delay, exp, fan_out, line, network, random_network

FORK = fan_out(exp(2), exp(4), servers=1)


def rewired(start, *edges):
    return replace(FORK, edges=[*(edge for edge in FORK.edges if edge.from_ != start), *edges])


def test_osipovs_matrices_and_flows():
    compiled = compile_network(fj.load_example("osipov-queues"))
    jobs, fragments = routing_matrices(compiled)
    assert jobs.labels == ("source/sink", "F", "J", "S1", "S2", "S3", "S4")
    assert np.argwhere(jobs.matrix.toarray()).tolist() == [[0, 1], [2, 0]]
    assert fragments.matrix.toarray()[[1, 4, 6]] == pytest.approx(
        np.array([[0, 0, 0, 1, 1, 1, 0], [0, 0, 0.9, 0.1, 0, 0, 0], [0, 0, 0.8, 0, 0, 0.2, 0]])
    )
    fourth = (0.99 + 0.7 * 0.9) / (1 - 0.7 * 0.2)
    assert [compiled.arrival_rate(name) for name in ("S1", "S4", "J")] == pytest.approx([0.99, fourth, 2.7])


@pytest.mark.parametrize("seed", range(20))
def test_all_that_is_split_is_merged_and_every_job_leaves(seed):
    compiled = compile_network(random_network(seed))
    assert compiled.arrival_rate("out") == pytest.approx(0.8)
    for subnet in compiled.subnets:
        made = compiled.arrival_rate(subnet.divider) * sum(branch.mean_count for branch in subnet.branches)
        assert compiled.arrival_rate(subnet.integrator) == pytest.approx(made)


@pytest.mark.parametrize(
    ("model", "words", "culprit"),
    [
        (rewired("S0", fj.Edge("S0", "J", probability=0.7)), "sum to 0.7 for fragments of 'F'", "S0"),
        (rewired("S0"), "no edge out for fragments of 'F'", "S0"),
        (rewired("S0", fj.Edge("S0", "S0")), "for ever", "S0"),
        (rewired("S0", fj.Edge("S0", "out")), "reach the sink 'out'", 5),
        (rewired("S0", fj.Edge("S0", "F", probability=0.1), fj.Edge("S0", "J", probability=0.9)), "'F' again", "F"),
        (rewired("S0", fj.Edge("S0", "J", count=2)), "only an edge out of a divider", 5),
        (rewired("in", fj.Edge("in", "S0")), "Whole jobs enter the integrator", 2),
        (rewired("F", fj.Edge("F", "S0", weight=1), fj.Edge("F", "S1")), "all or none", "F"),
        (rewired("F", fj.Edge("F", "S0", weight=0.4, count=2)), "sum to 0.8", "F"),
        (changed(FORK, "J", required=3), "makes only 2", "J"),
        (changed(FORK, "F", integrator="j"), "Did you mean 'J'", "F"),
        (changed(FORK, "S1", service=None), "no service", "S1"),
        (changed(FORK, "S1", load_dependent=True), "infinite", "S1"),
        (changed(FORK, "in", class_="gold"), "'gold'", "in"),
        (changed(FORK, "in", arrivals=fj.Poisson(3)), "load is 1.5 .* below 2; it gets 3", "S0"),
        (changed(FORK, "in", arrivals=fj.Poisson(2)), "load is 1 ", "S0"),
        (
            replace(
                line(delay("S", exp(1))),
                nodes=[delay("S", exp(1)), fj.Sink("out")],
                edges=[fj.Edge("S", "out")],
                classes=[fj.JobClass("c", population=2, reference="S")],
            ),
            "closed",
            "out",
        ),
    ],
)
def test_a_fault_is_attached_to_its_node_or_edge(model, words, culprit):
    with pytest.raises(fj.ModelError, match=words) as caught:
        fj.solve(model)
    assert culprit in [problem.node or problem.edge for problem in caught.value.problems]


def test_every_problem_comes_at_once():
    model = changed(changed(rewired("S0"), "S1", service=None), "in", arrivals=None)
    assert {problem.node for problem in fj.check(model)} == {"in", "S0", "S1"}


def test_rounded_probabilities_are_normalised():
    edges = [("in", "out", {"probability": 0.333333})] * 3
    assert compile_network(network([], edges)).arrival_rate("out") == pytest.approx(1, rel=1e-14)


def test_a_load_that_cannot_be_known_is_only_a_warning():
    [problem] = fj.check(changed(changed(FORK, "in", arrivals=fj.Poisson(3)), "J", required=1, cancel=True))
    assert (problem.severity, problem.node) == ("warning", "S0")


def test_what_nothing_reaches_is_a_warning_unless_it_was_switched_off():
    assert [p.node for p in fj.check(rewired("F", fj.Edge("F", "S0")))] == ["S1"]
    assert fj.check(rewired("F", fj.Edge("F", "S0", weight=1), fj.Edge("F", "S1", weight=0))) == ()


def nested(depth):
    nodes = [node for i in range(depth) for node in (fj.Divider(f"F{i}", f"J{i}"), fj.Integrator(f"J{i}"))]
    edges = [(f"F{i}", f"F{i + 1}") for i in range(depth - 1)] + [(f"J{i + 1}", f"J{i}") for i in range(depth - 1)]
    ends = [("in", "F0"), (f"F{depth - 1}", "S"), ("S", f"J{depth - 1}"), ("J0", "out")]
    return network([*nodes, delay("S", exp(2))], edges + ends)


def test_nesting_works_up_to_its_limit():
    assert fj.solve(nested(100)).response_time.mean == pytest.approx(0.5)
    assert "more than 100 deep" in fj.check(nested(101))[0].message


CLOCKWORK = changed(
    fan_out(fj.Deterministic(1), fj.Deterministic(0.5), servers=1), "in", arrivals=fj.Renewal(fj.Deterministic(2))
)
TWO_WAYS = replace(
    CLOCKWORK,
    nodes=[node for node in CLOCKWORK.nodes if node.id not in ("F", "J")],
    edges=[*(fj.Edge("in", to, probability=0.5) for to in ("S0", "S1")), fj.Edge("S0", "out"), fj.Edge("S1", "out")],
)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (CLOCKWORK, True),
        (changed(CLOCKWORK, "in", arrivals=fj.Trace([1, 8, 0]), batch=[0, 1], volume=fj.Deterministic(3)), True),
        (changed(CLOCKWORK, "S0", service=fj.Empirical([1, 1]), buffer=2, discipline="lcfs"), True),
        (changed(TWO_WAYS, "in", routing="round_robin"), True),
        (TWO_WAYS, False),
        (changed(TWO_WAYS, "in", routing="shortest_queue"), False),
        (changed(CLOCKWORK, "in", arrivals=fj.Poisson(0.5)), False),
        (changed(CLOCKWORK, "in", arrivals=fj.Renewal(fj.Uniform(low=1, high=3))), False),
        (changed(CLOCKWORK, "in", batch=[0.9, 0.1]), False),
        (changed(CLOCKWORK, "in", volume=exp(1)), False),
        (changed(CLOCKWORK, "S1", service=fj.Empirical([1, 1.5])), False),
        (changed(CLOCKWORK, "S1", discipline="random"), False),
        (replace(changed(CLOCKWORK, "S1", join_probability={"a": [1, 0]}), classes=[fj.JobClass("a")]), True),
        (replace(changed(CLOCKWORK, "S1", join_probability={"a": [0.5, 0]}), classes=[fj.JobClass("a")]), False),
        (
            replace(CLOCKWORK, edges=[replace(e, probability=0.5) if e.to == "S1" else e for e in CLOCKWORK.edges]),
            False,
        ),
    ],
)
def test_a_network_knows_whether_anything_in_it_is_random(model, expected):
    assert compile_network(model).is_deterministic == expected
