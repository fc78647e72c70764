"""A run that is too short for what its model declares says so, or its intervals reach the truth."""

import re
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.simulation.long_run import theory
from forkjoin_studio.simulation.rare.widening import MARGIN
from tests.networks import changed, delay, exp, fan_out, has_long_run, line, network, queue, series
from tests.simulation.checks import simulate


def stalling(chance, mean):
    return fj.Hyperexponential(probabilities=[1 - chance, chance], rates=[1, 1 / mean])


def doubt(result):
    assert not result.run.settled
    return next(warning for warning in result.warnings if warning.startswith("The run has not settled"))


def jobs_advised(result):
    return int(re.search(r"takes about ([\d,]+) jobs", doubt(result))[1].replace(",", ""))


def reaches(result, truth, figure="mean"):
    """Within two half-widths, which a sound interval misses about once in a thousand times."""
    return abs(getattr(result.response_time, figure) - truth) <= 2 * getattr(result.half_width.response_time, figure)


def detour(chance, *stations):
    """Nearly all jobs pass S alone. The others go through the stations first."""
    names = [station.id for station in stations]
    edges = [("in", "S", {"probability": 1 - chance}), ("in", names[0], {"probability": chance}), ("S", "out")]
    return network([fj.Station("S", exp(1)), *stations], edges + list(zip(names, [*names[1:], "S"], strict=True)), 0.5)


def rare_class():
    arrivals = fj.MMAP(D0=[[-0.5000001]], D={"usual": [[0.5]], "backup": [[1e-7]]})
    classes = [fj.JobClass("usual"), fj.JobClass("backup")]
    return queue(exp(1), arrivals, classes=classes, service_by_class={"backup": fj.Deterministic(1e4)})


def closed():
    nodes = [delay("think", exp(0.1)), fj.Station("S", exp(1)), fj.Station("disk", fj.Deterministic(1e7))]
    edges = [fj.Edge("think", "S"), fj.Edge("disk", "think")]
    edges += [fj.Edge("S", "think", probability=1 - 1e-7), fj.Edge("S", "disk", probability=1e-7)]
    return fj.Network(nodes=nodes, edges=edges, classes=[fj.JobClass("users", population=5, reference="think")])


def rare_loop():
    edges = [("in", "S", {"probability": 1 - 1e-7}), ("in", "again", {"probability": 1e-7}), ("S", "out")]
    edges += [("again", "again", {"probability": 1 - 1e-7}), ("again", "out", {"probability": 1e-7})]
    return network([delay("S", exp(1)), delay("again", exp(1))], edges)


TWO_PHASE_BURST = fj.MMPP(Q=[[-1e-8, 1e-8, 0], [0, -1, 1], [2e-4, 1, -1.0002]], rates=[0.5, 0, 6])

TOO_RARE = {
    "phase": (fan_out(stalling(1e-5, 3000), exp(1), rate=0.5, servers=1), "services at 'S0'"),
    "sample": (queue(fj.Empirical([1] * 199_999 + [3000]), 0.5), "services at 'S'"),
    "far tail": (queue(fj.Lognormal(mean=1, cv=20), 0.5), "services at 'S'"),
    "no queue": (series(stalling(1e-7, 1e7)), "services at 'S0'"),
    "two servers": (queue(stalling(1e-6, 1e4), 1.5, servers=2), "services at 'S'"),
    "two at once": (queue(stalling(1e-4, 2000), 0.5, servers=2), "services at 'S'"),
    "route": (detour(1e-7, delay("slow", fj.Deterministic(1e7))), "'(slow|in)'"),
    "loop": (rare_loop(), "routes out of 'in'"),
    "class": (rare_class(), "'(S|in)'"),
    "closed": (closed(), "'(S|disk)'"),
    "batch": (queue(exp(1), 0.5, source={"batch": [1 - 1e-6, *[0] * 1998, 1e-6]}), "batches from 'in'"),
    "count": (
        fan_out((exp(1), {"random_count": [1 - 1e-6, *[0] * 1998, 1e-6]}), rate=0.5, servers=1),
        "splits at 'F'",
    ),
    "burst": (queue(exp(1), TWO_PHASE_BURST), "phases of 'in'"),
    "lull": (queue(exp(2), fj.Renewal(stalling(1e-7, 1e7))), "intervals between arrivals at 'in'"),
    "volume": (queue(exp(1), 0.5, source={"volume": stalling(1e-7, 1e7)}), "volumes from 'in'"),
    "losses": (queue(stalling(1e-7, 1e6), 0.5, buffer=3), "services at 'S'"),
}


