"""Osipov (2019), through the examples and their saved studies. Of table 1, only the first column reproduces."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy

import forkjoin_studio as fj

MEAN = "response_time/mean"


def redone(example, title, **changes):
    model = fj.load_example(example)
    [study] = [study for study in model.studies if study.name.startswith(title)]
    return fj.sweep(model, replace(study, **changes), threads=1).points


def test_figure_2_the_approximate_mean_is_within_5_percent_and_4_on_average():
    points = redone("osipov-queues", "Figure 2", jobs=400_000)
    errors, widths = [], []
    for approximate, simulated in zip(points[::2], points[1::2], strict=True):
        errors.append(1 - approximate.figures[MEAN] / simulated.figures[MEAN])
        widths.append(simulated.half_widths[MEAN] / simulated.figures[MEAN])
    assert all(abs(error) < 0.05 + width for error, width in zip(errors, widths, strict=True))
    assert 0.02 < np.mean(errors) < 0.04 + np.mean(widths)


def test_table_1_at_the_lowest_rate_is_within_the_scatter_of_50_000_jobs():
    point = redone("osipov-queues", "Table 1", vary=[fj.Axis("in/arrivals/rate", [0.5])], jobs=400_000)[0]
    # Runs of 50,000 jobs have a standard deviation of 0.0027.
    assert point.figures["kolmogorov_distance"] == pytest.approx(0.0246, abs=2 * 0.0027)


def test_equation_13_gives_the_approximation_of_figure_2():
    means = {p.values: p.figures[MEAN] for p in redone("osipov-load-dependent", "Section 3.2")}
    for point in redone("osipov-queues", "Figure 2", methods=["load-dependent"]):
        [rate] = point.values
        assert means[rate, 2] < means[rate, 1] == pytest.approx(point.figures[MEAN])


def test_equations_1_to_5_and_statement_1():
    # With a for S3 and b for S4: a = Λ + 0.2 b, and b = 1.1 Λ + 0.7 a.
    model, b = fj.load_example("osipov-infinite"), 1.8 * 0.9 / 0.86
    found, result = fj.fragment_flows(model), fj.solve(model, "exact")
    for node, flow in {"S1": 0.99, "S2": 0.9, "S3": 0.9 + 0.2 * b, "S4": b}.items():
        assert found.inflow(node, ["F"]) == pytest.approx(flow)
        assert result.nodes[node].mean_count == pytest.approx(flow / model.by_id[node].service.rate)
    assert (found.outflow("F", ["F"]), found.inflow("J"), found.outflow("J", [])) == pytest.approx((2.7, 2.7, 0.9))


def test_theorems_1_and_2_on_nested_dividers():
    def inner(t):
        return (1 - math.exp(-3 * t)) ** 2 * (1 - math.exp(-4 * t))

    # S1 with its loop is one phase of rate 2 × 0.8.
    branch = scipy.integrate.quad(lambda s: 1.6 * math.exp(-1.6 * s) * inner(1.5 - s), 0, 1.5)[0]
    assert fj.phase_type_form(fj.load_example("osipov-nested")).cdf(1.5) == pytest.approx(branch * (1 - math.exp(-6)))


def test_theorem_3_gives_a_poisson_count_where_a_job_has_one_fragment():
    placements = fj.placement_network(fj.load_example("osipov-infinite"))
    assert placements.count_pmf("S2")[:4] == pytest.approx(scipy.stats.poisson.pmf(range(4), 0.45))


def test_section_3_2_the_mean_jumps_at_a_weight_of_zero():
    without, tiny, *others = (point.figures[MEAN] for point in redone("optimal-weights", "Section 3.2"))
    assert 1.5 * without < tiny < min(others)
    best = fj.optimize(fj.load_example("optimal-weights"))
    assert best.weights["split"]["S4"] == 0
    assert best.after < without


def test_section_3_3_the_optimiser_finds_the_study_s_lowest_point():
    lowest = min(redone("wifi-and-cellular", "Section 3.3"), key=lambda point: point.figures[MEAN])
    best = fj.optimize(fj.load_example("wifi-and-cellular"))
    assert best.weights["video call"]["Wi-Fi ISP"] == pytest.approx(lowest.values[0], abs=0.03)
    assert best.after <= lowest.figures[MEAN]
