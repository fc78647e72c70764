"""The analytic solvers on copies, against closed forms and against the same stations drawn one by one."""

import math
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.probability.queues import mean_values
from forkjoin_studio.results.paths import numbers_of
from forkjoin_studio.solvers import closed as closed_solver
from forkjoin_studio.solvers import refusals
from tests.features import SHAPES
from tests.networks import changed, closed, delay, exp, fan_out, line, network, queue, weighted
from tests.solvers.test_waiting import two_classes

BALANCES = ["random", "round_robin", "least_loaded", "two_choices"]


def shards(copies, count="all", servers="infinite", rate=0.5, **settings):
    model = fan_out(exp(1), rate=rate, servers=servers)
    model = changed(model, "S0", copies=copies, **settings)
    return replace(model, edges=[replace(e, count=count) if e.from_ == "F" else e for e in model.edges])


def faster(model, factor):
    sources = [node for node in model.nodes if node.kind == "source"]
    for source in sources:
        model = changed(model, source.id, arrivals=fj.Poisson(source.arrivals.rate * factor))
    return model


def under(result, prefix):
    return {path[len(prefix) :]: value for path, value in numbers_of(result).items() if path.startswith(prefix)}


def assert_same(first, second, prefix, other=None, rel=1e-8):
    assert under(first, prefix) == pytest.approx(under(second, other or prefix), rel=rel)
    assert under(first, prefix)


LONE = {
    **{name: SHAPES[name] for name in ("queue", "finite queue", "fixed service", "controlled", "volumes")},
    "M/G/1": queue(fj.Uniform(0, 2), 0.6),
    "Cobham": two_classes(exp(1), discipline="priority"),
    "priority chain": two_classes(fj.Erlang(phases=2, mean=1), discipline="priority", buffer=3),
}


@pytest.mark.parametrize(
    ("name", "method"), [*((name, "exact") for name in LONE), ("controlled", "diffusion"), ("volumes", "gaussian")]
)
def test_one_of_ten_thousand_random_copies_is_the_queue_alone(name, method):
    alone = fj.solve(LONE[name], method)
    many = fj.solve(changed(faster(LONE[name], 10_000), "S", copies=10_000), method)
    assert_same(many, alone, "nodes/S/")
    assert_same(many, alone, "response_time/")
    assert many.nodes["S"].count_pmf == pytest.approx(alone.nodes["S"].count_pmf)
    assert (many.throughput, many.nodes["out"].throughput) == pytest.approx([10_000 * alone.throughput] * 2)
    for job_class, own in alone.classes.items():
        assert many.classes[job_class].mean_count == pytest.approx(10_000 * own.mean_count)
        assert many.classes[job_class].response_time.mean == pytest.approx(own.response_time.mean)
    assert "10,000 copies" in many.solver


@pytest.mark.parametrize("copies", [3, 100_000])
def test_a_random_copy_under_regular_arrivals_has_geometric_intervals(copies):
    root, interval = 0.5, 1.25 / copies
    for _ in range(500):
        # The transform of a geometric number of intervals, at 1 − root.
        root = 1 / (1 + copies * math.expm1(interval * (1 - root)))
    result = fj.solve(queue(exp(1), fj.Renewal(fj.Deterministic(interval)), copies=copies), "exact")
    assert result.nodes["S"].wait_probability == pytest.approx(root, rel=1e-9)
    assert result.response_time.p99 == pytest.approx(math.log(100) / (1 - root), rel=1e-8)


def test_the_jobs_of_a_batch_choose_their_copies_one_by_one():
    """Of two jobs, a copy gets one half of the time and both a quarter of the time."""
    many = fj.solve(queue(exp(1), 0.6, source={"batch": [0, 1]}, copies=2), "exact")
    assert_same(many, fj.solve(queue(exp(1), 0.45, source={"batch": [2 / 3, 1 / 3]}), "exact"), "nodes/S/")


