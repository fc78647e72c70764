"""`sweep` and `size` with a timeline's figures."""

import csv
import json
from dataclasses import replace

import forkjoin_studio as fj
from tests.studies.test_over_time import shifts, spike, timeouts

SPAN = ("--windows", 16, "--runs", 16)


def test_sweep_shows_the_worst_p99_by_default(run, tmp_path):
    model = replace(timeouts(), time_unit="s")
    options = ("--vary", "call/timeout=1,10", "--until", "16000ms", *SPAN, "-o", tmp_path / "out.csv")
    status, out, _ = run("sweep", model, *options)
    assert status == 0
    assert "all jobs fail" in out
    short, long = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert (short["worst/response_time/p99"], short["infinite"]) == ("inf", "not recovered; all jobs fail")
    assert 3.5 < float(long["worst/response_time/p99"]) < 4.5


def test_a_saved_study_can_be_run_for_the_other_kind_of_figure(run):
    saved = fj.Study("s", [fj.Axis("in/arrivals/rates/1", [60])], methods=["exact"], jobs=1000)
    model = replace(spike(), studies=[saved])
    status, _, error = run("sweep", model)
    assert (status != 0, "worst/p99" in error) == (True, True)
    status, out, _ = run("sweep", model, "--figure", "time_to_recover", "--until", 80, *SPAN, "--json")
    assert json.loads(out)["points"][0]["infinite"] == {"time_to_recover": "not recovered"}


def test_size(run):
    options = ("--vary", "S/shifts/servers/1", "--target", "worst/p99<=3.7")
    assert "needs until" in run("size", shifts(), *options)[2]
    found = json.loads(run("size", shifts(), *options, "--until", 100, *SPAN, "--json")[1])
    assert (found["value"], found["until"]) == (4, 100)
