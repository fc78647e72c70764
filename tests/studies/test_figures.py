"""Any figure of any class, node or group, and any percentile, wherever a figure is named."""

import math
import pickle
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats.versions import version_of
from forkjoin_studio.model.parameter_words import parameter_words
from forkjoin_studio.model.parameters import parameters
from forkjoin_studio.probability.queues.waiting import erlang_c
from forkjoin_studio.results.catalogue import figure_words, listed_figures
from forkjoin_studio.results.paths import TIMES, full_path
from forkjoin_studio.results.tables import tables_of
from forkjoin_studio.studies.proposals import proposed_values
from tests.networks import delay, exp, line, network, queue, shards, two_classes, weighted


def wait_percentile(servers, rate, level):
    """Of M/M/c with a mean service time of 1."""
    return max(math.log(erlang_c(servers, rate / servers) / (1 - level)), 0) / (servers - rate)


def assert_within(result, expected):
    """Each figure lies within two half-widths of the truth, and its half-width is under a fifth of it."""
    for name, truth in expected.items():
        value, half_width = result.figure(name)
        assert abs(value - truth) <= 2 * half_width <= 0.4 * truth, name


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("p80", "response_time/p80"),
        ("p99.99", "response_time/p9999"),
        ("p05", "response_time/p5"),
        ("classes/a/b/p99.9", "classes/a/b/response_time/p999"),
        ("nodes/eu/db/waiting_time/p99.5", "nodes/eu/db/waiting_time/p995"),
        ("nodes/waiting_time/mean", "nodes/waiting_time/response_time/mean"),
        ("nodes/my_response_time/p99", "nodes/my_response_time/response_time/p99"),
        ("nodes/F/last_to_arrive/p1", "nodes/F/last_to_arrive/p1"),
        ("nodes/S/classes/hi/loss", "nodes/S/classes/hi/loss_probability"),
        ("groups/G/loss", "groups/G/failure_probability"),
    ],
)
def test_short_names(name, path):
    assert full_path(name) == full_path(path) == path


def test_a_percentile_of_a_node_whose_name_has_slashes():
    model = line(fj.Station("eu", exp(9)), fj.Station("eu/db", exp(1), servers=3), rate=2)
    name = "nodes/eu/db/waiting_time/p85"
    result = fj.solve(model, "simulation", figures=[name], jobs=300_000, seed=1)
    assert_within(result, {name: wait_percentile(3, 2, 0.85), "nodes/eu/p12.5": -math.log(0.875) / 7})
    data = result.to_dict([name])
    given = [part["nodes"]["eu/db"]["waiting_time"]["p85"] for part in (data, data["half_width"])]
    assert given == list(pickle.loads(pickle.dumps(result)).figure(name))


def test_an_exact_percentile_is_covered_by_the_error_bound():
    result = fj.solve(queue(exp(1), 0.5), figures=["p999999"])
    value, half_width = result.figure("p999999")
    assert (value, half_width) == (pytest.approx(2 * math.log(1e6), rel=result.error_bound + 1e-9), None)
    model = line(delay("A", fj.Lognormal(mean=1, cv=1)), delay("B", fj.Uniform(0, 1)))
    usual, far = fj.solve(model), fj.solve(model, figures=["p99.9999999999"])
    assert far.error_bound > usual.error_bound
    assert fj.solve(queue(fj.Deterministic(1), 0.5)).response_time.percentile(1 - 1e-15) is None


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("p100", "no figure 'p100'"),
        ("nodes/Z/utilization", "there is no nodes/Z. Did you mean 'nodes/S/utilization'"),
        ("nodes/S/utilisation", "Did you mean 'nodes/S/utilization'"),
        ("nodes/S/waiting_time", "Did you mean 'nodes/S/waiting_time/"),
        ("nodes/S/classes/hi/throughput", "there is no nodes/S/classes/hi"),
        ("groups/S/p99", "there is no groups/S"),
    ],
)
def test_a_figure_that_cannot_exist_is_refused_before_any_run(name, words):
    model, study = queue(exp(1), 0.5), fj.Study("s", [fj.Axis("S/servers", [1])], figure=name)
    for ask in (
        lambda: fj.solve(model, figures=[name]),
        lambda: fj.sweep(model, study),
        lambda: fj.size(model, "S/servers", f"{name}<=1"),
    ):
        with pytest.raises(fj.ForkJoinError, match=words):
            ask()


