"""The numbers in service and waiting, in total, by class and jointly, against the exact chain and closed forms."""

import json
import math

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.results.catalogue import listed_for_studies
from forkjoin_studio.results.tables import tables_of
from tests.networks import exp, line, queue
from tests.simulation.checks import assert_agrees, assert_covers, on_event_loop, simulate
from tests.solvers.test_priority import ARRIVALS, JOINING, station

pytestmark = pytest.mark.kernel


def by_state(metrics):
    return {(*row.in_service.values(), *row.waiting.values()): row.probability for row in metrics.nodes["S"].occupancy}


def poisson_classes(count, rate, **settings):
    names = [f"c{number}" for number in range(count)]
    arrivals = fj.MMAP(D0=[[-rate]], D={name: [[rate / count]] for name in names})
    classes = [fj.JobClass(name, priority=rank) for rank, name in enumerate(names, 1)]
    return queue(exp(1), arrivals, classes=classes, discipline="priority", **settings)


@pytest.mark.parametrize(
    ("model", "run"),
    [
        (station(join_probability=JOINING), simulate),
        (station(discipline="fcfs", buffer=2, copies=3), simulate),
        (station(buffer=2), lambda model: fj.replicate(model, 12, jobs=200_000, seed=1, threads=1)),
    ],
    ids=["priority", "copies", "pooled"],
)
def test_the_intervals_cover_the_whole_joint_distribution(model, run):
    exact, result = by_state(fj.solve(model, "exact")), run(model)
    found, widths = by_state(result), by_state(result.half_width)
    assert list(found) == list(widths) == [state for state in exact if state in found]
    assert sum(found.values()) == pytest.approx(1)
    likely = [state for state in exact if exact[state] > 2e-4]
    errors = np.array([abs(found[state] - exact[state]) / widths[state] for state in likely])
    assert len(likely) > 30
    assert errors.max() < 3
    assert (errors < 1).mean() > 0.85
    assert np.median(errors) > 0.2


def test_the_classes_at_a_station_too_large_for_the_chain():
    """With one exponential service the total is that of M/M/c/K, and each class has its share of the servers."""
    model, total = poisson_classes(5, 39.0, servers=40, buffer=30), queue(exp(1), 39.0, servers=40, buffer=30)
    result, node = fj.solve(model, jobs=400_000, seed=1), fj.solve(total, "exact").nodes["S"]
    expected = {f"classes/c{number}/mean_in_service": 8 * node.utilization for number in range(5)}
    assert_covers(result, expected | {"nodes/S/mean_waiting": node.mean_waiting, "classes/c0/arrival_rate": 7.8})
    assert sum(own.mean_waiting for own in result.classes.values()) == pytest.approx(result.nodes["S"].mean_waiting)
    assert result.nodes["S"].occupancy is None


def test_more_classes_than_a_code_has_digits_keep_their_means():
    result = simulate(poisson_classes(32, 1.0, buffer=1), 100_000)
    assert result.nodes["S"].occupancy is None
    for name in ("mean_in_service", "mean_waiting"):
        total = sum(getattr(own, name) for own in result.classes.values())
        assert total == pytest.approx({"mean_in_service": 2 / 3, "mean_waiting": 1 / 3}[name], rel=0.03)


@pytest.mark.parametrize(
    "settings", [{"discipline": "preemptive"}, {"when_full": "push_out"}, {"patience": exp(1)}, {"when_full": "block"}]
)
def test_under_other_rules_the_joint_distribution_has_the_stations_margins(settings):
    result = simulate(station(servers=5, **settings), 20_000)
    node = result.nodes["S"]
    present = [sum(row.in_service.values()) + sum(row.waiting.values()) for row in node.occupancy]
    assert np.bincount(present, [row.probability for row in node.occupancy]) == pytest.approx(node.count_pmf)
    assert all(
        sum(row.in_service.values()) == min(count, 5) for row, count in zip(node.occupancy, present, strict=True)
    )
    for name, own in result.classes.items():
        assert sum(row.probability * row.waiting[name] for row in node.occupancy) == pytest.approx(own.mean_waiting)
        assert own.mean_in_service + own.mean_waiting == pytest.approx(node.classes[name].mean_count)


