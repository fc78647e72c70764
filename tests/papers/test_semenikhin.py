"""Section 5 of Semenikhin and Ivanova (2019), through the saved studies."""

import pytest

import forkjoin_studio as fj

DELTA, COUNT, INSIDE = "distance_to_exact", "nodes/server/mean_count", "nodes/server/access_probability"

TABLE = {
    50: (0.0852, 28.5406, 29.0533),
    100: (0.0485, 57.9109, 58.1067),
    500: (0.0189, 290.532, 290.533),
    1000: (0.0134, 581.0667, 581.0667),
    2000: (0.0094, 1162.13, 1162.13),
}
"""δ, L and Lξ by N, as printed."""


def swept(example, title):
    network = fj.load_example(example)
    [study] = [study for study in network.studies if study.name.startswith(title)]
    found = fj.sweep(network, study, threads=1)
    assert {point.status for point in found.points} == {"solved"}
    return found


def test_the_table():
    found = swept("controlled-queue", "Table")
    figures = {(*point.values, point.method): point.figures for point in found.points}
    for places, (distance, *means) in TABLE.items():
        chain, smooth = figures[places, "exact"], figures[places, "diffusion"]
        assert smooth[DELTA] == pytest.approx(distance, abs=5e-5)
        assert [chain[COUNT], smooth[COUNT]] == pytest.approx(means, rel=4e-6)
        for own in (chain, smooth):
            assert own["nodes/server/mean_service_rate"] == pytest.approx(1.1)
            # Rξ as printed. R and both W follow flow balance and Little's law, which the paper's columns miss.
            assert own["loss_probability"] == pytest.approx(0.2667, abs=5e-5)
            assert own["response_time/mean"] == pytest.approx(own[COUNT] / own["throughput"])
    assert round(figures[50, "diffusion"]["response_time/mean"], 4) == 26.4121
    assert {DELTA, COUNT, "loss_probability"} < set(found.table().heading)


def test_the_widest_access_interval_is_the_best_and_the_narrowest_the_worst():
    best, *_, worst = sorted(swept("controlled-queue", "Figure 2").points, key=lambda point: point.figures[DELTA])
    assert (best.values, worst.values) == ((10.4, 100), (50, 80.4))
    assert [round(point.figures[DELTA], 3) for point in (best, worst)] == [0.025, 0.048]
    assert [round(point.figures[COUNT], 2) for point in (best, worst)] == [34.29, 58.11]
    widest = fj.with_parameter(fj.with_parameter(fj.load_example("controlled-queue"), "x0", 10.4), "x1", 100)
    assert round(fj.solve(widest, "exact").nodes["server"].mean_count, 2) == 34.29


def test_the_diffusion_is_good_where_the_count_stays_in_the_access_interval():
    figures = [point.figures for point in swept("controlled-rate", "Figure 3").points]
    assert round(min(own[DELTA] for own in figures), 3) == 0.032
    assert max(own[DELTA] for own in figures if own[INSIDE] > 0.9) < 0.08
    assert min(own[DELTA] for own in figures if own[INSIDE] < 0.4) > 0.2
