"""The kernel's bookkeeping, its mechanisms, and its bounds-checked build."""

import os
import random
from dataclasses import replace
from enum import Enum

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.simulation.engine import calendar, features
from forkjoin_studio.simulation.engine.blueprint import blueprint_of
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.lanes.program import program_of
from forkjoin_studio.solvers.dispatch import refusals
from tests.networks import OTHER_LAWS, PHASE_TYPES, exp, fan_out, queue, random_network
from tests.simulation.replications import assert_all_given_back, started

pytestmark = pytest.mark.kernel


def roughened(seed):
    """A random network with queues of every discipline, losses and cancellation. Every other one has copies."""
    draw, model = random.Random(seed), random_network(seed, PHASE_TYPES + OTHER_LAWS)

    def roughen(node):
        if isinstance(node, fj.Station):
            discipline = draw.choice(["fcfs", "fcfs", "lcfs", "random", "ps", "priority", "preemptive"])
            return replace(node, servers=draw.randint(1, 3), buffer=draw.randint(0, 6), discipline=discipline)
        if isinstance(node, fj.Integrator):
            return replace(node, required=draw.choice([None, 1]), cancel=draw.random() < 0.6)
        return node

    nodes = [roughen(node) for node in model.nodes]
    if seed % 2:
        return compile_network(replace(model, nodes=nodes))

    def copied():
        balance = draw.choice(["random", "round_robin", "least_loaded", "two_choices"])
        return {"copies": draw.randint(1, 3), "balance": balance}

    nodes = [replace(node, **copied()) if isinstance(node, fj.Station) else node for node in nodes]
    splits = [name for node in nodes if isinstance(node, fj.Divider) for name in (node.id, node.integrator)]
    groups = [fj.Group("inner", ["S0", *splits[:2]], **copied()), fj.Group("outer", ["inner", "S1"], **copied())]
    return compile_network(replace(model, nodes=nodes, groups=groups))


def drain(run):
    """Let the one source send its next arrival and then no more, and run until only its event is left."""
    interval = run.arrays.laws[run.arrays.sources["interval"][0]]
    interval["a"], interval["left"] = 1e15, 0
    clock = run.arrays.clock
    while clock["moving"]["head"][0] != r.NONE or (calendar.pending(run.arrays)["time"] < 1e9).any():
        run.step(10**9, 1)
        assert clock["now"][0] < 1e9
    assert len(calendar.pending(run.arrays)) == 1


@pytest.mark.parametrize("seed", range(60))
def test_no_job_or_fragment_is_leaked_or_counted_twice(seed):
    plan = blueprint_of(roughened(seed))
    run = started(plan, seed)
    run.run(3000, lambda: None)
    items, nodes = run.arrays.items, run.arrays.nodes
    present = items[np.isin(items["state"], [r.WAITING, r.SERVED])]
    at_nodes = np.bincount(run.arrays.stops["node"][present["stop"]] + present["copy"], minlength=len(nodes))
    assert (nodes["count"] == at_nodes)[nodes["pmf_size"] > 0].all()

    events = np.sort(calendar.pending(run.arrays), order=["time", "order"])
    leaves = run.arrays.clock["leaves"] + run.arrays.places[events["subject"] * r.PLACES + calendar.kinds_of(events)]
    assert (run.arrays.calendar[leaves] == events).all()
    assert run.arrays.calendar[1] == events[0]

    drain(run)
    assert_all_given_back(run)
    jobs = run.arrays.series[0]
    assert run.arrays.nodes["arrivals"][plan.layout.first("in")] == jobs["count"] + jobs["lost"] == run.ended


@pytest.mark.parametrize(
    ("model", "mechanisms"),
    [
        (fan_out(exp(2), fj.Deterministic(0.5), servers=2, required=1), set()),
        (queue(fj.Lognormal(mean=0.5, cv=1)), set()),
        (queue(exp(2), fj.MMPP(Q=[[-1, 1], [1, -1]], rates=[0.5, 1.5])), {Mechanism.MARKOVIAN_ARRIVALS}),
        (queue(exp(2), buffer=3), {Mechanism.LOSSES}),
        (queue(exp(2), copies=2), {Mechanism.GATES}),
        (queue(exp(2), discipline="ps"), {Mechanism.DISCIPLINES}),
        (fan_out(exp(2), exp(2), required=1, cancel=True), {Mechanism.CANCELLATION}),
    ],
)
def test_a_model_needs_only_the_mechanisms_that_it_uses(model, mechanisms):
    plan = blueprint_of(compile_network(model))
    assert plan.mechanisms == mechanisms | {Mechanism.SAMPLERS}
    started(plan).run(100, lambda: None)
    if mechanisms:
        with pytest.raises(RuntimeError, match="not loaded"):
            started(replace(plan, mechanisms=frozenset({Mechanism.SAMPLERS}))).run(1000, lambda: None)


def test_the_plain_loop_refuses_a_model_that_is_not_plain():
    plan = blueprint_of(compile_network(queue(exp(2), discipline="ps")))
    with pytest.raises(ValueError, match="a model with rules"):
        started(replace(plan, engine=Mechanism.PLAIN_EVENTS)).run(100, lambda: None)


@pytest.mark.parametrize(
    ("up", "copies", "in_long_run", "in_timeline"),
    [
        (exp(1 / 9), 3, 0, 0),
        (fj.Deterministic(9), 1, 0, 0),
        (fj.Deterministic(9), 3, 10, 10),
        (fj.Uniform(8, 10), 1, 10, 0),
    ],
)
def test_first_failures_are_spread_over_the_cycle_where_they_would_be_in_step(up, copies, in_long_run, in_timeline):
    network = compile_network(queue(exp(2), copies=copies, failures=fj.Failures(up, fj.Deterministic(1))))
    for windows, stagger in ((0, in_long_run), (5, in_timeline)):
        plan = blueprint_of(network, windows=windows)
        assert plan.arrays.rules["stagger"][plan.layout.first("S")] == pytest.approx(stagger * plan.ticks)


@pytest.mark.skipif(os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="only the bounds-checked build notices")
def test_the_checked_build_catches_a_wrong_index():
    plan = blueprint_of(compile_network(queue(exp(2))))
    plan.arrays.routes["target"][-1] = len(plan.arrays.stops)
    with pytest.raises(IndexError):
        started(plan).run(100, lambda: None)


class NewFeature(Enum):
    PATIENCE = "patience"


def test_a_new_feature_is_refused_and_takes_no_fast_path():
    known = compile_network(queue(exp(2)))
    network = replace(known, uses={**known.uses, NewFeature.PATIENCE: ("S",)})
    assert refusals(network)["simulation"] == ["It does not support patience ('S')."]
    assert features.stations_with_rules(network) == {"S"}
    assert program_of(blueprint_of(known))
    assert not program_of(replace(blueprint_of(known), network=network))