@pytest.mark.parametrize("name", TOO_RARE)
def test_what_is_too_rare_for_a_run_is_named(name):
    model, cause = TOO_RARE[name]
    result = simulate(model, 100_000)
    assert re.search(cause, doubt(result))
    assert jobs_advised(result) > 500_000


def test_the_part_that_was_not_seen_is_pollaczek_and_khinchines():
    """The stall adds 0.5 · 1e-8 · 2 · 1e10 / (2 · (1 − 0.5005)) = 100 to the mean."""
    result = simulate(queue(stalling(1e-8, 1e5), 0.5), 50_000)
    assert result.response_time.mean < 3
    assert result.half_width.response_time.mean == pytest.approx(MARGIN * 100, rel=0.05)
    assert result.half_width.nodes["S"].mean_count == pytest.approx(MARGIN * 50, rel=0.05)
    assert "add about 100 to the mean" in doubt(result)


def test_a_run_of_the_length_advised_settles_on_the_truth():
    model = queue(stalling(1e-4, 150), 0.5)
    jobs, exact = jobs_advised(simulate(model, 30_000)), fj.solve(model, "exact").response_time
    result = simulate(model, jobs)
    assert result.run.settled
    assert reaches(result, exact.mean)
    assert reaches(result, exact.p99, "p99")
    assert result.half_width.response_time.mean < 0.3 * exact.mean


@pytest.mark.parametrize("precision", [None, 0.5])
def test_a_run_with_no_given_length_goes_on_until_it_has_seen_them(precision):
    model = queue(stalling(2e-5, 300), 0.5)
    result = simulate(model, None, precision=precision)
    assert result.run.settled
    assert result.run.jobs > 5_000_000
    assert reaches(result, fj.solve(model, "exact").response_time.mean)


@pytest.mark.parametrize("precision", [None, 0.05])
def test_a_run_does_not_try_for_what_is_out_of_reach(precision):
    result = simulate(queue(stalling(1e-9, 1e5), 0.5), None, precision=precision)
    assert result.run.jobs <= 1_000_000
    assert jobs_advised(result) > 10**11


def test_an_infinite_mean_never_settles():
    assert "No run is long enough" in doubt(simulate(queue(fj.Pareto(shape=1.8, minimum=0.2), 1.0)))


def test_a_small_unseen_part_only_widens_the_interval():
    model = queue(stalling(1e-8, 3000), 0.5)
    result = simulate(model, 2_000_000)
    assert result.run.settled
    assert (
        abs(result.response_time.mean - 2.09)
        > 4 * simulate(queue(exp(1), 0.5), 2_000_000).half_width.response_time.mean
    )
    assert reaches(result, fj.solve(model, "exact").response_time.mean)


def test_replications_allow_for_what_none_of_them_saw():
    model = queue(stalling(1e-8, 3000), 0.5)
    assert reaches(
        fj.replicate(model, 4, jobs=2_000_000, seed=1, threads=1), fj.solve(model, "exact").response_time.mean
    )


def test_many_stations_together_show_a_stall_that_each_rarely_has():
    stall = fj.Empirical([1] * 199_999 + [400])
    assert not simulate(fan_out(stall, rate=0.5, servers=1), 500_000).run.settled
    assert simulate(fan_out(*[stall] * 50, rate=0.5, servers=1), 500_000).run.settled


@pytest.mark.parametrize("cancel", [False, True])
def test_a_quorum_hides_a_stall_from_the_job(cancel):
    result = simulate(fan_out(*[stalling(1e-7, 1e4)] * 2, rate=0.5, servers=1, required=1, cancel=cancel))
    assert result.run.settled
    assert result.half_width.response_time.mean < 0.05
    assert (result.half_width.nodes["S0"].mean_response_time > 5) != cancel


def test_a_quorum_hides_nothing_where_the_siblings_share_the_queue():
    assert not simulate(fan_out((stalling(1e-7, 1e4), {"count": 2}), rate=0.25, servers=1, required=1)).run.settled


def test_processor_sharing_lets_the_others_pass_a_stall():
    result = simulate(queue(stalling(1e-7, 1e4), 0.5, discipline="ps"))
    assert result.run.settled
    assert reaches(result, 1.001 / (1 - 0.5005))


def test_a_small_class_gets_its_own_allowance():
    arrivals = fj.MMAP(D0=[[-1]], D={"usual": [[0.99]], "few": [[0.01]]})
    classes = [fj.JobClass("usual"), fj.JobClass("few")]
    result = simulate(
        queue(exp(1), arrivals, classes=classes, servers="infinite", service_by_class={"few": stalling(1e-6, 1e6)})
    )
    assert result.half_width.classes["few"].response_time.mean == pytest.approx(MARGIN, rel=0.1)
    assert result.half_width.classes["usual"].response_time.mean < 0.02


