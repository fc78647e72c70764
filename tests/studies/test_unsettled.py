"""Whatever rests on an unsettled run says so, and why."""

import html
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.results import NOT_SETTLED
from forkjoin_studio.solvers import dispatch
from forkjoin_studio.studies.sizing import trials
from tests.networks import exp, network, queue, slowly_switching, weighted

REASON = f"{NOT_SETTLED}: <S> needs 9,000,000 jobs."


@pytest.fixture
def unsettle(monkeypatch):
    """Makes the simulator call a run unsettled wherever `when(network, request)` holds."""

    def install(when):
        *analytic, simulator = dispatch.SOLVERS

        def run(compiled, request):
            result = simulator.run(compiled, replace(request, jobs=min(request.jobs or 30_000, 30_000)))
            settled = not when(compiled, request)
            return replace(result, run=replace(result.run, settled=settled), warnings=() if settled else (REASON,))

        monkeypatch.setattr(dispatch, "SOLVERS", (*analytic, replace(simulator, run=run)))

    return install


def assert_marked(found):
    assert found.settled is False
    assert found.to_dict()["settled"] is False
    page = found._repr_html_()
    assert page.startswith('<p role="alert"')
    assert page.count(html.escape(REASON)) == 1


def test_a_result_and_pooled_replications():
    for result in (
        fj.solve(slowly_switching(), jobs=5000, seed=1),
        fj.replicate(slowly_switching(), 2, jobs=5000, seed=1, threads=1),
    ):
        assert not result.settled
        assert result.unsettled_reason in result.warnings
        assert "'in'" in result.unsettled_reason
        assert "response time (unsettled)" in result._repr_html_()
        assert "95%" not in result._repr_html_()
    for result in (fj.solve(queue(exp(2))), fj.solve(queue(exp(2)), "simulation", seed=1)):
        assert (result.settled, result.unsettled_reason) == (True, None)
        assert "settled" not in result._repr_html_()


def test_a_comparison(unsettle):
    unsettle(lambda *_: True)
    found = fj.compare(queue(exp(2)), seed=1)
    assert_marked(found)
    assert found.table().heading[1:] == ["simulation (unsettled)", "exact", "difference"]


def test_a_sweep_and_the_distances_measured_against_it(unsettle):
    unsettle(lambda compiled, _: compiled.flows.loads["S"] > 0.4)
    study = fj.Study("x", [fj.Axis("in/arrivals/rate", [0.5, 1])], methods=["exact", "simulation"])
    found = fj.sweep(queue(exp(2)), study, threads=1)
    assert_marked(found)
    assert found.warnings[0] == f"Unsettled: 1 of 2 simulated points. At in/arrivals/rate = 1: {REASON}"
    heading, *rows = found.rows()
    assert [row[heading.index("settled")] for row in rows] == ["yes", "yes", "yes", "no"]
    assert (rows[3][-1], found.to_dict()["points"][3]["unsettled_reason"]) == (REASON, REASON)
    light, _, heavy, _ = found.points
    assert heavy.text("kolmogorov_distance").endswith("(unsettled)")
    assert not heavy.is_doubtful("response_time/mean")
    assert not light.is_doubtful("kolmogorov_distance")


@pytest.mark.parametrize(
    ("when", "whose"), [(lambda load: load > 0.7, "model's own"), (lambda load: load < 0.7, "new")]
)
def test_the_optimiser_with_either_of_its_runs(unsettle, when, whose):
    unsettle(lambda compiled, _: when(max(compiled.flows.loads.values())))
    found = fj.optimize(weighted([1, 1], 1, [0.2, 0.8], queues=True))
    assert_marked(found)
    assert found.unsettled_reason.endswith(f"With the {whose} weights: {REASON}")
    assert found.to_dict()["simulation"]["settled"] == {"before": whose == "new", "after": whose != "new"}
    assert found.tables()[0].rows[1][0] == "simulated (unsettled)"


def size_rate(**settings):
    return fj.size(queue(exp(1), 0.2), "in/arrivals/rate", "mean<=2.5", "simulation", between=(0.1, 0.7), **settings)


def test_a_size_that_unsettled_runs_cut_short(unsettle):
    unsettle(lambda compiled, _: compiled.flows.loads["S"] > 0.4)
    found = size_rate(jobs=5000)
    assert_marked(found)
    assert found.value == pytest.approx(0.4, rel=0.01)
    assert "surely keeps" not in str(found)
    assert "(simulated, unsettled)" in str(found)
    assert str(found).endswith(REASON)


def test_sizing_lets_the_simulator_choose_a_longer_run_unless_jobs_are_given(unsettle):
    unsettle(lambda _, request: request.jobs is not None)
    assert size_rate().value == pytest.approx(0.6, rel=0.1)
    with pytest.raises(fj.OutOfReach, match=f"too short.*unsettled.*{REASON}"):
        size_rate(jobs=5000)


@pytest.mark.parametrize("seed", range(3))
def test_losses_that_come_in_bursts_need_a_longer_run(seed):
    """At the limit such a run loses 400 jobs, but in about ten bursts."""
    model = queue(exp(1), 0.95, buffer=60)
    found = fj.size(model, "in/arrivals/rate", "loss<=0.2%", "simulation", between=(0.9, 1), jobs=200_000, seed=seed)
    assert not found.settled
    assert "Run at least" in found.unsettled_reason
    assert "± ?" in str(found)


def test_a_loss_that_no_affordable_run_can_see_is_refused_with_the_reason():
    with pytest.raises(fj.OutOfReach, match=r"too short.*Run at least 330,000,000 jobs"):
        fj.size(queue(exp(1), 0.5, buffer=30), "S/buffer", "loss<=1e-6", "simulation", between=(29, 31), jobs=5000)


def test_a_rare_loss_gets_the_run_that_it_needs(monkeypatch):
    monkeypatch.setattr(trials, "DEFAULT_JOBS", 2000)
    found = fj.size(queue(exp(1), 0.5, buffer=9), "S/buffer", "loss<=0.15%", "simulation")
    assert (found.value, found.settled) == (8, True)


def test_the_losses_of_a_rarely_visited_station_are_counted_there():
    edges = [("in", "S", {"probability": 0.01}), ("in", "out", {"probability": 0.99}), ("S", "out")]
    model = network([fj.Station("S", exp(1), buffer=9)], edges, rate=50)
    found = fj.size(model, "S/buffer", "nodes/S/loss<=2%", "simulation", jobs=50_000)
    assert "So few jobs are lost" in found.unsettled_reason
