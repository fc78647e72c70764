"""The examples that change over time show what their notes say."""

import math
from dataclasses import replace

import pytest

import forkjoin_studio as fj


def over(model, until, windows):
    return fj.timeline(model, until, windows=windows, runs=64, seed=1)


def test_the_storm_lasts_until_timed_out_work_is_cancelled():
    storm = fj.load_example("retry-storm")
    cancelling = replace(storm, groups=[replace(storm.groups[0], cancel=True)])
    lasting, passing = over(storm, 60, 12), over(cancelling, 60, 12)
    assert lasting.windows[3].loss_probability < 0.01
    assert (lasting.windows[-1].loss_probability, lasting.time_to_recover) == (1, math.inf)
    assert passing.windows[-1].loss_probability < 0.01
    assert passing.time_to_recover <= 10


def test_most_callers_who_hang_up_do_so_over_lunch():
    day = fj.load_example("call-centre-day")
    drawn, staffed = (over(model, 720, 6) for model in (day, fj.with_parameter(day, "lunch", 21)))
    lost = drawn.series("loss")[0] * drawn.series("arrival_rate")[0]
    assert lost[2] > lost.sum() / 2
    assert staffed.figure("worst/loss").value < drawn.windows[2].loss_probability / 4


@pytest.mark.parametrize("timeout", [1, 0.25])
def test_in_the_outage_each_request_waits_for_the_timeout_and_none_fails(timeout):
    found = over(fj.with_parameter(fj.load_example("failover"), "timeout", timeout), 60, 30)
    assert timeout + 0.08 < found.windows[12].response_time.mean < timeout + 0.16
    assert found.figure("worst/loss").value == 0
    assert found.outages == {"primary": [(20, 30)]}