def test_a_study_keeps_its_percentile_with_the_half_width():
    name = "nodes/S/waiting_time/p80"
    study = fj.Study("s", [fj.Axis("S/servers", [5, 6])], methods=["auto", "simulation"], figure=name)
    points = fj.sweep(queue(exp(1), 4), study).points
    for exact, simulated in zip(points[::2], points[1::2], strict=True):
        truth = wait_percentile(int(exact.values[0]), 4, 0.8)
        assert (exact.accuracy, exact.figures[name]) == ("exact", pytest.approx(truth))
        assert abs(simulated.figures[name] - truth) <= 2 * simulated.half_widths[name] < 0.5 * truth
        assert "response_time/p99" in exact.figures


@pytest.mark.parametrize("start", [1, 12, 90])
def test_the_fewest_servers_for_a_service_level(start):
    fewest = next(c for c in range(11, 99) if wait_percentile(c, 10, 0.8) <= 0.1)
    found = fj.size(queue(exp(1), 10, servers=start), "S/servers", "nodes/S/waiting_time/p80<=0.1")
    assert (found.value, found.accuracy) == (fewest, "exact")


def test_auto_simulates_for_a_figure_that_the_exact_solution_lacks():
    """Two delays in a row hold a Poisson number, but no solver gives the volume of a network."""
    source = fj.Source("in", fj.Poisson(2), volume=fj.Deterministic(3))
    model = network([source, delay("A", exp(1)), delay("B", exp(2))], [("in", "A"), ("A", "B"), ("B", "out")])
    name = "nodes/B/mean_volume"
    assert fj.solve(model).accuracy == "exact"
    result = fj.solve(model, figures=[name], jobs=50_000, seed=1)
    assert_within(result, {name: 3})
    assert "so `auto` simulated" in result.warnings[-1]
    [point] = fj.sweep(model, fj.Study("s", [fj.Axis("in/arrivals/rate", [4])], figure=name, jobs=50_000)).points
    assert point.figures[name] == pytest.approx(6, abs=2 * point.half_widths[name])
    found = fj.size(model, "in/arrivals/rate", f"{name}<=6", jobs=20_000)
    assert (found.accuracy, found.value) == ("simulated", pytest.approx(4, rel=0.1))


def test_a_rare_wait_needs_a_long_simulation():
    found = fj.size(
        queue(exp(1), 1, servers=3), "S/servers", "nodes/S/wait_probability<=2e-3", "simulation", jobs=20_000
    )
    assert "So few jobs wait" in found.unsettled_reason


def test_the_optimiser_takes_any_percentile_and_any_figure():
    model = weighted([3, 1], 1, [0.5, 0.5])
    best = fj.optimize(model, "p80")
    assert best.after == fj.solve(best.network).response_time.p80 < best.before
    for step in (-0.02, 0.02):
        moved = fj.with_parameter(best.network, "F->S0/weight", min(best.weights["F"]["S0"] + step, 1))
        assert fj.solve(moved).response_time.p80 >= best.after * (1 - 1e-9)
    # The divider is the whole network here, so that the general search must find the same.
    assert fj.optimize(model, "nodes/F/p80").after == pytest.approx(best.after, rel=1e-4)
    with pytest.raises(fj.MethodError, match="no finite 'nodes/F/utilization'"):
        fj.optimize(model, "nodes/F/utilization")


def test_replications_pool_waits_classes_and_groups():
    """The waits by class are Cobham's."""
    model = replace(two_classes(), groups=[fj.Group("G", ["S"])])
    result = fj.replicate(model, 8, jobs=600_000, seed=1)
    expected = {"nodes/S/classes/hi/mean_waiting_time": 1, "nodes/S/classes/lo/mean_waiting_time": 10 / 3}
    assert_within(result, expected | {"nodes/S/wait_probability": 0.7, "groups/G/mean": 10 / 3})
    station = result.nodes["S"]
    assert station.wait_probability == pytest.approx(station.waiting_time.distribution.sf(0), rel=1e-3)
    assert station.mean_response_time == pytest.approx(station.response_time.mean)


def test_replications_pool_any_percentile_of_a_copy():
    model = line(fj.Station("S", exp(1), copies=4), delay("D", exp(1)), rate=2)
    result = fj.replicate(model, 6, jobs=300_000, seed=1)
    assert_within(result, {"nodes/S/waiting_time/p85": wait_percentile(1, 0.5, 0.85), "nodes/S/throughput": 0.5})
    assert (result.copies, result.figure("nodes/D/waiting_time/p85")) == ({"S": 4}, (0, 0))


