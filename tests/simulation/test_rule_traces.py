"""Each rule of groups and stations, and their ties, on a few jobs that can be followed by hand.

A trace lists when each job ends, with its response time or the place and cause of its failure. The kernel and the
reference simulator must both give it.
"""

from dataclasses import replace
from itertools import pairwise

import pytest

import forkjoin_studio as fj
from tests.networks import changed, delay, fan_out, line, network
from tests.simulation.reference.world import World
from tests.simulation.replications import FromEmpty, figure

pytestmark = pytest.mark.kernel

fixed = fj.Deterministic
END = 128
CLASSES = [fj.JobClass("high", priority=0), fj.JobClass("low", priority=1)]
BLOCKS = {"buffer": 0, "when_full": "block"}


def at(*times):
    return fj.Trace([later - time for time, later in pairwise([0, *times, END])])


def station(name, time, **rules):
    return fj.Station(name, fixed(time), **rules)


def fed(model, *times):
    return changed(model, "in", arrivals=at(*times))


def fed_by_class(model, *, low, high, high_to=None):
    """The high class gets a source of its own, which leads where `in` does unless it has another node."""
    model = changed(replace(model, classes=CLASSES), "in", arrivals=at(*low), class_="low")
    edge = fj.Edge("urgent", high_to or next(edge.to for edge in model.edges if edge.from_ == "in"))
    source = fj.Source("urgent", at(*high), class_="high")
    return replace(model, nodes=[*model.nodes, source], edges=[*model.edges, edge])


def boxed(model, members, name="G", **rules):
    return replace(model, groups=[*model.groups, fj.Group(name, list(members), **rules)])


def with_node(model, node, to):
    return replace(model, nodes=[*model.nodes, node], edges=[*model.edges, fj.Edge(node.id, to)])


def assert_trace(model, ends, figures=None):
    """Counts and utilizations are given as their integrals over time."""
    world, kernel = World(model, 0, length=END), FromEmpty(model, END)
    estimates, metrics = world.run(), kernel.figures()
    assert sorted(world.ends, key=str) == sorted(_as_floats(ends), key=str), "The reference differs."
    assert sorted(kernel.ends, key=str) == sorted(_as_floats(ends), key=str)
    for path, value in (figures or {}).items():
        scale = END if path.endswith(("mean_count", "utilization")) else 1
        assert estimates[path].value * scale == pytest.approx(value), f"The reference differs in {path}."
        assert figure(metrics, path) * scale == pytest.approx(value), path


def _as_floats(ends):
    return [(float(time), outcome if isinstance(outcome, str) else float(outcome)) for time, outcome in ends]


# Capacity


def test_a_pool_is_held_over_two_delays_and_has_one_waiting_place():
    model = boxed(line(delay("A", fixed(2)), delay("B", fixed(3))), "AB", capacity=1, buffer=1)
    figures = {"groups/G/mean_count": 10, "groups/G/waiting_time/mean": 2, "groups/G/failure_probability": 1 / 3}
    assert_trace(fed(model, 1, 2, 3), [(3, "G/full"), (6, 5), (11, 9)], figures)


def test_a_class_at_its_limit_does_not_hold_up_the_other():
    model = boxed(line(delay("A", fixed(5))), "A", capacity=2, capacity_by_class={"low": 1})
    assert_trace(fed_by_class(model, low=[1, 2], high=[3]), [(6, 5), (8, 5), (11, 9)])


def test_a_lock_is_given_back_at_the_quorum_though_a_fragment_is_late():
    model = boxed(fan_out(fixed(2), fixed(9), required=1), ["F", "S0", "S1", "J"], capacity=1)
    assert_trace(fed(model, 1, 2), [(3, 2), (5, 3)], {"nodes/S1/mean_count": 18})


@pytest.mark.parametrize("before", [1, 2, 5])
def test_leaving_a_full_group_makes_room_for_one_that_comes_at_that_instant(before):
    model = boxed(line(delay("A", fixed(before)), delay("B", fixed(2))), "B", capacity=1, buffer=0)
    assert_trace(fed(model, 1, 3), [(3 + before, before + 2), (5 + before, before + 2)])


def test_a_group_refuses_only_as_many_fragments_as_it_has_no_room_for():
    model = boxed(fan_out((fixed(2), {"count": 4}), required=2), ["S0"], capacity=1, buffer=1)
    assert_trace(fed(model, 1), [(5, 4)], {"groups/G/failure_probability": 0.5})


# Timeouts, retries and fallbacks


