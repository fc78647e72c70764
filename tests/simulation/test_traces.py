"""Models without chance, whose every event can be followed by hand."""

import pytest

import forkjoin_studio as fj
from tests.networks import changed, delay, fan_out, line, network
from tests.simulation.checks import assert_covers, simulate

pytestmark = pytest.mark.kernel

fixed = fj.Deterministic


def every(interval, model, **settings):
    return simulate(changed(model, "in", arrivals=fj.Renewal(fixed(interval)), **settings), jobs=96_000)


def near(value):
    return pytest.approx(value, abs=2e-3)


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3])
def test_a_departure_comes_before_an_arrival(unit):
    """Three jobs take 1, 2 and 3, and the last leaves just as the next three come."""
    result = every(3 * unit, line(fj.Station("S", fixed(unit), buffer=2)), batch=[0, 0, 1])
    assert result.loss_probability == 0
    assert result.response_time.distribution.atoms.times == pytest.approx([unit, 2 * unit, 3 * unit])
    assert result.response_time.p50 == pytest.approx(2 * unit)


def test_a_full_line_of_stations_moves_in_step():
    result = every(1, line(*(fj.Station(name, fixed(1), buffer=0) for name in "ABC")))
    assert (result.loss_probability, result.response_time.p999, result.response_time.std) == (0, 3, 0)


@pytest.mark.parametrize(("discipline", "high", "low"), [("priority", 4, 3), ("preemptive", 2, 5), ("ps", 4, 5)])
def test_an_urgent_job_comes_one_after_a_long_one(discipline, high, low):
    clock = fj.Renewal(fixed(10))
    nodes = [
        fj.Source("in", clock, class_="low"),
        fj.Source("urgent", clock, class_="high"),
        delay("wait", fixed(1)),
        fj.Station("S", fixed(3), service_by_class={"high": fixed(2)}, discipline=discipline),
    ]
    classes = [fj.JobClass("low", priority=2), fj.JobClass("high", priority=1)]
    result = simulate(
        network(nodes, [("in", "S"), ("urgent", "wait"), ("wait", "S"), ("S", "out")], classes=classes), 3200
    )
    assert result.classes["high"].response_time.mean == 1 + high
    assert result.classes["low"].response_time.mean == low


@pytest.mark.parametrize(("cancel", "busy"), [(False, 0.7), (True, 0.2)])
def test_a_quorum_leaves_its_late_fragment_or_cancels_it(cancel, busy):
    result = every(10, fan_out(fixed(1), fixed(2), fixed(7), servers=1, rate=0.1, required=2, cancel=cancel))
    assert result.response_time.mean == 2
    assert result.nodes["S2"].utilization == near(busy)
    assert result.nodes["J"].mean_count == near(0.1)
    assert result.nodes["F"].last_to_arrive == {"S0": 0, "S1": 1, "S2": 0}


def test_cancellation_reaches_through_a_nested_subnet():
    """At 1 the inner quorum lets its parent on to C. At 3 the quick branch wins, and stops both B and C."""
    nodes = [fj.Divider("F", "J"), fj.Integrator("J", required=1, cancel=True)]
    nodes += [fj.Divider("G", "K"), fj.Integrator("K", required=1)]
    nodes += [fj.Station(name, fixed(time)) for name, time in (("quick", 3), ("A", 1), ("B", 8), ("C", 8))]
    edges = [("in", "F"), ("F", "quick"), ("quick", "J"), ("F", "G"), ("G", "A"), ("G", "B"), ("A", "K"), ("B", "K")]
    result = every(10, network(nodes, [*edges, ("K", "C"), ("C", "J"), ("J", "out")], rate=0.1))
    assert result.response_time.mean == 3
    assert (result.nodes["B"].utilization, result.nodes["C"].utilization) == (near(0.3), near(0.2))


@pytest.mark.parametrize(
    ("merge", "loss", "busy"), [({}, 0.5, 0.5), ({"cancel": True}, 0.5, 0.25), ({"required": 1}, 0, 0.5)]
)
def test_every_second_fragment_finds_its_station_busy(merge, loss, busy):
    result = every(2, changed(fan_out(fixed(3), fixed(1), servers=1, **merge), "S0", buffer=0))
    assert result.loss_probability == near(loss)
    assert result.nodes["S0"].loss_probability == near(0.5)
    assert result.nodes["S1"].utilization == near(busy)


@pytest.mark.parametrize("merge", [{}, {"required": 2}, {"required": 1, "cancel": True}])
def test_a_tie_is_shared(merge):
    result = every(2, fan_out(fixed(1), (fixed(1), {"count": 3}), **merge))
    assert_covers(result, {"nodes/F/last_to_arrive/S0": 0.25})


def test_a_trace_is_replayed_in_order():
    """Jobs at 0, 1 and 2 of every 12 take 2, 3 and 4."""
    result = simulate(changed(line(fj.Station("S", fixed(2))), "in", arrivals=fj.Trace([10, 1, 1])), 4800)
    assert result.response_time.mean == near(3)
    assert "replayed" in result.warnings[0]


def test_traces_and_fixed_sources_stay_in_step():
    """Of every 12, jobs come at 0, 1 and 5, at 2 and 9, and at 3, 7 and 11. None meets another."""
    arrivals = {"in": fj.Trace([1, 4, 7]), "other": fj.Trace([7, 5]), "clock": fj.Renewal(fixed(4))}
    nodes = [fj.Source(name, process) for name, process in arrivals.items()]
    nodes += [delay("two", fixed(2)), delay("three", fixed(3)), fj.Station("S", fixed(1))]
    edges = [("in", "S"), ("other", "two"), ("two", "S"), ("clock", "three"), ("three", "S"), ("S", "out")]
    assert simulate(network(nodes, edges), 4800).nodes["S"].mean_response_time == 1
