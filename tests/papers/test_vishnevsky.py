"""Vishnevsky and others (2023): the numbers and trends that the text of section 4 states."""

from dataclasses import replace
from math import comb

import pytest

import forkjoin_studio as fj

FIVE = "vishnevsky-five-classes"


def run(example, name, *values, **changes):
    """The saved study's points, at the given values of its axes in place of its own."""
    network = fj.load_example(example)
    [study] = (study for study in network.studies if study.name.startswith(name))
    axes = [fj.Axis(axis.parameter, own) for axis, own in zip(study.vary, values, strict=False)]
    points = fj.sweep(network, replace(study, vary=[*axes, *study.vary[len(axes) :]], **changes)).points
    assert {point.status for point in points} == {"solved"}
    return points


def order_of_generator(servers=3, buffer=2, arrival_order=5, service_order=5):
    """The formula for P in section 4.1."""

    def ways(busy):
        return sum(
            comb(r + service_order - 1, r) * comb(busy - r + service_order - 1, busy - r) for r in range(busy + 1)
        )

    return arrival_order * (sum(map(ways, range(servers))) + (buffer + 1) * (buffer + 2) // 2 * ways(servers))


@pytest.mark.parametrize(
    ("words", "keys"),
    [
        ("servers", ["servers", "buffer"]),
        ("buffer", ["buffer"]),
        ("order of the arrivals", ["arrival_order"]),
        ("order of the service", ["service_order"]),
    ],
)
def test_figure_1_has_the_sizes_of_the_papers_formula(words, keys):
    for point in run("vishnevsky-chain-size", f"Figure 1: states by {words}"):
        assert point.figures["states"] == order_of_generator(**dict(zip(keys, map(int, point.values), strict=True)))


def test_table_1_is_solved_where_the_paper_ran_out_of_memory():
    [point] = run("vishnevsky-chain-size", "Table 1", [5])
    assert point.accuracy == "exact"
    assert 0 < point.figures["loss_probability"] < 0.11, "Erlang's loss formula gives 0.11 with no waiting place."


@pytest.mark.parametrize(("axis", "value"), [("buffer", 3), ("servers", 1)])
def test_figure_2_the_simulation_is_within_one_percent(axis, value):
    exact, simulated = run("priority-queue", f"Figure 2: exact and simulated, by {axis}", [value])
    assert (exact.accuracy, simulated.accuracy) == ("exact", "simulated")
    for scope in ("", "classes/urgent/", "classes/bulk/"):
        for path in (f"{scope}response_time/mean", f"{scope}loss_probability"):
            assert simulated.figures[path] == pytest.approx(exact.figures[path], rel=0.01)


def clearly_rising(path, *points):
    bounds = [p.figures[path] + sign * p.half_widths[path] for p in points for sign in (-1, 1)]
    return bounds == sorted(bounds)


def test_figure_3_the_loss_falls_quickly_beyond_six_servers():
    five, six, seven = run(FIVE, "Figure 3: loss", [5, 6, 7], [1], jobs=100_000)
    assert clearly_rising("loss_probability", seven, six, five)
    assert five.figures["loss_probability"] > 1 / 6 > 4 * seven.figures["loss_probability"]


def test_figure_4_erlang_service_loses_least_and_takes_longest():
    # The paper's cv of 25 takes millions of jobs to tell apart, so a milder hyperexponential stands in for it.
    erlang, exponential, hyper = run(FIVE, "Figure 4: loss", [5], [0.1, 1, 3], jobs=200_000)
    assert clearly_rising("loss_probability", erlang, exponential, hyper)
    assert all(clearly_rising("response_time/mean", other, erlang) for other in (exponential, hyper))
    assert clearly_rising("nodes/node/mean_count", hyper, exponential, erlang)


def test_figure_5_the_classes_lose_alike_and_the_first_takes_under_half_as_long():
    for point in run(FIVE, "Figure 5: response time", [0.1, 1, 2], jobs=100_000):
        loss, time = (
            [point.figures[f"classes/{name}/{path}"] for name in ("C1", "C5")]
            for path in ("loss_probability", "response_time/mean")
        )
        assert loss[0] == pytest.approx(loss[1], rel=0.1)
        assert 2 < time[1] / time[0] < 3.1