@pytest.mark.parametrize(
    ("cancel", "ends", "busy", "wasted"),
    [
        (False, [(5, 4), (7, "G/timeout"), (11, "G/timeout")], 12, 8 / 12),
        (True, [(5, 4), (7, "G/timeout"), (11, 5)], 10, 2 / 10),
    ],
)
def test_a_timeout_leaves_the_work_or_removes_it(cancel, ends, busy, wasted):
    """With cancellation the third job leaves at the very instant of its timeout, and succeeds."""
    model = boxed(line(station("S", 4)), "S", timeout=5, cancel=cancel)
    assert_trace(fed(model, 1, 2, 6), ends, {"nodes/S/utilization": busy, "nodes/S/wasted_work": wasted})


@pytest.mark.parametrize(("cancel", "held"), [(False, 8), (True, 4)])
def test_the_wait_for_capacity_counts_towards_the_timeout(cancel, held):
    model = boxed(line(delay("S", fixed(4))), "S", capacity=1, timeout=3, cancel=cancel)
    assert_trace(fed(model, 1, 2), [(4, "G/timeout"), (5, "G/timeout")], {"groups/G/mean_count": held})


def test_the_pause_before_each_retry_grows():
    """Attempts begin at 1, 4, 9 and 20."""
    model = boxed(line(delay("S", fixed(5))), "S", timeout=2, retries=3, backoff=fixed(1), backoff_factor=3)
    assert_trace(fed(model, 1), [(22, "G/timeout")], {"groups/G/mean_attempts": 4, "nodes/S/mean_count": 20})


def test_an_attempt_that_is_lost_inside_is_tried_again():
    """The second job finds S busy at 2 and 4, and free at 6. The third tries at 3, 5 and 7."""
    model = boxed(line(station("S", 5, buffer=0)), "S", retries=2, backoff=fixed(2))
    figures = {"groups/G/mean_attempts": 7 / 3, "groups/G/timeout_probability": 0}
    assert_trace(fed(model, 1, 2, 3), [(6, 5), (7, "S/full"), (11, 9)], figures)


def test_a_retry_comes_before_a_new_job():
    model = boxed(line(station("S", 3, buffer=0)), "S", retries=1, backoff=fixed(2))
    assert_trace(fed(model, 1, 2, 4), [(4, 3), (6, "S/full"), (7, 5)])


def test_a_retry_is_balanced_afresh_but_an_assigned_fragment_keeps_its_copy():
    slow = station("S", 4, copies=2, balance="round_robin")
    figures = {"nodes/S/waiting_time/mean": 0}
    assert_trace(fed(boxed(line(slow), "S", timeout=1, retries=1), 1), [(3, "G/timeout")], figures)
    spread = changed(fan_out((fixed(4), {"count": "all"}), servers=1), "S0", copies=2, balance="round_robin")
    figures = {"nodes/S0/waiting_time/mean": 1.5}
    assert_trace(fed(boxed(spread, ["S0"], timeout=1, retries=1), 1), [(3, "G/timeout")], figures)


@pytest.mark.parametrize(("deadline", "ends"), [(5, [(6, 5)]), (4, [(5, "all/timeout")])])
def test_a_shard_falls_back_under_an_overall_deadline(deadline, ends):
    model = with_node(fan_out(fixed(1), fixed(9)), delay("stale", fixed(2)), "J")
    model = boxed(model, ["S1"], timeout=3, fallback="stale")
    model = boxed(model, ["F", "S0", "G", "stale", "J"], "all", timeout=deadline, cancel=True)
    figures = {"nodes/S1/mean_count": 9 if deadline == 5 else 4, "nodes/S0/wasted_work": deadline == 4}
    assert_trace(fed(model, 1), ends, {path: float(value) for path, value in figures.items()})


def test_an_inner_timeout_comes_first_so_its_fallback_is_in_time():
    model = boxed(line(delay("S", fixed(9))), "S", timeout=3, fallback="out")
    assert_trace(fed(boxed(model, "G", "outer", timeout=3), 1), [(4, 3)], {"groups/outer/failure_probability": 0})


def test_a_call_that_a_quorum_cancels_has_not_failed():
    """The first job's call is cancelled after 2. The second job's slow branch is quicker, and wins."""
    model = boxed(fan_out(fixed(2), fixed(9), required=1, cancel=True), ["S1"], timeout=5)
    model = changed(fed_by_class(model, low=[1], high=[10]), "S1", service_by_class={"high": fixed(1)})
    assert_trace(model, [(3, 2), (11, 1)], {"groups/G/failure_probability": 0, "nodes/S1/wasted_work": 0})


def test_a_lost_job_of_a_closed_class_starts_its_next_cycle():
    """Both think for 50 and meet at S, where one is lost. From then on they are apart."""
    model = fj.Network(
        nodes=[delay("think", fixed(50)), station("S", 14, buffer=0)],
        edges=[fj.Edge("think", "S"), fj.Edge("S", "think")],
        classes=[fj.JobClass("user", population=2, reference="think")],
    )
    ends = [(50.0, "S/full"), (64.0, 64.0), (114.0, 64.0)]
    world = World(model, 0, length=END)
    world.run()
    assert world.ends == FromEmpty(model, END).ends[:3] == ends


