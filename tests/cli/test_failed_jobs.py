"""What the command line and the HTML say of the jobs that fail."""

import json
import math
import re

import pytest

import forkjoin_studio as fj
from tests.networks import deadlocking, delay, exp, line, queue, retry_storm, timed_out

RUN = ("-m", "simulation", "--jobs", 20_000, "--seed", 1)


def test_the_share_that_fails_comes_before_the_times(run):
    status, out, _ = run("solve", timed_out(1, retries=1), *RUN)
    share, width = map(float, re.search(r"([\d.]+)% ± ([\d.]+)% of jobs fail", out).groups())
    assert (status, share) == (0, pytest.approx(100 * math.exp(-2), abs=2 * width))
    assert out.index("of jobs fail") < out.index("response time of successes")
    for words in ("time out at call", "wasted work", "calls failed", "attempts per call", "attempts timed out"):
        assert words in out


def test_nothing_is_said_of_failures_where_there_are_none(run):
    model = line(fj.Station("S", exp(2)), groups=[fj.Group("pool", ["S"], capacity=1)])
    out = run("solve", model, *RUN)[1]
    assert "wait for capacity" in out
    assert not re.search("fail|succe|wasted|attempt", out)


def test_no_failure_seen_and_no_success_seen(run):
    assert "No job failed in this run. The share that fails is below" in run("solve", timed_out(40), *RUN)[1]
    hopeless = line(delay("S", fj.Deterministic(2)), groups=[fj.Group("call", ["S"], timeout=1)])
    assert "Every job failed in this run" in run("solve", hopeless, *RUN)[1]


def test_the_json_has_each_new_figure_with_its_half_width(run):
    data = json.loads(run("solve", timed_out(1, retries=1), *RUN, "--json")[1])
    for part in (data, data["half_width"]):
        assert part["failures"]["call"]["timeout"] > 0
        assert part["nodes"]["S"]["wasted_work"] > 0
        assert part["groups"]["call"]["mean_attempts"] > 0


@pytest.mark.parametrize(
    ("model", "words"), [(deadlocking(), "deadlock: '[AB]' → '[AB]' → '[AB]'"), (retry_storm(), "retries of 'query'")]
)
def test_a_deadlock_or_a_retry_storm_is_an_error_that_names_its_cause(run, model, words):
    status, out, err = run("solve", model, *RUN)
    assert (status, out) == (2, "")
    assert re.search(words, err)


def test_the_html_leads_with_the_failures_and_keeps_names_as_text(run, tmp_path):
    model = line(delay("S", exp(1)), groups=[fj.Group("<b>", ["S"], timeout=1)])
    assert "<td>time out at &lt;b&gt;</td>" in fj.solve(model, "simulation", jobs=5_000, seed=1)._repr_html_()
    assert run("report", queue(exp(1), buffer=0), "-o", tmp_path / "report.html")[0] == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("<strong>50% of jobs fail.") < page.index("<img")
