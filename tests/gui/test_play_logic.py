"""What Play shows where and when, on traces that can be followed by hand and against the recording itself."""

import math
from collections import Counter

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.gui.play import playhead as clock
from forkjoin_studio.gui.play.playhead import Playhead
from forkjoin_studio.gui.play.stays import ENDS, Spot
from forkjoin_studio.gui.play.stretch import Stretch, crowds, record_for_play, seated
from forkjoin_studio.model import EdgeId
from forkjoin_studio.studies.timeline import compiled_from_empty
from tests.networks import changed, closed, deadlocking, delay, exp, fan_out, line, queue, shards
from tests.simulation import random_models
from tests.simulation.test_recording import descendants
from tests.simulation.test_rule_traces import BLOCKS, boxed, fed, station, with_node

fixed = fj.Deterministic


def stretch_of(model, jobs, start=0):
    return Stretch(fj.record(model, jobs, start=start, seed=1), model, compiled_from_empty(model))


def shown(stretch, time):
    """Each dot as its job's number, its place and part, and its look unless that is plain."""
    return sorted(f"{s.colour} {s.spot.place} {s.spot.part} {s.look}".removesuffix(" plain") for s in stretch.at(time))


def endings(stretch):
    return [(stay.start, stay.spot.place, stay.look) for stay in stretch.stays if stay.look in ENDS]


def way_to(stay):
    return [*way_to(stay.origin), stay.spot.place] if stay else []


def test_fragments_queue_wait_for_their_siblings_and_merge():
    stretch = stretch_of(fed(fan_out(fixed(2), fixed(5), servers=1), 1, 2), 2)
    assert shown(stretch, 0.5) == []
    assert shown(stretch, 2) == ["0 S0 service", "0 S1 service", "1 S0 waiting", "1 S1 waiting"]
    assert shown(stretch, 3) == ["0 J merge", "0 S1 service", "1 S0 service", "1 S1 waiting"]
    assert shown(stretch, 6) == ["1 J merge", "1 S1 service"]
    assert endings(stretch) == [(6, "J", "gone"), (6, "out", "gone"), (11, "J", "gone"), (11, "out", "gone")]
    assert way_to(stretch.stays[-1]) == ["in", "F", "S1", "S1", "J", "out"]


@pytest.mark.parametrize(
    ("cancel", "left", "end"),
    [(True, [], (3, "S1", "cancelled")), (False, ["0 S1 service unwanted"], (10, "J", "cancelled"))],
)
def test_a_late_fragment(cancel, left, end):
    stretch = stretch_of(fed(fan_out(fixed(2), fixed(9), required=1, cancel=cancel), 1), 1)
    assert shown(stretch, 4) == left
    assert sorted(endings(stretch)) == sorted([end, (3, "out", "gone")])


def test_a_blocked_job_stays_on_its_server_or_outside_the_first_station():
    stretch = stretch_of(fed(line(station("A", 1, **BLOCKS), station("B", 9, **BLOCKS)), 1, 3, 5), 3)
    assert shown(stretch, 6) == ["0 B service", "1 A service blocked", "2 A door blocked"]
    assert shown(stretch, 11) == ["1 B service", "2 A service"]


def test_a_lost_job_fails_at_the_station_that_is_full():
    stretch = stretch_of(fed(line(station("A", 1), station("B", 9, buffer=0)), 1, 3), 2)
    assert endings(stretch) == [(4, "B", "failed"), (11, "out", "gone")]


def test_a_pool_a_timeout_and_a_retry():
    """The second job gets the pool at 5, times out at 7 and tries again at 10. Its first attempt ends at 9."""
    model = boxed(line(delay("S", fixed(4))), "S", capacity=1, timeout=5, retries=1, backoff=fixed(3))
    stretch = stretch_of(fed(model, 1, 2), 2)
    assert shown(stretch, 3) == ["0 S service", "1 G pool"]
    assert shown(stretch, 8) == ["1 G backoff backoff", "1 S service unwanted"]
    assert shown(stretch, 10) == ["1 S service"]
    assert endings(stretch) == [(5, "out", "gone"), (9, "S", "cancelled"), (14, "out", "gone")]


@pytest.mark.parametrize(
    ("cancel", "ends"), [(True, [(4, "S", "failed")]), (False, [(4, "G", "failed"), (10, "S", "cancelled")])]
)
def test_a_job_that_times_out_fails_once(cancel, ends):
    model = boxed(line(delay("S", fixed(9))), "S", timeout=3, cancel=cancel)
    assert endings(stretch_of(fed(model, 1), 1)) == ends


def test_a_fallback_sets_out_from_its_group():
    model = with_node(line(delay("S", fixed(9))), delay("stale", fixed(2)), "out")
    stretch = stretch_of(fed(boxed(model, "S", timeout=3, cancel=True, fallback="stale"), 1), 1)
    assert way_to(stretch.stays[-1])[-3:] == ["G", "stale", "out"]


def test_a_station_that_is_down():
    stretch = stretch_of(fed(line(station("S", 4, outages=[(2, 3)])), 1), 1)
    assert [(shown(stretch, time), stretch.down(time)) for time in (2, 3)] == [
        (["0 S waiting"], {"S": 1}),
        (["0 S service"], {}),
    ]