def test_one_named_class_agrees_with_the_chain():
    arrivals = fj.MMPP(Q=[[-1, 1], [2, -2]], rates=[0.2, 2])
    result = assert_agrees(queue(fj.Erlang(phases=2, mean=1), arrivals, classes=[fj.JobClass("a")], buffer=3))
    assert result.classes["a"].mean_waiting > 0.5


@pytest.mark.parametrize(
    ("model", "run", "solver"),
    [
        (queue(exp(1), 1.0, servers=2), simulate, "max-plus recursion"),
        (line(fj.Station("A", exp(2), servers=2), fj.Station("S", exp(1), servers=2), rate=1), simulate, "station by"),
        (queue(exp(1), 1.0, servers=2), on_event_loop, "discrete-event"),
        (queue(exp(1), 1.0, servers=2, discipline="lcfs_pr"), simulate, "discrete-event"),
    ],
)
def test_each_engine_gives_erlangs_number_waiting(model, run, solver):
    result = run(model)
    assert result.solver.startswith(solver)
    assert_covers(result, {"nodes/S/mean_waiting": 1 / 3})


def test_a_batch_in_service_does_not_count_as_waiting():
    """Batches of 3 leave at once, so 0, 1 and 2 wait equally long."""
    model = queue(fj.Deterministic(0.5), 1.0, servers=20, batching=fj.Batching(size=3, max_wait=1000))
    assert_covers(simulate(model, 50_000), {"nodes/S/mean_waiting": 1, "nodes/S/mean_count": 1.5})


def test_a_wait_that_was_never_seen_has_an_interval():
    result = simulate(poisson_classes(2, 1.0, servers=12, buffer=2), 10_000)
    for path in ("nodes/S/mean_waiting", "classes/c1/mean_waiting"):
        assert result.figure(path).value == 0 < result.figure(path).half_width < 0.01


@pytest.mark.parametrize(
    ("arrivals", "settings", "cv"),
    [
        (fj.Renewal(fj.Lognormal(mean=1, cv=2)), {}, 2),
        (fj.Renewal(fj.Deterministic(1)), {"copies": 4}, math.sqrt(3 / 4)),
        (fj.Renewal(fj.Deterministic(1)), {"copies": 4, "balance": "round_robin"}, None),
    ],
)
def test_the_intervals_between_arrivals_come_from_the_model(arrivals, settings, cv):
    result = simulate(queue(exp(2), arrivals, buffer=2, **settings), 2000)
    assert result.nodes["S"].arrival_cv == pytest.approx(cv)
    assert result.half_width.nodes["S"].arrival_cv == (cv and 0)


def test_plain_queues_show_none_of_it():
    classes = [fj.JobClass(name) for name in "abc"]
    for model in (queue(exp(2)), queue(exp(2), buffer=3), queue(exp(9), ARRIVALS, classes=classes)):
        result = simulate(model, 2000)
        assert result.nodes["S"].occupancy is None
        assert not {"interval cv", "number in service"} & {
            cell for grid in tables_of(result, model) for row in (grid.heading, *grid.rows) for cell in row
        }


def test_the_tables_and_json_have_them_with_intervals():
    model = station()
    result = simulate(model, 20_000)
    rows = {row[0]: row[1:] for grid in tables_of(result, model) for row in grid.rows}
    assert all("±" in cell for label in ("number in service", "number waiting") for cell in rows[label][1:])
    data = json.loads(json.dumps(result.to_dict()))
    values, widths = (part["nodes"]["S"]["occupancy"] for part in (data, data["half_width"]))
    assert [row["waiting"] for row in values] == [row["waiting"] for row in widths]


@pytest.mark.parametrize("key", ["mean_in_service", "mean_waiting"])
def test_a_study_plots_each_class_by_either_method(key):
    model, name = station(), f"classes/*/{key}"
    assert name in map(str, listed_for_studies(model))
    study = fj.Study("servers", [fj.Axis("S/servers", [3])], figure=name, methods=["exact", "simulation"], jobs=50_000)
    exact, simulated = fj.sweep(model, study).points
    for path in (name.replace("*", own) for own in "abc"):
        assert abs(simulated.figures[path] - exact.figures[path]) < 3 * simulated.half_widths[path] < 0.3
