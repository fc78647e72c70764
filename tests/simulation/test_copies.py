"""Copies and groups in the simulator, against closed forms and hand-checked traces."""

import math
from dataclasses import replace

import pytest
from scipy import stats

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.simulation.long_run import theory
from tests.networks import changed, delay, exp, fan_out, line, network, queue
from tests.simulation.checks import assert_covers, both_engines, on_event_loop, simulate

pytestmark = pytest.mark.kernel

fixed = fj.Deterministic
MEAN = "response_time/mean"


def shards(service, copies, count="all", rate=0.5, **merge):
    return changed(fan_out((service, {"count": count}), rate=rate, servers=1, **merge), "S0", copies=copies)


def grouped(model, *groups):
    return replace(model, groups=groups)


def clocked(model, interval, **settings):
    return changed(model, "in", arrivals=fj.Renewal(fixed(interval)), **settings)


@both_engines
def test_a_fan_out_to_two_copies_is_nelson_and_tantawis(run):
    result = run(shards(exp(1), 2))
    one_copy = {"arrival_rate": 0.5, "utilization": 0.5, "mean_count": 1, "count_pmf/0": 0.5, "waiting_time/mean": 1}
    assert_covers(result, {MEAN: 2.875} | {f"nodes/S0/{name}": value for name, value in one_copy.items()})
    assert (result.solver == "max-plus recursion") == (run is simulate)


def test_a_random_copy_is_a_queue_of_its_own():
    result = simulate(queue(exp(1), 25, copies=50))
    assert_covers(result, {MEAN: 2, "throughput": 25, "nodes/S/throughput": 0.5, "nodes/S/count_std": math.sqrt(2)})


def test_copies_in_turn_get_erlang_intervals():
    assert_covers(simulate(queue(exp(1), 1.4, copies=2, balance="round_robin")), {MEAN: 2.600622926})


@pytest.mark.parametrize("balance", ["least_loaded", "two_choices"])
def test_the_less_loaded_of_two_copies_is_the_shortest_queue(balance):
    assert_covers(simulate(queue(exp(1), 1.4, copies=2, balance=balance)), {MEAN: 2.108197274})


def test_two_choices_of_many_tend_to_mitzenmachers_limit():
    result = simulate(queue(exp(1), 0.7 * 400, copies=400, balance="two_choices"), 400_000)
    assert result.response_time.mean == pytest.approx(sum(0.7 ** (2**i - 2) for i in range(1, 9)), rel=0.02)


def erlang_b(servers, offered):
    return stats.poisson.pmf(servers, offered) / stats.poisson.cdf(servers, offered)


def test_the_least_loaded_copy_is_never_a_full_one_while_another_has_room():
    result = simulate(queue(exp(1), 5, servers=2, buffer=0, copies=3, balance="least_loaded"))
    assert_covers(result, {"loss_probability": erlang_b(6, 5)})


def test_routing_to_the_least_loaded_pools_unequal_stations():
    stations = [fj.Station(name, exp(1), servers=servers, buffer=0) for name, servers in (("A", 2), ("B", 10))]
    model = network(stations, [("in", "A"), ("in", "B"), ("A", "out"), ("B", "out")], rate=8)
    assert_covers(simulate(changed(model, "in", routing="least_loaded")), {"loss_probability": erlang_b(12, 8)})


@pytest.mark.parametrize(("count", "time"), [(2, 1), (3, 1), (4, 1), (5, 2), (8, 2)])
@both_engines
def test_up_to_as_many_fragments_as_copies_go_to_different_ones(count, time, run):
    model = clocked(changed(shards(fixed(1), 4, count), "S0", balance="round_robin"), 10)
    result = run(model, 32_000)
    assert result.response_time.mean == time
    assert_covers(result, {"nodes/S0/throughput": count / 40})


def test_some_of_many_copies_are_each_a_poisson_queue():
    model = shards(fj.Lognormal(mean=1, cv=1), 9, 3, rate=1.8, required=2)
    assert theory.known_means(compile_network(model)) == pytest.approx({"S0": 2.5})
    assert_covers(simulate(model), {"nodes/S0/mean_response_time": 2.5, "nodes/S0/utilization": 0.6})


def cache_and_disk(cache, disk, copies, rate=0.5):
    nodes = [fj.Divider("F", "J"), fj.Integrator("J"), fj.Station("cache", cache), fj.Station("disk", disk)]
    edges = [("in", "F"), ("F", "cache", {"count": "all"}), ("cache", "disk"), ("disk", "J"), ("J", "out")]
    return network(nodes, edges, rate, groups=[fj.Group("shard", ["cache", "disk"], copies=copies)])


@both_engines
def test_a_copy_of_a_group_is_a_tandem(run):
    figures = {MEAN: 2 + 2 / 3, "response_time/std": math.hypot(2, 2 / 3), "throughput": 0.5, "mean_count": 4 / 3}
    result = run(cache_and_disk(exp(1), exp(2), 3), 100_000)
    assert_covers(result, {f"groups/shard/{name}": value for name, value in figures.items()})