def test_replications_that_see_no_wait_or_no_visit():
    edges = [("in", "S"), ("S", "out", {"probability": 0.998}), ("S", "rare", {"probability": 0.002}), ("rare", "out")]
    model = network([fj.Station("S", exp(1), servers=30), delay("rare", fj.Deterministic(2))], edges)
    result = fj.replicate(model, 20, jobs=10_000, seed=1)
    value, half_width = result.figure("nodes/S/wait_probability")
    assert (value, half_width >= 2.9 / 10_000) == (0, True)
    assert result.nodes["rare"].mean_response_time == result.nodes["rare"].response_time.mean == pytest.approx(2)


def corners(result, model):
    return {grid.heading[0]: grid for grid in tables_of(result, model) if grid.rows}


def test_a_plain_queue_gains_only_one_row_of_waits():
    model = queue(exp(1), 0.5)
    tables = corners(fj.solve(model), model)
    assert list(tables) == ["response time", "", "node", "waiting time"]
    [row] = tables["waiting time"].rows
    cells = dict(zip(tables["waiting time"].heading, row, strict=True))
    assert [cells[key] for key in ("chance of waiting", "mean", "p99")] == ["0.5", "1", f"{2 * math.log(50):.6g}"]
    assert not any("p99" in title or "wait " in title for title in tables["node"].heading)
    assert "waiting time" not in corners(fj.solve(line(delay("D", exp(1)))), model)


def test_tables_show_classes_groups_and_copies():
    model = replace(two_classes(), groups=[fj.Group("G", ["S"], copies=3)])
    result = fj.solve(model, "simulation", jobs=20_000, seed=1)
    tables = corners(result, model)
    assert [row[0] for row in tables["station and class"].rows] == [f"S (one of 3), class {c}" for c in ("hi", "lo")]
    assert tables["group"].rows[0][0] == "G (one of 3)"
    assert all("±" in cell for cell in tables["group"].rows[0][1:])
    assert "those of one copy" in result._repr_html_()


def test_a_simulation_gives_every_figure_that_the_window_lists():
    for model in (replace(two_classes(), groups=[fj.Group("G", ["S"])]), shards(3)):
        names = [f"{path}/p80" if path.key in TIMES else str(path) for path in listed_figures(model)]
        result = fj.solve(model, "simulation", figures=names, jobs=20_000, seed=1)
        assert len(names) > 10
        assert all(math.isfinite(result.figure(name).half_width) for name in names)


@pytest.mark.parametrize(("name", "version"), [("p99.9", 1), ("p99.99", 2), ("p80", 2), ("nodes/S/p99", 2)])
def test_a_saved_figure_decides_the_version_however_it_is_spelled(name, version):
    model = replace(queue(exp(1), 0.5), studies=[fj.Study("s", [fj.Axis("S/servers", [1])], figure=name)])
    assert version_of(model) == version


def test_plain_words():
    assert figure_words("nodes/eu/db/waiting_time/p9999", "s") == "eu/db: p99.99 of the waiting time (s)"
    assert figure_words("nodes/S/classes/hi/loss", "s") == "S, class hi: chance of loss"
    assert parameter_words(shards(3), "F->shard/count") == "F → shard: fragments"
    bursty = queue(exp(9), fj.MMPP(Q=[[-1, 1], [1, -1]], rates=[0.1, 2]))
    assert parameter_words(bursty, "in/arrivals/Q/0/1") == "in: arrivals, Q, row 1, column 2"
    for model in map(fj.load_example, fj.example_names()):
        words = [parameter_words(model, parameter.path) for parameter in parameters(model)]
        assert len(set(words)) == len(words)


@pytest.mark.parametrize(
    ("model", "path", "values"),
    [
        (shards(50), "shards", [5, 10, 20, 50, 100]),
        (shards(50, rate=28), "shards", [30, 40, 50, 60, 70, 80, 90, 100]),
        (fj.load_example("retry-storm"), "call/retries", [0, 1, 2, 3, 4, 5, 6, 7, 8]),
        (shards(3), "shards", [1, 2, 3, 4, 5, 6, 7, 8]),
        (queue(exp(1), 96, servers=100), "S/servers", [98, 100, 102, 104, 106, 108, 110, 112, 114]),
    ],
)
def test_proposed_whole_numbers_are_round_and_not_overloaded(model, path, values):
    assert proposed_values(model, path) == values