def test_closed_jobs_keep_their_colours_and_are_all_there():
    model = closed([delay("think", exp(1)), fj.Station("S", exp(3))], [("think", "S"), ("S", "think")], users=600)
    stretch = record_for_play(model, 0, 1)
    for time in np.linspace(0, stretch.end, 9)[:-1]:
        assert sorted(stay.colour for stay in stretch.at(time)) == list(range(600))


def test_mptcp_is_shown_on_terminals_channels_and_routers():
    model = fj.load_example("wifi-and-cellular")
    stretch = stretch_of(model, 40)
    assert {stay.spot.place for stay in stretch.stays} <= {*model.by_id, *model.edge_ids}
    ways = {tuple(way_to(stay)) for stay in stretch.stays if stay.look == "gone" and not stay.is_fragment}
    hops = [EdgeId("laptop", "Wi-Fi"), "Wi-Fi", EdgeId("Wi-Fi", "ISP"), "ISP", EdgeId("ISP", "server")]
    assert ("laptop", "laptop", *hops, "server", "server") in ways


@pytest.mark.parametrize("seed", range(20))
def test_the_counts_are_those_of_the_recording(seed):
    stretch = stretch_of(random_models.with_chance(seed), 60, start=5)
    jobs = (*stretch.recording.earlier, *stretch.recording.jobs)
    spans = [span for job in jobs for track in descendants(job) for span in track.spans if not span.children]
    splits = [span for job in jobs for track in descendants(job) for span in track.spans if span.activity == "split"]
    seen = 0
    for time in [
        *np.linspace(stretch.start, stretch.end, 25),
        *(stay.start for stay in stretch.begun(5, math.inf)[::40]),
    ]:
        expected = Counter(
            "blocked" if span.activity == "blocked" else (span.place, span.activity)
            for span in spans
            if span.start <= time < span.end
        )
        expected += Counter(
            (own.destination, "merge")
            for span in splits
            for own in span.children
            if own.outcome == "completed" and own.end <= time < span.end
        )
        assert Counter("blocked" if s.look == "blocked" else s.spot for s in stretch.at(time)) == expected
        seen += expected.total()
    assert seen


def test_a_collapsed_group_shows_all_that_is_inside():
    stretch = stretch_of(fed(fan_out(fixed(2), fixed(5), servers=1), 1, 2), 2)
    found = crowds(stretch.at(3), dict.fromkeys(["F", "S0", "S1", "J"], "G"))
    assert {spot: len(crowd) for spot, crowd in found.items()} == {("G", "service"): 2, ("G", "waiting"): 2}


def test_those_in_service_keep_their_seats_and_a_queue_moves_up():
    stretch = stretch_of(fed(line(station("S", 10, servers=2)), 1, 2, 3, 4, 5), 5)

    def seats(time, part, before):
        return seated(crowds(stretch.at(time), {})[Spot("S", part)], part, 2, before)

    for part, after in (("service", {2: 0, 1: 1}), ("waiting", {3: 0, 4: 1})):
        assert {stay.colour: seat for stay, seat in seats(11, part, seats(6, part, {})).items()} == after


def test_steps_visit_every_event_in_both_directions():
    playhead, times = Playhead(stretch_of(fed(line(station("S", 3)), 1, 2), 2), 1), []
    for step in [playhead.step] * 4 + [playhead.step_back] * 5:
        step()
        times.append(playhead.time)
    assert times == [1, 2, 4, 7, 4, 2, 1, 0, 0]


def test_a_job_reaches_the_divider_before_its_fragments_leave_it():
    playhead, seen = Playhead(stretch_of(fed(fan_out(fixed(2), fixed(5)), 1), 1), 1), []
    playhead.step()
    while not playhead.is_still:
        seen.append(tuple(moving.stay.spot.place for moving in playhead.moving()))
        playhead.tick(0.05)
    assert list(dict.fromkeys(seen)) == [("F",), ("S0", "S1")]
    assert playhead.time == 1


def test_the_dots_on_their_way_are_bounded_and_keep_up():
    playhead = Playhead(stretch_of(shards(400), 10), 50)
    playhead.playing, most = True, 0
    while playhead.playing:
        playhead.tick(0.03)
        most = max(most, len(playhead.flights))
    playhead.tick(clock.MOST_LAG + clock.FADE)
    assert clock.MOST_FLIGHTS / 2 < most <= clock.MOST_FLIGHTS
    assert (playhead.time, playhead.is_still) == (playhead.stretch.end, True)


def test_a_long_lull_is_skipped():
    playhead = Playhead(stretch_of(fed(line(station("S", 1)), 100), 1), 1)
    playhead.playing = True
    playhead.tick(clock.LONGEST_LULL)
    assert playhead.time == clock.LONGEST_LULL
    playhead.tick(0.1)
    assert playhead.time == 100


@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_the_speed_follows_the_time_scale(scale):
    stretch = stretch_of(queue(exp(2 / scale), 1 / scale), 500)
    assert stretch.natural_speed == pytest.approx(math.log(2) / 4 * scale, rel=0.25)


def test_models_without_a_long_run_are_played_from_0():
    spike = changed(queue(exp(2)), "in", arrivals=fj.Schedule(times=[0, 5], rates=[3, 1]))
    for model, words in ((queue(exp(0.5)), "overloaded"), (deadlocking(), "deadlock"), (spike, "")):
        stretch = record_for_play(model, None, 1)
        assert stretch.start == 0 < stretch.end
        assert words in " ".join(stretch.warnings)
