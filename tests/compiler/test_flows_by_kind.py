"""The flows by kind of fragment, against equations solved by hand and against the counts of a simulation."""

import json
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest
import scipy

import forkjoin_studio as fj
from tests.networks import changed, delay, exp, fan_out, line, mptcp, network, weighted

# Whole jobs and F's fragments both reach the divider G, and all kinds visit S. A merged job may go round again.
SHARED = network(
    [fj.Divider("F", "JF"), fj.Divider("G", "JG"), delay("S", exp(5)), fj.Integrator("JG"), fj.Integrator("JF")],
    [
        ("in", "F", {"probability": 0.25}),
        ("in", "G", {"probability": 0.75}),
        ("F", "G", {"count": 2}),
        ("F", "S"),
        ("G", "S", {"count": 3}),
        ("S", "S", {"probability": 0.2, "fragments_of": ["G"]}),
        ("S", "JG", {"probability": 0.8, "fragments_of": ["G"]}),
        ("S", "JF", {"fragments_of": ["F"]}),
        ("JG", "JF", {"fragments_of": ["F"]}),
        ("JG", "out"),
        ("JF", "F", {"probability": 0.5}),
        ("JF", "out", {"probability": 0.5}),
    ],
    rate=2,
)


def rates(model):
    return {(f.node, "".join(f.dividers)): (f.inflow, f.outflow) for f in fj.fragment_flows(model).flows}


def test_the_flows_are_those_of_the_equations_solved_by_hand():
    # F gets x = 0.5 + x / 2 = 1 whole job. Each of G's fragments visits S 1 / 0.8 times.
    expected = {
        ("in", ""): (0, 2),
        ("F", ""): (1, 0),
        ("F", "F"): (0, 3),
        ("G", ""): (1.5, 0),
        ("G", "F"): (2, 0),
        ("G", "G"): (0, 4.5),
        ("G", "FG"): (0, 6),
        ("S", "F"): (1, 1),
        ("S", "G"): (5.625, 5.625),
        ("S", "FG"): (7.5, 7.5),
        ("JG", "G"): (4.5, 0),
        ("JG", "FG"): (6, 0),
        ("JG", ""): (0, 1.5),
        ("JG", "F"): (0, 2),
        ("JF", "F"): (3, 0),
        ("JF", ""): (0, 1),
        ("out", ""): (2, 0),
    }
    assert rates(SHARED) == {key: pytest.approx(pair) for key, pair in expected.items()}
    found = fj.fragment_flows(SHARED)
    assert [flow.vector for flow in found.flows if flow.node == "S"] == [(0, 1), (0, 1, 2), (0, 2)]
    assert (found.inflow("S"), found.outflow("G", ["F", "G"]), found.inflow("S", [])) == pytest.approx((14.125, 6, 0))
    with pytest.raises(fj.ForkJoinError, match="divider 'S'"):
        found.inflow("G", ["S"])


def counted(track, dividers, counts):
    for span in track.spans:
        if span.activity in ("service", "split"):
            counts[span.place, dividers, "in"] += 1
        for child in span.children:
            counts[span.place, (*dividers, span.place), "out"] += 1
            counts[child.destination, (*dividers, span.place), "in"] += 1
            counted(child, (*dividers, span.place), counts)
    return counts


def test_a_simulation_counts_as_many_of_each_kind():
    edges = [replace(e, count=1, random_count=[0.5, 0, 0.5]) if e.count == 3 else e for e in SHARED.edges]
    model = changed(replace(SHARED, edges=edges), "JG", required=2)
    jobs = [counted(job, (), Counter()) for job in fj.record(model, 3000, seed=1).jobs]
    found, seen = fj.fragment_flows(model), set().union(*jobs)
    assert len(seen) == 12
    for node, dividers, way in seen:
        each = [2 * job[node, dividers, way] for job in jobs]
        rate = (found.inflow if way == "in" else found.outflow)(node, dividers)
        assert rate == pytest.approx(np.mean(each), abs=4 * scipy.stats.sem(each))


@pytest.mark.parametrize("model", [mptcp(), changed(weighted([4, 3], 2, [0.75, 0.25]), "S0", copies=3)])
def test_the_weighted_flows_are_those_that_slow_the_stations(model):
    flows = defaultdict(float)
    for flow in fj.fragment_flows(model).flows:
        flows[flow.node] += flow.inflow * flow.size
    result = fj.solve(model, "exact")
    for station in (node for node in fj.equivalent_network(model).nodes if node.kind == "station"):
        assert result.nodes[station.id].mean_response_time == pytest.approx(
            1 / (station.service.rate - flows[station.id])
        )


def test_a_rate_that_depends_on_the_queues_is_unknown():
    lossy = rates(changed(fan_out(exp(2), exp(2), servers=1), "S0", buffer=1))
    assert [lossy[key] for key in [("S0", "F"), ("S1", "F"), ("J", "F"), ("J", ""), ("out", "")]] == [
        (1, None),
        (1, 1),
        (None, 0),
        (0, None),
        (None, 0),
    ]
    hedged = rates(fan_out(exp(2), exp(2), required=1, cancel=True))
    assert (hedged["F", "F"], hedged["S0", "F"], hedged["J", ""]) == ((0, 2), (None, None), (0, 1))
    assert "overloaded" in fj.fragment_flows(line(fj.Station("S", exp(0.5)))).notes[0]


def test_too_many_kinds_are_refused():
    nodes, edges = [delay("S", exp(1))], [("in", "A0"), ("JA0", "out")]
    for depth in range(20):
        for name in "AB" if depth else "A":
            own = f"{name}{depth}"
            nodes += [fj.Divider(own, f"J{own}"), fj.Integrator(f"J{own}")]
            for inner in ["S"] if depth == 19 else [f"A{depth + 1}", f"B{depth + 1}"]:
                edges += [(own, inner), (inner if inner == "S" else f"J{inner}", f"J{own}", {"fragments_of": [own]})]
    with pytest.raises(fj.MethodError, match="100,000"):
        fj.fragment_flows(network(nodes, edges))


def test_they_are_saved_as_a_table_and_as_arrays(tmp_path):
    found = fj.fragment_flows(line(fj.Station("=S", exp(2), buffer=1), rate=3))
    for name in ("f.csv", "f.npz", "f.mat"):
        fj.save_flows(found, tmp_path / name)
    assert (tmp_path / "f.csv").read_text("utf-8-sig").splitlines()[1] == "'=S,[0],whole jobs,,1.0,3.0,"
    for saved in (dict(np.load(tmp_path / "f.npz")), scipy.io.loadmat(tmp_path / "f.mat", squeeze_me=True)):
        assert list(saved["node"]) == ["=S", "in", "out"]
        np.testing.assert_array_equal(saved["outflow"], [np.nan, 3, 0])
    assert "outflow" not in json.loads(json.dumps(found.to_dict(), allow_nan=False))["flows"][0]
    with pytest.raises(fj.ForkJoinError, match=r"\.csv"):
        fj.save_flows(found, tmp_path / "f.txt")
