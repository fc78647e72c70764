"""Timeouts, retries and fallbacks round delays, against closed forms and against the simulator."""

import math
import pickle
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.results import Request
from forkjoin_studio.results.request import Budget, TooSlow
from forkjoin_studio.solvers import timeouts
from tests.networks import OTHER_LAWS, changed, delay, exp, fan_out, line, network, series, weighted
from tests.simulation.checks import assert_agrees, assert_covers


def grouped(model, *groups):
    return replace(model, groups=groups)


def called(service, **rules):
    return grouped(series(service), fj.Group("G", ["S0"], **rules))


def exact(model):
    result = fj.solve(model, "exact")
    assert result.error_bound < 1e-6
    return result


def close(value):
    return pytest.approx(value, rel=1e-8, abs=1e-300)


def shards(count, shard, deadline=None, before=None, **merge):
    """A timeout round each of many shards, behind a delay, and a group `all` round everything."""
    nodes = [delay("front", before or fj.Deterministic(0)), fj.Divider("F", "J"), delay("S", exp(1))]
    edges = [("in", "front"), ("front", "F"), ("F", "S", {"count": "all"}), ("S", "J"), ("J", "out")]
    groups = [fj.Group("shard", ["S"], copies=count, **shard)]
    groups.append(fj.Group("all", ["front", "F", "shard", "J"], **(deadline or {})))
    return network([*nodes, fj.Integrator("J", **merge)], edges, groups=groups)


@pytest.mark.parametrize("cancel", [False, True])
def test_retries_are_a_mixture_of_shifted_truncated_exponentials(cancel):
    result = exact(
        called(exp(1), timeout=1.5, retries=2, backoff=fj.Deterministic(0.5), backoff_factor=2, cancel=cancel)
    )
    late, starts = math.exp(-1.5), np.array([0, 2, 4.5])
    weights, own = late ** np.arange(3), 1 - 1.5 * late / (1 - late)
    assert result.response_time.mean == close(weights @ starts / weights.sum() + own)
    assert result.response_time.distribution.sf(5.0) == close(late**2 * (math.exp(-0.5) - late) / (1 - late**3))
    assert result.failures == {"G": {"timeout": close(late**3)}}
    assert (result.loss_probability, result.throughput) == (close(late**3), close(1 - late**3))
    group, station, work = result.groups["G"], result.nodes["S0"], 1 - late if cancel else 1
    assert (group.mean_attempts, group.timeout_probability) == (close(weights.sum()), close(late))
    assert group.mean_count == station.mean_count == close(weights.sum() * work)
    assert station.wasted_work == close(1 - own * (1 - late) / work)
    assert station.mean_response_time == close(own if cancel else 1)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_leaving_at_the_instant_of_the_timeout_succeeds():
    result = exact(called(fj.Empirical([1, 2, 3, 4]), timeout=2))
    assert (result.loss_probability, result.response_time.mean) == (close(0.5), close(1.5))
    for times, limit in (([0.1, 0.2], 0.3), ([1 / 3] * 3, 1)):
        model = series(*map(fj.Deterministic, times))
        result = exact(grouped(model, fj.Group("G", [f"S{i}" for i in range(len(times))], timeout=limit)))
        assert (result.loss_probability, result.response_time.p99) == (0, close(limit))


def test_where_nothing_succeeds_there_is_no_time():
    result = fj.solve(called(fj.Deterministic(2), timeout=1, retries=1000), "exact")
    assert (result.loss_probability, result.throughput, result.response_time.mean) == (1, 0, None)
    assert result.groups["G"].mean_attempts == 1001
    assert "No job succeeds" in result.warnings[0]


def test_timeouts_that_are_never_reached_add_no_error():
    inner = called(exp(1), timeout=1)
    outer = [fj.Group(f"G{n}", [f"G{n - 1}" if n > 2 else "G"], timeout=n) for n in range(2, 51)]
    result = exact(grouped(inner, *inner.groups, *outer))
    assert result.failures == {"G": {"timeout": close(math.exp(-1))}}