def test_a_class_that_never_came_is_named():
    assert any("No job of class 'backup'" in warning for warning in simulate(rare_class(), 10_000).warnings)


def test_a_station_that_nothing_reached_is_not_called_idle_for_sure():
    widths = simulate(detour(1e-8, fj.Station("spare", exp(1))), 50_000).half_width.nodes["spare"]
    assert min(widths.arrival_rate, widths.utilization, widths.mean_count) >= 0.4e-8


@pytest.mark.parametrize("name", fj.example_names())
def test_the_examples_settle(name):
    """One with no long run has nothing to settle into, and its timeline must have nothing to warn of."""
    if has_long_run(example := fj.load_example(name)):
        result = simulate(example, 50_000)
        assert result.run.settled, result.warnings
    else:
        assert fj.timeline(example, 60, windows=10, runs=64, seed=1).warnings == ()


KNOWN = {
    "M/G/1": (queue(fj.Lognormal(mean=1, cv=2), 0.5), {"S": 3.5}),
    "M/M/2": (queue(exp(1), 1.0, servers=2), {"S": 4 / 3}),
    "sharing": (queue(fj.Deterministic(1), 0.5, discipline="ps"), {"S": 2}),
    "fan-out": (fan_out(exp(1), (exp(1), {"probability": 0.5}), rate=0.5, servers=1), {"S0": 2, "S1": 4 / 3}),
    "second in line": (line(fj.Station("A", fj.Deterministic(1)), fj.Station("B", exp(1)), rate=0.5), {"A": 1.5}),
    "two fragments": (fan_out((exp(2), {"count": 2}), rate=0.5, servers=1), {}),
    "batches": (queue(exp(4), 1.0, source={"batch": [0, 1]}), {}),
    "delay": (changed(series(exp(2)), "in", batch=[0, 1]), {"S0": 0.5}),
}


@pytest.mark.parametrize("name", KNOWN)
def test_theory_gives_the_means_of_stations_that_poisson_arrivals_reach(name):
    model, means = KNOWN[name]
    assert theory.known_means(compile_network(model)) == pytest.approx(means)


def test_a_run_that_theory_contradicts_has_not_settled(monkeypatch):
    model = queue(exp(1), 0.5)
    slower = compile_network(replace(model, nodes=changed(model, "S", service=exp(0.9)).nodes))
    means = theory.known_means(slower)
    monkeypatch.setattr(theory, "known_means", lambda network: means)
    assert "where theory gives 2.5" in doubt(simulate(model))


def test_a_rare_long_pause_is_named():
    model = queue(exp(1), 0.5, failures=fj.Failures(fj.Exponential(mean=1e7), fj.Deterministic(5000)))
    result = simulate(model, 100_000)
    assert "the longest failures of 'S'" in doubt(result)
    # Each pause delays those who come in 5,000/(1 − 0.5) by 2,500 on average.
    assert result.half_width.response_time.mean == pytest.approx(MARGIN * 1e-7 * 10_000 * 2500, rel=0.2)


def test_a_stall_under_a_lock_holds_up_the_queue_for_it():
    model = series(stalling(1e-7, 1e4))
    assert simulate(model).run.settled
    locked = replace(changed(model, "in", arrivals=fj.Poisson(0.5)), groups=[fj.Group("lock", ["S0"], capacity=1)])
    assert "services at 'S0'" in doubt(simulate(locked))


def test_a_timeout_turns_an_unseen_stall_into_unseen_failures():
    model = replace(queue(stalling(1e-8, 1e5), 0.5), groups=[fj.Group("call", ["S"], timeout=50)])
    result = simulate(model)
    assert result.run.settled
    assert result.half_width.response_time.mean < 0.1
    assert result.loss_probability == 0 < 1e-3 < result.half_width.loss_probability


@pytest.mark.parametrize(
    "settings",
    [{"control": fj.Control(accept_until=0, reject_from=20)}, {"patience": exp(0.2)}, {"buffer": 10}],
    ids=["control", "patience", "buffer"],
)
def test_a_queue_that_sheds_its_overload_settles(settings):
    result = simulate(queue(exp(0.3), 0.6, **settings), 100_000)
    assert result.warnings == ()
    assert result.half_width.response_time.mean < 0.03 * result.response_time.mean


def test_a_wait_that_is_hardly_ever_seen_has_an_interval_that_covers():
    model = queue(exp(1), 1.0, servers=8)
    truth = fj.solve(model, "exact").nodes["S"].waiting_time.mean
    for seed in range(10):
        result = simulate(model, 50_000, seed)
        assert abs(result.nodes["S"].waiting_time.mean - truth) <= result.half_width.nodes["S"].waiting_time.mean