@pytest.mark.parametrize("name", ["finite queue", "volumes"])
def test_a_random_copy_under_an_mmpp_has_its_share_of_each_rate(name):
    def fed(factor):
        return changed(SHAPES[name], "in", arrivals=fj.MMPP(Q=[[-1, 1], [1, -1]], rates=[0.1 * factor, 2 * factor]))

    assert_same(fj.solve(changed(fed(50), "S", copies=50), "exact"), fj.solve(fed(1), "exact"), "nodes/S/")


@pytest.mark.parametrize("balance", BALANCES)
def test_ten_thousand_delays_answer_like_the_largest_of_their_times(balance):
    result = fj.solve(shards(10_000, balance=balance))
    assert result.accuracy == "exact"
    assert result.response_time.p99 == pytest.approx(-math.log(1 - 0.99**1e-4))
    shard = result.nodes["S0"]
    assert (shard.throughput, shard.mean_count, shard.count_pmf[0]) == pytest.approx((0.5, 0.5, math.exp(-0.5)))


@pytest.mark.parametrize(
    ("count", "balance", "is_poisson"),
    [(1, "random", True), (3, "round_robin", True), (1, "round_robin", False), (5, "random", False)],
)
def test_a_copy_s_count_is_given_only_where_it_is_poisson(count, balance, is_poisson):
    shard = fj.solve(shards(4, count, balance=balance), "exact").nodes["S0"]
    assert shard.mean_count == pytest.approx(count / 8)
    assert shard.count_std == (pytest.approx(math.sqrt(count / 8)) if is_poisson else None)
    assert (shard.count_pmf is not None) == is_poisson


def test_fragments_that_choose_again_may_meet():
    model = shards(3)
    retries = [fj.Edge("S0", "S0", probability=0.5), fj.Edge("S0", "J", probability=0.5)]
    model = replace(model, edges=[*(edge for edge in model.edges if edge.from_ != "S0"), *retries])
    assert fj.solve(model, "exact").nodes["S0"].count_pmf is None


def test_volumes_are_not_guessed_for_copies_taken_in_turn():
    result = fj.solve(changed(SHAPES["volumes"], "S", copies=2, balance="round_robin"), "exact")
    assert (result.nodes["S"].count_std, result.nodes["S"].volume_std) == (None, None)
    assert "Only a simulation gives the volumes" in result.warnings[0]


def test_the_nodes_of_a_copied_group_have_the_figures_of_one_copy():
    alone = SHAPES["fork of delays"]
    group = fj.Group("G", ["F", "S", "T", "J"])
    many = fj.solve(replace(faster(alone, 7), groups=[replace(group, copies=7)]))
    one = fj.solve(replace(alone, groups=[group]))
    for prefix in ("nodes/F/", "nodes/S/", "nodes/J/", "groups/G/"):
        assert_same(many, one, prefix)


def test_copies_between_two_queues_let_jobs_overtake():
    stations = [fj.Station(name, exp(2)) for name in "ABC"]
    for copied, has_percentiles in (("A", True), ("B", False), ("C", True)):
        result = fj.solve(changed(line(*stations), copied, copies=2), "exact")
        assert result.response_time.mean == pytest.approx(2 + 1 / 1.5)
        assert (result.response_time.p99 is not None) == has_percentiles
    whole = fj.solve(line(*stations, rate=2, groups=[fj.Group("G", ["A", "B", "C"], copies=2)]), "exact")
    assert_same(whole, fj.solve(line(*stations), "exact"), "response_time/")


@pytest.mark.parametrize(("balance", "words"), [("round_robin", "taken in turn"), ("two_choices", "by their load")])
def test_queues_that_are_not_chosen_at_random_are_refused_by_name(balance, words):
    for shape in ("queue", "tandem", "closed"):
        reasons = refusals(compile_network(changed(SHAPES[shape], "S", copies=2, balance=balance)))
        assert f"{words} ('S')" in " ".join(reasons["exact"])
        assert reasons["load-dependent"]
    before = line(delay("D", exp(1), copies=2, balance=balance), fj.Station("S", exp(2)))
    assert fj.solve(before, "exact").response_time.mean == pytest.approx(2)


