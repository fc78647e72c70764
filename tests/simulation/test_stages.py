"""Runs station by station, against the event loop and against closed forms."""

import math
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy import stats

import forkjoin_studio as fj
from forkjoin_studio.compiler import Feature, compile_network
from forkjoin_studio.errors import Overloaded
from forkjoin_studio.simulation.engine.blueprint import blueprint_of
from forkjoin_studio.simulation.engine.stages import as_stages
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.long_run import engines
from tests.networks import changed, delay, exp, fan_out, line, network, queue, retried
from tests.simulation.checks import assert_covers, assert_same_figures, on_event_loop, simulate
from tests.simulation.networks_without_loops import without_loops
from tests.simulation.replications import started

pytestmark = pytest.mark.kernel

fixed = fj.Deterministic
SEEDS = range(12)
MICROSERVICES = fj.load_example("microservices")


def staged(model):
    return as_stages(blueprint_of(compile_network(model)))


def by_station(model, *arguments, **settings):
    """Also where the max-plus recursion would go first."""
    with mock.patch.object(engines, "program_of", return_value=None):
        result = simulate(model, *arguments, **settings)
    assert result.solver == "station by station"
    return result


def assert_as_on_the_event_loop(model, jobs=64_000):
    result = by_station(model, jobs)
    assert result.half_width.response_time.p50 < 0.05 * result.response_time.p50
    assert_same_figures(result, on_event_loop(model, jobs, seed=2))


@pytest.mark.parametrize("seed", SEEDS)
def test_every_figure_of_a_random_network_is_the_event_loops(seed):
    assert_as_on_the_event_loop(without_loops(seed))


def test_the_networks_have_what_could_go_wrong():
    plans = [staged(without_loops(seed)) for seed in SEEDS]
    wanted = {Feature.QUORUM, Feature.BATCH, Feature.RANDOM_BRANCHES, Feature.COPIES, Feature.SEVERAL_CLASSES}
    assert wanted <= {feature for plan in plans for feature in plan.network.uses}
    assert {action for plan in plans for action in plan.arrays.gates["action"]} == {r.LEAVE, r.RETURN, r.ENTER}
    assert {len(plan.arrays.anchors) > 0 for plan in plans} == {True, False}


def two_sources():
    nodes = [fj.Source("tick", fj.Renewal(fixed(2))), fj.Station("S", exp(1), servers=2)]
    model = network(nodes, [("in", "S"), ("tick", "S"), ("S", "out")])
    return changed(model, "in", arrivals=fj.Renewal(fj.Gamma(mean=2, cv=1.5)))


def tied_quorum():
    services = [fj.Empirical([1, 2]), fj.Empirical([1, 1, 2]), (fixed(1), {"probability": 0.5})]
    return fan_out(*services, servers=3, required=2, cancel=False)


@pytest.mark.parametrize("model", [MICROSERVICES, two_sources(), tied_quorum()], ids=["shared", "sources", "tied"])
def test_every_figure_is_the_event_loops(model):
    assert_as_on_the_event_loop(model, 96_000)


@pytest.mark.parametrize("servers", [1, 2, 5, 30, "infinite"])
def test_the_same_arrivals_take_the_same_times_as_on_the_event_loop(servers):
    """Both engines draw a modulated source alike, and its classes have fixed services that overtake each other."""
    scale = 1 if servers == "infinite" else servers
    arrivals = fj.MMAP(D0=[[-0.6]], D={"a": [[0.3]], "b": [[0.2]], "c": [[0.1]]})
    services = {"b": fixed(0.25 * scale), "c": fixed(4 * scale)}
    classes = [fj.JobClass(name) for name in "abc"]
    model = queue(fixed(scale), arrivals, classes=classes, service_by_class=services, servers=servers)
    runs = [started(plan) for plan in (staged(model), blueprint_of(compile_network(model)))]
    for run in runs:
        run.run(20_000, lambda: None)
    ours, theirs = (run.arrays for run in runs)
    # They differ in the few jobs at which they stop.
    of_jobs = slice(ours.series["start"][len(classes)])
    assert np.abs(ours.bins - theirs.bins)[of_jobs].sum() <= 20
    assert runs[0].time_at_counts(1) == pytest.approx(runs[1].time_at_counts(1), abs=50 * runs[0]._blueprint.ticks)


def test_a_jackson_network_has_its_product_form():
    stations = [fj.Station("A", exp(1), servers=2), fj.Station("B", exp(0.8)), delay("C", exp(0.2))]
    edges = [("in", "A"), ("A", "B", {"probability": 0.4}), ("A", "C", {"probability": 0.6}), ("B", "C"), ("C", "out")]
    expected = {"A/mean_count": 4 / 3, "A/count_pmf/0": 1 / 3, "A/waiting_time/p99": math.log(100 / 3)}
    expected |= {"B/count_pmf/2": 1 / 8, "B/count_std": math.sqrt(2), "B/response_time/p90": math.log(10) / 0.4}
    expected |= {"C/count_pmf/4": stats.poisson.pmf(4, 5), "C/count_std": math.sqrt(5), "A/utilization": 0.5}
    result = by_station(network(stations, edges), 400_000)
    assert_covers(result, {"response_time/mean": 4 / 3 + 1 + 5} | {f"nodes/{k}": v for k, v in expected.items()})


