"""Dividers that take some of their branches, and integrators that count by class, against order statistics."""

from dataclasses import replace
from itertools import combinations
from statistics import fmean

import pytest

import forkjoin_studio as fj
from tests.networks import changed, exp, fan_out
from tests.simulation.checks import assert_covers, simulate

pytestmark = pytest.mark.kernel

RATES = (1.0, 2.0, 4.0)


def mean_of_longest(rates):
    groups = (group for size in range(1, len(rates) + 1) for group in combinations(rates, size))
    return sum((-1) ** (len(group) + 1) / sum(group) for group in groups)


def subsets(shares, **merge):
    return changed(fan_out(*map(exp, RATES), **merge), "F", subset=shares)


def test_a_subset_takes_that_many_different_branches_alike():
    shares = (0.2, 0.5, 0.3)
    mean = sum(p * fmean(map(mean_of_longest, combinations(RATES, k))) for k, p in enumerate(shares, 1))
    expected = {"response_time/mean": mean} | {f"nodes/S{i}/throughput": 2.1 / 3 for i in range(3)}
    assert_covers(simulate(subsets(shares)), expected)


def test_a_quorum_of_a_subset():
    mean = fmean(1 / sum(pair) for pair in combinations(RATES, 2))
    assert_covers(simulate(subsets((0, 1), required=1)), {"response_time/mean": mean})


def test_a_class_can_have_its_own_subset_and_quorum():
    model = changed(fan_out(*[exp(1)] * 4), "in", arrivals=fj.PoissonByClass({"read": 1, "write": 1}))
    model = replace(model, classes=[fj.JobClass("read"), fj.JobClass("write")])
    model = changed(changed(model, "F", subset_by_class={"read": (0, 0, 1)}), "J", required_by_class={"read": 2})
    means = {"read": 1 / 3 + 1 / 2, "write": mean_of_longest([1] * 4)}
    assert_covers(simulate(model), {f"classes/{name}/response_time/mean": mean for name, mean in means.items()})


def test_the_overload_check_counts_only_the_branches_taken():
    model = subsets((1.0,), servers=1, rate=2.7)
    assert not fj.check(model)
    assert "its load is 1.1" in fj.check(changed(model, "in", arrivals=fj.Poisson(3.3)))[0].message


def guarded(required, **merge):
    """Two fragments of class a at rate 1, two of class b at rate 3, and a slow one of the parent's class."""
    branches = [(exp(1), {"becomes": "a", "count": 2}), (exp(3), {"becomes": "b", "count": 2}), exp(0.1)]
    model = changed(fan_out(*branches, required_by_class=required, **merge), "in", class_="job")
    return replace(model, classes=[fj.JobClass(name) for name in ("job", "a", "b")])


@pytest.mark.parametrize("cancel", [False, True])
def test_a_merge_waits_for_the_first_of_each_class(cancel):
    expected = {"response_time/mean": mean_of_longest([2, 6]), "nodes/F/last_to_arrive/S0": 6 / 8}
    # The slow fragment stays for its own service, or until the merge if that comes first.
    expected["nodes/S2/mean_count"] = 1 / 2.1 + 1 / 6.1 - 1 / 8.1 if cancel else 10
    assert_covers(simulate(guarded({"a": 1, "b": 1}, cancel=cancel)), expected)


def test_a_parent_is_lost_only_when_a_class_can_no_longer_bring_enough():
    # Each fragment of class a is lost at a full station with a chance of a half, and so is the slow one.
    model = guarded({"a": 1, "b": 2})
    nodes = [*model.nodes, fj.Station("full", fj.Deterministic(1e12), buffer=0)]
    edges = [replace(edge, probability=0.5) if edge.from_ in ("S0", "S2") else edge for edge in model.edges]
    edges += [fj.Edge("S0", "full", probability=0.5), fj.Edge("S2", "full", probability=0.5), fj.Edge("full", "J")]
    assert simulate(replace(model, nodes=nodes, edges=edges)).loss_probability == pytest.approx(0.25, abs=0.005)


def test_a_parent_without_fragments_of_a_counted_class_waits_for_all():
    model = guarded({"a": 1})
    edges = [replace(edge, probability=0.5) if edge.to == "S0" else edge for edge in model.edges]
    mean = (1 / 2 + mean_of_longest([3, 3, 0.1])) / 2
    assert_covers(simulate(replace(model, edges=edges)), {"response_time/mean": mean})


def test_counting_one_class_is_an_ordinary_quorum_and_is_solved_exactly():
    model = replace(fan_out(*[exp(1)] * 3, required_by_class={"a": 2}), classes=[fj.JobClass("a")])
    assert fj.solve(model, "exact").response_time.mean == pytest.approx(1 / 3 + 1 / 2)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (subsets((0, 0, 0, 1)), "takes up to 4 branches, but has only 3"),
        (subsets((0, 1), required=3), "'F' makes only 2 fragments"),
        (changed(fan_out((exp(1), {"probability": 0.5}), exp(1)), "F", subset=(1,)), "can have no probabilities"),
        (guarded({"a": 3}), "waits for 3 fragments of class 'a', but 'F' makes only 2"),
        (guarded({"c": 1}), "names the class 'c'"),
        (changed(guarded({"a": 1}), "J", required=1), "has both required and required_by_class"),
    ],
)
def test_faults_are_named(model, message):
    assert any(message in problem.message for problem in fj.check(model))


def test_branches_of_a_subset_are_not_combined_into_copies():
    with pytest.raises(fj.ForkJoinError, match="does not always send exactly one fragment to each"):
        fj.combine_copies(changed(fan_out(exp(1), exp(1)), "F", subset=(1,)), ["S0", "S1"])