def test_auto_simulates_for_wasted_work_that_is_left_out():
    model = grouped(series(exp(1), exp(1)), fj.Group("G", ["S0", "S1"], timeout=2))
    result = fj.solve(model)
    assert (result.accuracy, result.nodes["S0"].wasted_work) == ("exact", None)
    assert result.warnings == ("Only a simulation gives the wasted work at 'S0' and 'S1'.",)
    # Weighted by its work, the first visit has two stages, so the attempt has three.
    simulated = fj.solve(model, figures="nodes/S0/wasted_work", jobs=100_000, seed=1)
    assert_covers(simulated, {"nodes/S0/wasted_work": stats.gamma.sf(2, 3)})


def test_a_timeout_gives_a_heavy_tail_its_moments():
    result = exact(called(fj.Pareto(shape=0.5, minimum=1), timeout=100))
    assert (result.loss_probability, result.response_time.mean) == (close(0.1), close(10))


@pytest.mark.parametrize("count", [3, 10_000])
def test_shards_fall_back_under_a_deadline(count):
    """With a limit on each shard, the merge is at min(limit, slowest), after an exponential delay."""
    limit = math.log(count) + 0.5
    result = exact(shards(count, {"timeout": limit, "fallback": "J"}, {"timeout": limit + 1}, exp(2)))

    def cdf(t):
        def merged(u):
            return 2 * math.exp(-2 * (t - u)) * (1 if u >= limit else (-math.expm1(-u)) ** count)

        return integrate.quad(merged, 0, t, points=[min(limit, t)], epsabs=0, epsrel=1e-12)[0]

    assert result.failures == {"all": {"timeout": close(1 - cdf(limit + 1))}}
    assert cdf(result.response_time.p99) == close(0.99 * cdf(limit + 1))
    assert result.groups["shard"].failure_probability == close(math.exp(-limit))


def test_a_fallback_at_the_deadline_is_in_time():
    result = exact(shards(4, {"timeout": 1, "fallback": "J"}, {"timeout": 1}))
    assert result.loss_probability == 0
    assert result.response_time.distribution.atoms.masses == close([1 - (1 - math.exp(-1)) ** 4])


@pytest.mark.parametrize(
    ("count", "required", "limit"), [(5, 3, 1), (5, 5, 2), (5, 1, 0.1), (1000, 900, 2.2), (9, 8, 0.1)]
)
def test_a_quorum_of_fragments_that_can_fail(count, required, limit):
    result = exact(shards(count, {"timeout": limit}, required=required))

    def merged(t):
        return stats.binom.sf(required - 1, count, -math.expm1(-t))

    assert (result.throughput, result.loss_probability) == (close(merged(limit)), close(1 - merged(limit)))
    assert merged(result.response_time.p90) == pytest.approx(0.9 * merged(limit), rel=1e-7)
    mean = integrate.quad(lambda t: 1 - merged(t) / merged(limit), 0, limit, epsrel=1e-11, limit=200)[0]
    assert result.response_time.mean == close(mean)


def test_the_far_tail_of_a_quorum_keeps_its_digits():
    """One of two must succeed. Each is lost at a gate with probability ½, and otherwise takes an exponential time."""
    nodes = [
        fj.Divider("F", "J"),
        delay("gate", fj.Empirical([0, 9])),
        delay("S", exp(1)),
        fj.Integrator("J", required=1),
    ]
    edges = [("in", "F"), ("F", "gate", {"count": 2}), ("gate", "S"), ("S", "J"), ("J", "out")]
    result = exact(network(nodes, edges, groups=[fj.Group("G", ["gate"], timeout=1)]))
    assert result.response_time.distribution.sf(35.0) == pytest.approx(math.exp(-35) * 2 / 3, rel=1e-4)


@pytest.mark.parametrize("backoff", [None, exp(2)])
def test_a_thousand_retries(backoff):
    result = fj.solve(called(exp(1), timeout=0.01, retries=1000, backoff=backoff))
    late, tries = math.exp(-0.01), np.arange(1001)
    retries = late**tries @ tries / (late**tries).sum()
    mean = retries * (0.51 if backoff else 0.01) + 1 - 0.01 * late / (1 - late)
    assert (result.accuracy, result.loss_probability) == ("exact", close(late**1001))
    assert result.response_time.mean == close(mean)


def test_retries_one_by_one_are_charged_to_the_budget():
    model = called(exp(1), timeout=0.01, retries=1000, backoff=fj.Uniform(0, 1), backoff_factor=1.001)
    with pytest.raises(TooSlow):
        timeouts.SOLVER.run(compile_network(model), Request(budget=Budget(0.3)))


