"""The command `timeline`, and a timeline's plot, report and notebook form."""

import csv
import json
import math
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import forkjoin_studio as fj
from forkjoin_studio.results.timeline_text import failed_share
from tests.networks import exp, queue

NAME = "<b>x</b>"
STOPPED = fj.Network(
    nodes=[
        fj.Source("in", fj.Renewal(fj.Deterministic(1))),
        fj.Station(NAME, fj.Deterministic(0.5), outages=[[20.25, 30.25]]),
        fj.Sink("out"),
    ],
    edges=[fj.Edge("in", NAME), fj.Edge(NAME, "out")],
    time_unit="s",
)
SPIKE = queue(exp(1), fj.Schedule([0, 20, 30], [0.5, 3, 0.5]), buffer=2)


def test_the_json_is_that_of_the_function_with_the_same_settings(run):
    options = "--until", 60, "--windows", 6, "--runs", 40, "--seed", 3, "--threads", 1, "--set", "S/buffer=5"
    status, out, _ = run("timeline", SPIKE, *options, "--json")
    same = fj.timeline(fj.with_parameter(SPIKE, "S/buffer", 5), 60, windows=6, runs=40, seed=3)
    assert (status, json.loads(out)) == (0, same.to_dict())


def test_the_text_has_the_worst_window_and_the_time_to_recover(run):
    """The job at 20 is cut short by the outage and leaves at 30.5. The one at 40 is the first that does not wait."""
    status, out, _ = run("timeline", STOPPED, "--until", "1min", "--windows", 60, "--runs", 3200)
    assert status == 0
    assert "Worst p99: 10.5 s, for the jobs that arrived from 20 to 21 s." in out
    assert "Time to recover: 9.8 ± 1.0 s." in out
    assert "No job failed" in out
    assert "22 of 60 windows" in out
    assert f"number at {NAME}" in out


def test_the_failed_share_counts_jobs_and_not_windows(run):
    """An M/M/1/1 loses ρ/(1+ρ): a half of the first 1,000 jobs, and nine tenths of the next 9,000."""
    model = queue(exp(1), fj.Schedule([0, 1000], [1, 9]), buffer=0)
    share, width = failed_share(fj.timeline(model, 2000, windows=2, runs=32, seed=1))
    assert abs(share - 0.86) < 2 * width < 0.01
    out = run("timeline", model, "--until", 2000, "--windows", 2, "--runs", 32, "--seed", 1)[1]
    whole, worst = re.search(r"Failed: ([\d.]+)% .* at worst ([\d.]+)% .* from 1000 to 2000", out).groups()
    assert (float(whole), float(worst)) == pytest.approx((86, 90), abs=0.4)


def test_a_timeline_without_jobs_is_shown_with_its_warning(run, tmp_path):
    status, out, _ = run("timeline", STOPPED, "--until", 0.5, "--runs", 2, "--plot", tmp_path / "a.svg")
    assert (status, "p99:" in out, "No job arrived" in out) == (0, False, True)
    assert "No job arrived" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--until", "soon"], "--until soon: 'soon' is not a number"),
        (["--until", "2h"], "no time unit"),
        (["--until", "0"], "until must be a time above 0"),
        (["--until", "9", "--windows", "1001"], "windows must be"),
        (["--until", "9", "--plot", "a.gif"], ".png"),
        (["--until", "9", "--runs", "2", "--plot", "a.png", "--plot-of", "nodes/T"], "It has 'nodes/S'"),
    ],
)
def test_bad_options_are_refused(run, options, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, error = run("timeline", SPIKE, *options)
    assert status == 2
    assert words in error


def test_the_plot_the_report_and_the_notebook_keep_names_as_text(run, tmp_path):
    found = fj.timeline(STOPPED, 60, runs=2)
    fj.save_plot(found, tmp_path / "a.svg", of=f"nodes/{NAME}", time_unit="s")
    text = " ".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert all(words in text for words in (f"number at {NAME}", "outage of", "Time to recover", "time (s)"))
    shown = ElementTree.fromstring(f"<div>{found._repr_html_()}</div>")
    assert (f"number at {NAME}" in " ".join(shown.itertext()), shown.find(".//b")) == (True, None)
    assert run("report", replace(STOPPED, name=NAME), "--until", 60, "--seed", 7, "-o", tmp_path / "r.html")[0] == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert ("<h2>Over time</h2>" in page, "seed 7" in page, "<b>" in page) == (True, True, False)


@pytest.mark.parametrize(
    "command",
    [
        "solve",
        "solve --replications 2",
        "solve -m simulation --figure p80",
        "compare",
        "report -o r.html",
        "memory",
        "size --vary S/buffer --target p99<=3",
    ],
)
def test_other_commands_point_to_the_timeline(run, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    verb, *options = command.split()
    status, _, error = run(verb, SPIKE, *options)
    assert status == 2
    assert ("Take a figure over time" if verb == "size" else "Follow it with `timeline`") in error


@pytest.mark.parametrize(
    ("buffer", "sentences"),
    [
        (None, ["No job failed in these runs, but some did not end.", "that arrived from 10 to 20 did not end."]),
        (0, ["since the jobs that arrived from 10 to 20 all failed."]),
    ],
)
def test_the_text_tells_jobs_that_fail_from_jobs_that_do_not_end(run, buffer, sentences):
    arrivals, shifts = fj.Renewal(fj.Deterministic(0.99)), fj.Shifts([0, 10], [1, 0])
    model = queue(fj.Deterministic(0.01), arrivals, buffer=buffer, shifts=shifts)
    out = run("timeline", model, "--until", 20, "--windows", 2, "--runs", 32, "--seed", 1)[1]
    assert [sentence for sentence in sentences if sentence not in out] == []


def test_the_count_and_volume_are_in_the_text_the_json_the_csv_and_the_plot(run, tmp_path):
    model = queue(exp(1), 4, servers="infinite", source={"volume": fj.Deterministic(3)})
    options = "--until", 2, "--windows", 4, "--runs", 64, "--seed", 1
    volume = 12 * (1 - math.exp(-2))
    text = run("timeline", model, *options, "--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.svg")[1]
    assert all(words in text for words in ("gaussian", "(approximate)", f"{volume:.6g}"))
    drawn = " ".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert all(words in drawn for words in ("exact", "(approximate)", "simulation", "std of the volume"))
    data = json.loads(run("timeline", model, *options, "--json")[1])
    assert data["accuracy_at_end"] == {"exact": "exact", "gaussian": "approximate", "simulation": "simulated"}
    *_, row = csv.DictReader((tmp_path / "a.csv").read_text(encoding="utf-8-sig").splitlines())
    last = data["windows"][-1]
    assert (float(row["time"]), float(row["mean volume: exact"])) == pytest.approx((2, volume))
    for side, column in ((last, "simulation"), (last["half_width"], "half-width of the simulation")):
        assert float(row[f"std of the count: {column}"]) == side["at_end"]["simulation"]["S"]["count_std"]
    run("timeline", model, *options, "--csv", tmp_path / "a.csv", "--plot-of", "nodes/S")
    assert "number at S" in (tmp_path / "a.csv").read_text(encoding="utf-8-sig")
    assert "does not apply" in run("timeline", queue(exp(9), source={"volume": exp(1)}), *options)[1]