def test_the_recursion_and_the_event_loop_agree_on_nested_copies():
    nodes = [fj.Divider("F", "J"), fj.Integrator("J"), fj.Divider("G", "K"), fj.Integrator("K")]
    nodes += [fj.Station("A", exp(2)), fj.Station("B", fj.Uniform(0, 2), copies=2)]
    edges = [("in", "F"), ("F", "A", {"count": "all"}), ("A", "G"), ("G", "B", {"count": "all"}), ("B", "K")]
    groups = [fj.Group("all", ["F", "rack", "J"]), fj.Group("rack", ["A", "G", "B", "K"], copies=3)]
    model = network(nodes, [*edges, ("K", "J"), ("J", "out")], 0.5, groups=groups)
    fast = simulate(model, 500_000)
    slow = on_event_loop(model, 100_000, seed=2)
    assert fast.solver != slow.solver
    assert fast.groups["all"].response_time.mean == pytest.approx(fast.response_time.mean)
    figures = {MEAN: fast.response_time.mean, "groups/rack/response_time/p90": fast.groups["rack"].response_time.p90}
    figures |= {f"nodes/{name}/mean_count": fast.nodes[name].mean_count for name in "BKJ"}
    assert_covers(slow, figures | {"nodes/G/mean_response_time": fast.nodes["G"].mean_response_time})


@both_engines
def test_a_group_without_copies_changes_no_number(run):
    model = fj.load_example("microservices")
    inside = [node.id for node in model.nodes if node.kind != "source"]
    station = next(node.id for node in model.nodes if node.kind == "station")
    plain, boxed = (run(m, 20_000) for m in (model, grouped(model, fj.Group("G", inside), fj.Group("H", [station]))))
    assert (boxed.response_time, boxed.nodes) == (plain.response_time, plain.nodes)
    # Station by station, the parts of a network count a few different jobs at the two ends of the run.
    rel = 1e-6 if run is on_event_loop else 5e-3
    assert boxed.groups["G"].response_time.p99 == pytest.approx(plain.response_time.p99, rel)
    assert boxed.groups["H"].response_time.mean == pytest.approx(plain.nodes[station].mean_response_time, rel)


def test_a_fragment_that_visits_a_shared_station_returns_to_its_own_copy():
    """Two jobs come together and get a copy each. Their fragments queue at `db`, and then find `own` free."""
    nodes = [fj.Divider("F", "J"), fj.Integrator("J"), fj.Station("db", fixed(1)), fj.Station("own", fixed(5))]
    edges = [("in", "F"), ("F", "db"), ("db", "own"), ("own", "J"), ("J", "out")]
    model = network(nodes, edges, groups=[fj.Group("G", ["F", "own", "J"], copies=2, balance="least_loaded")])
    result = simulate(clocked(model, 20, batch=[0, 1]), 3200)
    assert result.nodes["own"].wait_probability == 0
    assert result.groups["G"].response_time.distribution.atoms.times == pytest.approx([6, 7])
    assert_covers(result, {"groups/G/throughput": 0.05})


def test_each_copy_takes_its_own_turns():
    """With one counter for both copies, every job of a copy would go the same way."""
    nodes = [delay("pick", fixed(0), routing="round_robin"), fj.Station("A", fixed(3)), fj.Station("B", fixed(3))]
    edges = [("in", "pick"), ("pick", "A"), ("pick", "B"), ("A", "out"), ("B", "out")]
    model = network(nodes, edges, groups=[fj.Group("G", ["pick", "A", "B"], copies=2, balance="round_robin")])
    assert simulate(clocked(model, 1), 3200).response_time.mean == 3


def test_a_call_fails_when_it_is_lost_inside():
    model = grouped(line(delay("A", exp(1)), fj.Station("B", exp(1), buffer=0)), fj.Group("G", ["A", "B"]))
    assert_covers(simulate(model), {"groups/G/failure_probability": 0.5, "groups/G/mean_count": 1.5})


def test_a_cancelled_call_ends_without_failing():
    model = grouped(shards(exp(1), 1, rate=1.8, required=1, cancel=True), fj.Group("G", ["S0"], copies=3))
    result = simulate(model)
    assert_covers(result, {MEAN: 1 / 1.2, "groups/G/mean_count": 1.5, "groups/G/throughput": 0.6})
    assert result.groups["G"].failure_probability == 0


def test_a_closed_class_starts_in_copies():
    nodes = [fj.Station("cpu", exp(1), copies=2), delay("think", fixed(0))]
    edges = [fj.Edge("cpu", "think"), fj.Edge("think", "cpu")]
    classes = [fj.JobClass("users", population=3, reference="cpu")]
    model = fj.Network(nodes=nodes, edges=edges, classes=classes, groups=[fj.Group("G", ["cpu"])])
    assert_covers(simulate(model), {"throughput": 1.5, "nodes/cpu/mean_count": 1.5, f"groups/G/{MEAN}": 2})
    with pytest.raises(fj.ModelError, match="never leave the group 'G'"):
        simulate(grouped(model, fj.Group("G", ["cpu", "think"], copies=2)))


def test_a_stall_in_any_copy_counts_towards_settling():
    stall = fj.Empirical([1] * 199_999 + [400])
    assert [simulate(shards(stall, copies, rate=0.5), 500_000).run.settled for copies in (1, 50)] == [False, True]


def test_too_many_copies_are_refused_at_once():
    model = line(*(fj.Station(name, exp(1), copies=90_000, balance="two_choices") for name in "ABC"))
    with pytest.raises(fj.MethodError, match="270,000 copies in all"):
        simulate(model)
