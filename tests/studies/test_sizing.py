import math

import pytest

import forkjoin_studio as fj
from forkjoin_studio.probability.queues.waiting import erlang_c
from tests.networks import exp, queue, weighted


@pytest.mark.parametrize("start", [0.01, 0.9, 7])
def test_the_largest_rate_and_the_slowest_service(start):
    rate = fj.size(queue(exp(1), start), "in/arrivals/rate", "p99<=20")
    assert (rate.value, rate.bound) == (pytest.approx(1 - math.log(100) / 20, rel=1e-7), "largest")
    assert rate.achieved <= 20
    assert fj.size(queue(exp(1), start), "S/service/mean", "mean <= 2").value == pytest.approx(1 / (0.5 + start))
    assert fj.size(queue(exp(1), start), "S/service/rate", "mean<2").bound == "smallest"


@pytest.mark.parametrize("start", [1, 51, 400, "infinite"])
def test_the_fewest_servers(start):
    fewest = next(c for c in range(51, 99) if 1 + erlang_c(c, 50 / c) / (c - 50) <= 1.05)
    assert fj.size(queue(exp(1), 50, servers=start), "S/servers", "mean<=1.05").value == fewest


def test_loss_other_figures_and_the_end_of_a_range():
    assert fj.size(queue(exp(1), 0.5, buffer=1), "S/buffer", "loss<=0.1%").value == 8
    assert fj.size(queue(exp(1), 0.1), "in/arrivals/rate", "nodes/S/utilization>=0.6").value == pytest.approx(0.6)
    assert fj.size(queue(exp(1), 0.1, servers=5), "S/servers", "mean<=9").value == 1


def test_means_are_sized_exactly_where_only_they_are_exact():
    found = fj.size(queue(fj.Uniform(0, 2), 0.1, discipline="ps"), "in/arrivals/rate", "mean<=4")
    assert (found.value, found.accuracy) == (pytest.approx(0.75), "exact")


def test_a_simulated_answer_allows_for_noise():
    found = fj.size(queue(exp(1), 0.3), "in/arrivals/rate", "mean<=2.5", "simulation", jobs=100_000)
    assert found.achieved + found.half_width <= 2.5
    assert found.value < found.surely_fails < found.value * 1.05
    gap = found.surely_fails - found.value
    assert found.value - gap < 0.6 < found.surely_fails + gap


@pytest.mark.parametrize(
    ("parameter", "target", "words"),
    [
        ("S/servers", "p99<=4", "out of reach.*4.605"),
        ("in/arrivals/rate", "mean<=0.5", "out of reach"),
        ("in/arrivals/rate", "p99", "such as p99<=20"),
        ("in/arrivals/rate", "p100<=3", "no figure 'p100'"),
    ],
)
def test_what_cannot_be_answered(parameter, target, words):
    with pytest.raises(fj.ForkJoinError, match=words):
        fj.size(queue(exp(1), 0.5), parameter, target)


def test_a_target_that_always_holds_and_a_range():
    with pytest.raises(fj.OutOfReach, match="met at every"):
        fj.size(queue(exp(1), servers="infinite"), "in/arrivals/rate", "mean<=2")
    with pytest.raises(fj.OutOfReach, match=r"from 0\.6 to 0\.8"):
        fj.size(queue(exp(1), 0.1), "in/arrivals/rate", "mean<=2", between=(0.6, 0.8))


def test_a_narrow_window_and_a_long_plateau_are_not_out_of_reach():
    assert fj.size(queue(exp(1), 0.1), "in/arrivals/rate", "throughput>=0.99").value == pytest.approx(0.99)
    assert fj.size(queue(exp(1), 500, buffer=50), "S/servers", "nodes/S/utilization<=0.801").value == 625
    found = fj.size(weighted([1, 1], 1.8, [0.2, 0.8]), "F->S0/weight", "mean<=100")
    assert (found.bound, found.achieved) == ("smallest", pytest.approx(100, rel=1e-4))


def test_a_strict_target_is_not_met_by_its_limit():
    assert fj.size(queue(exp(1), 1, servers=2), "S/servers", "nodes/S/utilization<0.5").value == 3


def test_a_rare_loss_needs_a_long_simulation():
    model = queue(exp(1), 0.5, buffer=3)
    with pytest.raises(fj.OutOfReach, match="too short"):
        fj.size(model, "S/buffer", "loss<=1e-9", "simulation", jobs=5000)
    assert "So few jobs are lost" in fj.size(model, "S/buffer", "loss<=1e-3", "simulation", jobs=20_000).warnings[-1]


def test_an_undecided_neighbour_is_named_with_its_figure():
    """Two servers have a mean of exactly 4/3, which no simulation can tell from the limit."""
    model, target = queue(exp(1), 1, servers=5), f"mean<={4 / 3}"
    answers = [fj.size(model, "S/servers", target, "simulation", jobs=5000, seed=seed) for seed in range(6)]
    assert (
        sum(found.value == 3 and "2 may do too: mean is then 1.3" in " ".join(found.warnings) for found in answers) >= 4
    )