# Blocking


def test_blocked_jobs_keep_their_servers_and_go_in_in_order():
    model = line(station("A", 1, servers=2), station("B", 5, **BLOCKS))
    figures = {"nodes/A/utilization": 2, "nodes/A/mean_count": 1 + 5 + 9 + 13, "nodes/B/mean_count": 20}
    assert_trace(fed(model, 1, 2, 3, 4), [(7, 6), (12, 10), (17, 14), (22, 18)], figures)


def test_a_job_that_is_blocked_at_its_source_waits_outside():
    assert_trace(fed(line(station("S", 4, **BLOCKS)), 1, 2), [(5, 4), (9, 7)], {"nodes/S/mean_count": 8})


@pytest.mark.parametrize("discipline", ["fcfs", "lcfs", "random", "ps", "priority", "preemptive"])
def test_a_full_line_with_blocking_moves_in_step(discipline):
    """A's server is free for the job that comes at the instant at which it hands one on."""
    model = line(station("A", 1, buffer=0), *(station(name, 1, discipline=discipline, **BLOCKS) for name in "BC"))
    assert_trace(fed(model, 1, 2, 3, 4), [(4, 3), (5, 3), (6, 3), (7, 3)])


def test_priority_picks_between_a_job_that_holds_a_server_and_a_new_one():
    model = line(station("A", 1), station("B", 4, discipline="priority", buffer=1, when_full="block"))
    assert_trace(fed_by_class(model, low=[1], high=[2], high_to="B"), [(6, 4), (10, 9)])


def test_priority_picks_which_of_two_that_finish_together_is_blocked():
    first = station("A", 2, servers=2, service_by_class={"high": fixed(1)})
    model = line(first, station("B", 4, discipline="priority", **BLOCKS))
    assert_trace(fed_by_class(model, low=[1], high=[2]), [(7, 5), (11, 10)])


def test_a_loop_to_the_station_itself_keeps_its_place():
    nodes = [station("S", 2, routing="round_robin", **BLOCKS)]
    assert_trace(fed(network(nodes, [("in", "S"), ("S", "S"), ("S", "out")]), 1, 2), [(5, 4), (9, 7)])


def test_a_timeout_that_cancels_a_blocked_job_frees_its_server():
    """A high job has B. The first low one holds A until it times out at 6, and the second is served there until 7."""
    model = boxed(line(station("A", 1), station("B", 9, **BLOCKS)), "AB", timeout=5, cancel=True)
    model = fed_by_class(model, low=[1, 3], high=[1.5], high_to="B")
    ends = [(6, "G/timeout"), (6.5, "G/timeout"), (8, "G/timeout")]
    assert_trace(model, ends, {"nodes/A/mean_count": 5 + 4, "nodes/A/utilization": 2})


def test_a_job_keeps_no_server_while_it_waits_for_capacity():
    model = boxed(line(station("A", 1), station("B", 5, **BLOCKS)), "B", capacity=1)
    assert_trace(fed(model, 1, 2), [(7, 6), (12, 10)], {"nodes/A/mean_count": 2})


def test_a_blocked_job_keeps_a_whole_server_under_processor_sharing():
    """The second job is blocked from 5 to 9, and the third, which came at 6, gets nothing until then."""
    model = line(station("A", 2, discipline="ps"), station("B", 6, **BLOCKS))
    assert_trace(fed(model, 1, 3, 6), [(9, 8), (15, 12), (21, 15)], {"nodes/A/mean_count": 2 + 6 + 9})


# Push-out and patience


@pytest.mark.parametrize(
    ("discipline", "ends"),
    [("fcfs", [(6, 5), (11, 9), (16, 12)]), ("priority", [(6, 5), (11, 7), (16, 14)])],
)
def test_the_latest_of_the_lowest_is_pushed_out(discipline, ends):
    """The low job of 3 makes way for the high one. That of 5 has nobody below it."""
    model = line(station("S", 5, buffer=2, when_full="push_out", discipline=discipline))
    assert_trace(fed_by_class(model, low=[1, 2, 3, 5], high=[4]), [(4, "S/pushed_out"), (5, "S/full"), *ends])


@pytest.mark.parametrize(
    ("discipline", "ends"),
    [
        ("priority", [(2, "S/full"), (6, 5)]),
        ("preemptive", [(2, "S/pushed_out"), (7, 5)]),
        ("ps", [(2, "S/pushed_out"), (7, 5)]),
    ],
)
def test_only_some_disciplines_push_out_a_job_in_service(discipline, ends):
    model = line(station("S", 5, buffer=0, when_full="push_out", discipline=discipline))
    assert_trace(fed_by_class(model, low=[1], high=[2]), ends)