@pytest.mark.parametrize("by_means", [True, False], ids=["mean values", "convolution"])
def test_closed_copies_are_the_stations_drawn_one_by_one(by_means, monkeypatch):
    if not by_means:
        monkeypatch.setattr(mean_values, "seconds", lambda *_: 2 * closed_solver.MOST_SECONDS)
    common = [delay("T", exp(1)), fj.Station("P", exp(1), servers=2)]
    server = fj.Station("S", exp(0.5), discipline="ps", service_by_class={"b": exp(2)})
    many = fj.solve(closed([*common, replace(server, copies=3)], ["TP", "PS", "ST"], a=4, b=2), "exact")
    edges = ["TP", *(("P", name, {"probability": 1 / 3}) for name in "XYZ"), "XT", "YT", "ZT"]
    drawn = fj.solve(closed([*common, *(replace(server, id=name) for name in "XYZ")], edges, a=4, b=2), "exact")
    assert ("mean value analysis" in many.solver) == by_means
    assert_same(many, drawn, "nodes/S/", "nodes/X/")
    assert_same(many, drawn, "classes/")


def test_the_closed_algorithms_agree_on_ten_thousand_copies(monkeypatch):
    model = closed([delay("T", exp(1)), fj.Station("S", exp(0.1), copies=10_000)], ["TS", "ST"], a=1500)
    by_means = fj.solve(model, "exact")
    monkeypatch.setattr(mean_values, "seconds", lambda *_: 2 * closed_solver.MOST_SECONDS)
    by_convolution = fj.solve(model, "exact")
    assert by_means.solver != by_convolution.solver
    assert_same(by_means, by_convolution, "nodes/S/")


def test_closed_copies_of_several_servers_are_refused():
    with pytest.raises(fj.MethodError, match=r"not of several servers \('S'\)"):
        fj.solve(changed(SHAPES["closed"], "S", copies=2, servers=2), "exact")


def test_the_approximation_takes_copies_and_warns_only_if_siblings_can_meet():
    many = fj.solve(shards(3, servers=1), "load-dependent")
    drawn = fj.solve(fan_out(*[exp(1)] * 3, rate=0.5, servers=1), "load-dependent")
    assert_same(many, drawn, "nodes/S0/")
    assert_same(many, drawn, "response_time/")
    assert many.warnings == drawn.warnings
    assert "behind each other at 'S0'" in fj.solve(shards(3, 4, servers=1), "load-dependent").warnings[1]


def test_the_explicit_chains_take_copies():
    form = fj.phase_type_form(shards(50))
    assert (form.order, form.mean) == (50, pytest.approx(sum(1 / n for n in range(1, 51))))
    assert fj.phase_type_form(queue(exp(1), 8, copies=10)).mean == pytest.approx(5)
    found = fj.placement_network(shards(3))
    assert [str(placement) for placement in found.placements] == ["3 × S0", "2 × S0", "S0"]
    for ask in (lambda: found.count_pmf("S0"), lambda: found.probability({"S0": 1})):
        with pytest.raises(fj.MethodError, match="'S0' has copies"):
            ask()


def test_weights_are_optimised_for_the_load_of_one_copy():
    model = changed(weighted([2, 3], 6), "S0", copies=2)
    model = replace(model, edges=[replace(e, count="all") if e.to == "S0" else e for e in model.edges])
    many, drawn = fj.optimize(model), fj.optimize(weighted([2, 2, 3], 6))
    assert many.after == pytest.approx(drawn.after, rel=1e-6)
    assert many.weights["F"]["S0"] == pytest.approx(drawn.weights["F"]["S0"], abs=1e-3)


def test_a_delay_that_is_not_copied_keeps_its_counts_behind_copies():
    def model(copies):
        nodes = [fj.Divider("F", "J"), delay("A", exp(1), copies=copies), delay("B", exp(2)), fj.Integrator("J")]
        return network(nodes, [("in", "F"), ("F", "A", {"count": 2}), ("A", "B"), ("B", "J"), ("J", "out")])

    assert_same(fj.solve(model(2)), fj.solve(model(1)), "nodes/B/")