def test_rare_retries_of_a_growing_backoff_count_in_the_deviation():
    model = called(
        fj.Empirical([1, 1, 1, 1, 1, 9]), timeout=1, retries=1000, backoff=fj.Deterministic(1), backoff_factor=2
    )
    tries = np.arange(300)
    weights, times = 5 / 6 * 6.0**-tries, tries + 2.0**tries
    assert exact(model).response_time.std == close(math.sqrt(weights @ times**2 - (weights @ times) ** 2))
    with pytest.raises(fj.MethodError, match="backoff of 'G' grows so fast"):
        fj.solve(changed(model, "S0", service=fj.Empirical([1, 9])), "exact")


def two_branches(first, second, before=None, **deadline):
    nodes = [fj.Divider("F", "J"), delay("A", exp(1)), delay("B", exp(1)), fj.Integrator("J")]
    nodes += [delay(name, before or fj.Deterministic(0)) for name in "ab"]
    edges = [("in", "F"), ("F", "a"), ("F", "b"), "aA", "bB", "AJ", "BJ", ("J", "out")]
    groups = [fj.Group("GA", ["A"], timeout=first), fj.Group("GB", ["B"], timeout=second)]
    return network(nodes, edges, groups=[*groups, fj.Group("all", ["F", "a", "b", "GA", "GB", "J"], **deadline)])


def test_a_merge_fails_from_the_cause_that_comes_first():
    a, b = math.exp(-1), math.exp(-2)
    assert exact(two_branches(1, 2)).failures == {"GA": {"timeout": close(a)}, "GB": {"timeout": close((1 - a) * b)}}
    # After exponential delays, B's timeout comes first if A's delay is longer by more than 1.
    overtaken = math.exp(-1) / 2
    failures = exact(two_branches(1, 2, exp(1))).failures
    assert failures["GA"]["timeout"] == close(a * (1 - b * overtaken))
    assert failures["GB"]["timeout"] == close(b * (1 - a * (1 - overtaken)))


def test_causes_that_tie_are_left_out():
    result = exact(two_branches(1, 1))
    assert (result.loss_probability, result.failures) == (close(1 - (1 - math.exp(-1)) ** 2), {})
    assert "same instant" in result.warnings[0]


def test_what_cancellation_changes_is_left_out():
    result = exact(shards(3, {"timeout": 1, "fallback": "J"}, {"timeout": 1.2, "cancel": True}, exp(3)))
    assert (list(result.nodes), list(result.groups)) == (["in", "out"], ["all"])
    assert "Cancellation changes the flows through 'front', 'S'" in result.warnings[0]


def test_shapes_that_are_refused():
    always_back = network(
        [delay("S", fj.Deterministic(2)), delay("T", exp(1))],
        [("in", "S"), ("S", "out"), "TS"],
        groups=[fj.Group("G", ["S"], timeout=1, fallback="T")],
    )
    instant = called(fj.Empirical([0, 5]), timeout=1, retries=1)
    for model, words in [
        (always_back, "Calls to 'G' fail and come back for ever"),
        (grouped(instant, *instant.groups, fj.Group("H", ["G"], timeout=1)), r"retries that can take no time \('G'\)"),
        (called(exp(1), timeout=1, capacity=2), r"limits on a group's capacity \('G'\)"),
    ]:
        with pytest.raises(fj.MethodError, match=words):
            fj.solve(model, "exact")


def test_other_analyses_refuse_by_name():
    model = grouped(weighted([2, 3], 1), fj.Group("G", ["S0"], timeout=1))
    for analysis in (fj.phase_type_form, fj.placement_network, lambda m: fj.solve(m, "load-dependent")):
        with pytest.raises(fj.MethodError, match=r"timeouts \('G'\)"):
            analysis(model)


def test_a_comparison_shows_the_failures():
    found = fj.compare(called(exp(1), timeout=1), jobs=100_000, seed=1)
    [agreement] = found.methods
    assert abs(agreement.errors["loss_probability"]) < 0.03
    assert "timeouts" in found.refused["load-dependent"][0]
    assert any(row[0] == "share that fails" and row[2].startswith("0.367") for row in found.table().rows)