def test_service_that_begins_as_patience_ends_is_in_time():
    model = line(station("S", 4, patience=fixed(3)))
    assert_trace(fed(model, 1, 2, 3), [(5, 4), (6, "S/impatience"), (9, 7)], {"nodes/S/waiting_time/mean": 1.5})


def test_a_preempted_job_has_begun_and_stays():
    model = line(station("S", 4, patience=fixed(1), discipline="preemptive"))
    assert_trace(fed_by_class(model, low=[1], high=[2]), [(6, 4), (9, 8)])


def test_patience_starts_when_a_blocked_job_is_let_in():
    model = line(station("S", 4, buffer=1, when_full="block", patience=fixed(3)))
    assert_trace(fed(model, 1, 2, 3), [(5, 4), (8, "S/impatience"), (9, 7)])


# Failures and speeds

DOWN_FROM_10_TO_16 = fj.Failures(fixed(10), fixed(6))


@pytest.mark.parametrize("discipline", ["fcfs", "ps"])
@pytest.mark.parametrize(("arrival", "end", "wait"), [(6, 10, 0), (8, 18, 0), (10, 20, 6), (12, 20, 4), (16, 20, 0)])
def test_work_stops_while_a_station_is_down(discipline, arrival, end, wait):
    model = line(station("S", 4, buffer=0, failures=DOWN_FROM_10_TO_16, discipline=discipline))
    figures = {"nodes/S/utilization": 4, "nodes/S/waiting_time/mean": wait}
    assert_trace(fed(model, arrival), [(end, end - arrival)], figures)


def test_a_repair_at_the_end_of_patience_is_in_time():
    model = line(delay("S", fixed(1), failures=DOWN_FROM_10_TO_16, patience=fixed(3)))
    assert_trace(fed(model, 12, 13), [(15, "S/impatience"), (17, 4)])


def test_the_speed_follows_the_number_present():
    """The first job has 4 left at 3, and does that at speed 2. The second is alone again."""
    model = line(station("S", 6, speed_by_count=[1, 2]))
    assert_trace(fed(model, 1, 3), [(5, 4), (11, 8)], {"nodes/S/utilization": 10})


# Batching


def test_a_batch_starts_when_it_is_full_or_its_oldest_has_waited():
    """Two start at 2 and take 6. The third is overdue by 8, and takes 5. The fourth waits its 3."""
    model = line(station("S", 4, batching=fj.Batching(2, max_wait=3, per_item=1)))
    assert_trace(fed(model, 1, 2, 3, 20), [(8, 7), (8, 6), (13, 10), (28, 8)], {"nodes/S/utilization": 16})


def test_a_job_that_comes_as_a_batch_is_due_joins_it_before_patience_ends():
    model = line(station("S", 4, batching=fj.Batching(8, max_wait=3), patience=fixed(3)))
    assert_trace(fed(model, 1, 4), [(8, 7), (8, 4)])


def test_jobs_that_a_free_server_takes_at_once_need_no_waiting_place():
    model = line(station("S", 4, buffer=0, batching=fj.Batching(2)))
    assert_trace(fed(model, 1, 1, 1), [(1, "S/full"), (5, 4), (5, 4)])


def test_the_rest_of_a_batch_take_over_the_share_of_a_cancelled_member():
    """Two start at 3. One is cancelled at 5 and the other at 7, so all of the work was wasted."""
    model = boxed(line(station("S", 9, batching=fj.Batching(2, max_wait=9))), "S", timeout=4, cancel=True)
    figures = {"nodes/S/utilization": 4, "nodes/S/wasted_work": 1}
    assert_trace(fed(model, 1, 3), [(5, "G/timeout"), (7, "G/timeout")], figures)


def test_least_loaded_passes_over_a_batch_server_whose_buffer_is_full():
    """A serves three from 1. B serves one from 2 and is full from 3, so the job of 4 goes to A, which has more."""
    rules = {"buffer": 1, "batching": fj.Batching(8)}
    nodes = [fj.Source("in", routing="least_loaded"), station("A", 9, **rules), station("B", 9, **rules)]
    model = network(nodes, [("in", "A"), ("in", "B"), ("A", "out"), ("B", "out")])
    model = fed_by_class(model, low=[2, 3, 4], high=[1, 1, 1], high_to="A")
    assert_trace(model, [(10, 9), (10, 9), (10, 9), (11, 9), (19, 15), (20, 17)])


def test_a_batch_server_that_could_never_begin_is_refused():
    model = line(station("S", 1, buffer=0, batching=fj.Batching(2, max_wait=1)))
    with pytest.raises(fj.ModelError, match=r"'S'.*no waiting place"):
        fj.solve(model, "simulation", jobs=100)