@pytest.mark.parametrize(("servers", "copies"), [(4, 1), (24, 1), (25, 1), (3, 4)])
def test_the_wait_is_erlangs(servers, copies):
    load = 0.8 * servers
    blocked = stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)
    waits = blocked / (1 - 0.8 * (1 - blocked))
    result = by_station(queue(exp(1), load * copies, servers=servers, copies=copies, balance="random"), 1_000_000)
    expected = {"wait_probability": waits, "mean_count": load + 4 * waits, "utilization": 0.8}
    assert_covers(result, {f"nodes/S/{name}": value for name, value in expected.items()})


def test_bursts_that_crowd_into_an_instant_are_sorted():
    """They would all fall in one bucket, and the clock must be put back between them. A delay keeps its own law."""
    arrivals = fj.MMPP(Q=[[-1e-6, 1e-6], [1, -1]], rates=[0, 300])
    run = started(staged(changed(line(delay("D", exp(1)), fj.Station("S", exp(1000))), "in", arrivals=arrivals)))
    run.run(100_000, lambda: None)
    totals = run.totals()[:2]
    assert (run.arrays.pmf >= 0).all()
    assert totals["area"] == pytest.approx(totals["sojourns"], rel=0.01)
    assert totals["sojourns"][0] / totals["departures"][0] == pytest.approx(1, abs=0.02)
    assert totals["busy_area"][1] / totals["departures"][1] == pytest.approx(0.001, rel=0.02)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_frame_or_span_is_leaked(seed):
    run = started(staged(without_loops(seed)), seed)
    # So few steps at a time stop it between all kinds of turn.
    while run.ended < 3000:
        run.step(3000, 500)
    assert run.ended == 3000
    run.arrays.instants[0] = 1e7 + run.arrays.clock["now"][0]
    run.arrays.clock["horizon"] = 1e6 + run.arrays.clock["now"][0]
    run.step(10**9, 10**9)
    arrays = run.arrays
    assert sorted(arrays.vacant[: arrays.flow["vacant"][0]]) == list(range(len(arrays.frames)))
    spans = np.concatenate([arrays.stages["inbox"], arrays.stages["present"]])
    assert not spans["size"].any()
    assert not arrays.nodes["count"].any()
    assert arrays.flow["held"][0] == (1 << spans["bits"][spans["bits"] > 0]).sum()
    totals = run.totals()
    stations = totals[totals["pmf_size"] > 0]
    assert stations["area"] == pytest.approx(stations["sojourns"])
    assert stations["departures"].sum() == run.completions


def test_a_queue_past_the_limit_is_named():
    plan = staged(queue(exp(1), 1.0, servers=2))
    plan.arrays.laws["a"][plan.arrays.stages["law"][1]] = 1000
    with pytest.raises(Overloaded, match=r"'S' is overloaded.*a run stops at"):
        started(plan).run(10**6, lambda: None)


def test_a_seed_gives_the_same_numbers_on_any_threads():
    first, again = (simulate(MICROSERVICES, 200_001, threads=threads) for threads in (1, 3))
    assert again.to_dict() == first.to_dict()
    assert (first.solver, first.run.jobs) == ("station by station", 200_001)


def test_models_that_differ_only_in_a_number_share_their_randomness():
    slower = changed(MICROSERVICES, "database", service=fj.Gamma(mean=4.004, cv=1.2))
    before, after = (by_station(model, 64_000) for model in (MICROSERVICES, slower))
    assert 0 < after.response_time.mean - before.response_time.mean < 0.3 * before.half_width.response_time.mean


def shared_after(*services):
    model = fan_out(*services)
    edges = [replace(edge, to="shared") if edge.to == "J" else edge for edge in model.edges]
    nodes = [*model.nodes, fj.Station("shared", exp(5))]
    return replace(model, nodes=nodes, edges=[*edges, fj.Edge("shared", "J")])


@pytest.mark.parametrize(
    "model",
    [
        retried(exp(1), 0.5),
        queue(exp(2), buffer=3),
        queue(exp(2), discipline="lcfs"),
        queue(exp(2), copies=2, balance="round_robin"),
        queue(exp(2), source={"volume": exp(1)}),
        fan_out(exp(2), exp(2), required=1, cancel=True),
        queue(fixed(1), fj.Renewal(fixed(2))),
        shared_after(fixed(1), fixed(1)),
        shared_after(fj.Empirical([1, 2]), exp(1), fixed(2)),
        changed(two_sources(), "in", arrivals=fj.Renewal(fixed(3))),
    ],
)
def test_loops_rules_and_ties_between_ways_stay_on_the_event_loop(model):
    assert staged(model) is None


def test_a_fixed_time_that_can_tie_with_nothing_is_no_obstacle():
    assert staged(shared_after(fixed(1), exp(1)))