def exits_and_classes():
    nodes = [delay("S", exp(1), service_by_class={"b": fj.Uniform(0, 2)}), delay("T", exp(2)), delay("U", exp(3))]
    nodes += [
        fj.Source("in", fj.Poisson(1), class_="a"),
        fj.Source("more", fj.Poisson(1), class_="b"),
        fj.Sink("other"),
    ]
    edges = [("in", "S"), ("more", "S"), ("S", "T", {"probability": 0.5, "becomes": "b"}), ("T", "other"), ("U", "out")]
    edges += [("S", "U", {"probability": 0.3}), ("S", "S", {"probability": 0.2})]
    groups = [fj.Group("G", ["S", "T"], timeout=1.2, retries=1, backoff=exp(3))]
    return network(nodes, edges, classes=[fj.JobClass("a"), fj.JobClass("b")], groups=groups)


SHAPES = {
    "exits and classes": exits_and_classes(),
    "causes under a deadline": two_branches(0.8, 1.2, exp(2), timeout=1.6, retries=1),
    "a quorum that cancels": shards(
        4, {"timeout": 0.7, "retries": 1}, {"timeout": 1.5}, exp(4), required=3, cancel=True
    ),
    "random counts": grouped(
        fan_out((exp(1), {"random_count": [0.5, 0.5], "probability": 0.7}), fj.Uniform(0, 1)),
        fj.Group("G", ["S0"], timeout=1.5),
        fj.Group("H", ["F", "G", "S1", "J"], retries=1, backoff=fj.Deterministic(0.2)),
    ),
    "a fragment outside its parent's group": grouped(
        fan_out(exp(1), exp(2)), fj.Group("G", ["F", "S1", "J"], timeout=1.5), fj.Group("H", ["S0"], timeout=1)
    ),
    "a fallback that comes back": network(
        [delay("S", exp(1)), delay("T", exp(2))],
        [("in", "S"), ("S", "out"), "TS"],
        groups=[fj.Group("G", ["S"], timeout=1, fallback="T", cancel=True), fj.Group("P", ["T"])],
    ),
    "ties of nested timeouts": grouped(
        line(delay("S", fj.Empirical([0.5, 1, 1, 3, 3]))),
        fj.Group("G", ["S"], timeout=1, retries=2),
        fj.Group("H", ["G"], timeout=2, retries=1),
    ),
}


@pytest.mark.parametrize("name", SHAPES)
def test_the_simulator_agrees(name):
    assert assert_agrees(SHAPES[name], jobs=100_000).error_bound < 1e-6


def random_calls(seed):
    """Tandems, choices and forks, nested in groups with random rules."""
    draw, nodes, edges, groups = random.Random(seed), [], [], []

    def part(depth, after):
        """Returns its first node, and its outermost members."""
        name, kind = f"N{len(nodes)}", draw.choice(["tandem", "fork", "choice"]) if depth else "delay"
        if kind == "fork":
            nodes.extend([fj.Divider(name, f"J{name}"), fj.Integrator(f"J{name}", required=draw.choice([None, 2]))])
            inner = [part(depth - 1, f"J{name}") for _ in range(2)]
            edges.extend([(name, inner[0][0], {"count": 2}), (name, inner[1][0]), (f"J{name}", after)])
            members = [name, f"J{name}", *inner[0][1], *inner[1][1]]
        else:
            nodes.append(delay(name, draw.choice([exp(2), *OTHER_LAWS[:5], fj.Empirical([0.1, 0.7, 1.2])])))
            inner = [part(depth - 1, after) for _ in range({"delay": 0, "tandem": 1, "choice": 2}[kind])]
            edges.extend([(name, first, {"probability": 1 / len(inner)}) for first, _ in inner] or [(name, after)])
            members = [name, *(member for _, own in inner for member in own)]
        if draw.random() < 0.3 and depth < 2:
            return name, members
        rules = {"timeout": draw.choice([0.7, 1]) * (depth + 1), "cancel": draw.random() < 0.3}
        rules |= draw.choice([{}, {"retries": 1}, {"retries": 2, "backoff": exp(5), "backoff_factor": 2}])
        groups.append(fj.Group(f"G{name}", members, fallback=draw.choice([None, None, after]), **rules))
        return name, [f"G{name}"]

    edges.append(("in", part(2, "out")[0]))
    return network(nodes, edges, groups=groups)


@pytest.mark.parametrize("seed", range(6))
def test_the_simulator_agrees_on_random_models(seed):
    assert assert_agrees(random_calls(seed), jobs=100_000).error_bound < 1e-6
