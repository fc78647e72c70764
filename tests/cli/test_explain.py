"""The explanation of the tail and the log of visits, as text and as files."""

import csv
import json
from collections import defaultdict
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.results.breakdown import Breakdown, BreakdownWidths, cause_sentence, parts_of
from forkjoin_studio.results.visits import log_rows
from forkjoin_studio.results.waterfall import waterfall
from tests.networks import delay, exp, fan_out, line, queue
from tests.simulation import random_models
from tests.simulation.test_rule_traces import BLOCKS, boxed, fed, fed_by_class, station

fixed = fj.Deterministic
QUICK = ("--jobs", 20_000, "--seed", 1)


def sample(width, **waits):
    parts, widths = ({place: {"waiting": own or time} for place, time in waits.items()} for own in (0, width))
    total = sum(waits.values())
    return Breakdown(
        jobs=99, shortest=0, longest=0, response_time=total, parts=parts, half_width=BreakdownWidths(width, widths)
    )


@pytest.mark.parametrize(
    ("slow", "ending"),
    [
        (sample(1, A=11, B=3), "lose the most time to waiting at A (10.0 ± 1.0 s more)."),
        (sample(1, A=11, B=10), "waiting at A (10.0 ± 1.0 s more) and waiting at B (9.0 ± 1.0 s more)."),
        (sample(11, A=11, B=3), "too small to say where they lose the most time."),
        (sample(6, A=11, B=3), "too small to say where they lose the most time."),
        (sample(1, A=9, B=9, C=9, D=9), "spread over waiting at many places, and none stands out beyond noise."),
        (sample(1, A=1, B=1), "no longer than typical ones."),
    ],
)
def test_a_cause_is_named_only_beyond_noise(slow, ending):
    assert cause_sentence(sample(1e-9, A=1, B=1), slow, "Jobs", "s").endswith(ending)


def test_folded_parts_keep_the_cause_and_still_add_up():
    steady = {f"S{number}": 100 for number in range(30)}
    parts = parts_of(sample(1, **steady, A=1), slow := sample(1, **steady, A=9), 5)
    assert [parts[0].label, parts[-1].label, len(parts)] == ["waiting at A", "27 other parts", 5]
    assert sum(part.slow.value for part in parts) == slow.response_time


def test_an_exact_result_is_explained_by_a_simulation(run):
    status, out, _ = run("solve", queue(exp(2)), "--explain", *QUICK)
    assert status == 0
    exact, explained = out.split("Why slow?")
    assert "Exact" in exact
    assert "lose the most time to waiting at S" in explained
    assert "Simulated" in explained
    data = json.loads(run("solve", queue(exp(2)), "--explain-beyond", "90", "--json", *QUICK)[1])
    found = data["explanation"]
    assert (data["accuracy"], found["accuracy"], found["level"]) == ("exact", "simulated", 0.9)
    assert found["slow"]["shortest"] == pytest.approx(data["response_time"]["p90"], rel=0.1)
    assert sum(found["slow"]["parts"]["S"].values()) == pytest.approx(found["slow"]["response_time"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--explain-beyond", "p50"], "from p75 to p99.99"),
        (["--explain-class", "gold"], "no class 'gold'"),
        (["--log", "visits.txt"], "must end in .csv"),
        (["--log", "nowhere/visits.csv"], "no folder"),
        (["--log-jobs", "5"], "needs --log"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_printed(run, options, words):
    status, out, error = run("solve", queue(exp(2)), *options)
    assert (status, out) == (2, "")
    assert words in error


def test_the_report_the_plots_and_the_notebook_keep_names_as_text(run, tmp_path):
    model = line(fj.Station("<b>S", exp(2)))
    assert run("report", model, "-o", tmp_path / "r.html", "--explain", *QUICK)[0] == 0
    found = fj.explain(model, jobs=20_000, seed=1)
    for page in ((tmp_path / "r.html").read_text("utf-8").partition("<h2>Why slow?")[2], found._repr_html_()):
        assert "lose the most time to waiting at &lt;b&gt;S" in page
        assert "<b>S" not in page
    fj.save_plot(found, tmp_path / "parts.svg")
    fj.save_plot(found, tmp_path / "job.svg", of="p90")
    assert "waiting at &lt;b&gt;S" in (tmp_path / "parts.svg").read_text("utf-8")
    assert "p90" in (tmp_path / "job.svg").read_text("utf-8")
    with pytest.raises(fj.ForkJoinError, match=r"no job at 'p42'\. It has p10"):
        fj.save_plot(found, tmp_path / "job.svg", of="p42")


def test_the_log_is_bounded_and_safe_for_spreadsheets(run, tmp_path):
    path = tmp_path / "visits.csv"
    status, out, error = run("solve", line(fj.Station("@S", exp(2))), "--log", path, "--log-jobs", 7, "--json")
    assert (status, json.loads(out)["accuracy"]) == (0, "exact")
    assert "7 simulated jobs" in error
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    assert [(row["job"], row["node"]) for row in rows] == [(str(job), "'@S") for job in range(1, 8)]


def logged(model, jobs, columns):
    heading, *rows = log_rows(fj.record(model, jobs, start=0, seed=1))
    return [tuple(row[heading.index(name)] for name in columns.split()) for row in rows]


RETRIED = fed(boxed(line(delay("S", fixed(4))), "S", capacity=1, timeout=5, retries=1, backoff=fixed(3)), 1, 2)


def test_the_log_of_a_retry():
    assert logged(RETRIED, 2, "item parent visit arrival end outcome late critical_time")[2:] == [
        (1, None, "call", 2, 7, "failed", 0, 5),
        (2, 1, "pool", 2, 5, "completed", 0, 0),
        (2, 1, "station", 5, 9, "failed", 1, 0),
        (1, None, "backoff", 7, 10, "completed", 0, 3),
        (1, None, "call", 10, 14, "completed", 0, 0),
        (3, 1, "station", 10, 14, "completed", 0, 4),
    ]


def test_blocking_and_preemption_are_within_a_visit_and_a_refusal_has_a_row():
    columns = "node arrival first_service end waiting service blocked"
    assert logged(fed(line(station("A", 1), station("B", 5, **BLOCKS)), 1, 2), 2, columns)[3] == (
        "B",
        3,
        7,
        12,
        0,
        5,
        4,
    )
    model = fed_by_class(line(station("S", 4, discipline="preemptive")), low=[1], high=[2])
    assert logged(model, 1, columns) == [("S", 1, 1, 9, 4, 4, 0)]
    lossy = fed(line(station("A", 1), station("B", 5, buffer=0)), 1, 2)
    assert logged(lossy, 2, "visit node outcome cause")[2:] == [
        ("station", "A", "completed", None),
        ("refused", "B", "failed", "full"),
    ]


def test_each_return_to_a_station_is_a_visit():
    edges = [fj.Edge("in", "S"), fj.Edge("S", "S", probability=0.5), fj.Edge("S", "out", probability=0.5)]
    served = logged(replace(line(station("S", 0.25)), edges=edges), 100, "service")
    assert len(served) > 150
    assert all(time == pytest.approx(0.25) for (time,) in served)


@pytest.mark.parametrize("seed", range(8))
def test_the_log_and_the_waterfall_add_up_to_the_response_time(seed):
    model, totals = random_models.with_chance(seed), defaultdict(float)
    for job, time in logged(model, 60, "job critical_time"):
        totals[job] += time
    jobs = fj.record(model, 60, start=0, seed=1).jobs
    assert list(totals.values()) == pytest.approx([job.duration for job in jobs])
    for job in (job for job in jobs if job.outcome == "completed"):
        critical = {(bar.start, bar.end) for row in waterfall(job) for bar in row.bars if bar.critical}
        assert sum(end - start for start, end in critical) == pytest.approx(job.duration)


def test_the_waterfall_of_a_retry():
    rows = waterfall(fj.record(RETRIED, 2, start=0).jobs[1])
    assert [(row.label, row.fate, [(b.start, b.end, b.critical, b.late) for b in row.bars]) for row in rows[1:]] == [
        ("attempt 1 at G", "failed", [(0, 5, True, False), (5, 7, False, True)]),
        ("waiting to enter G", "", [(0, 3, False, False)]),
        ("S", "", [(3, 5, False, False), (5, 7, False, True)]),
        ("attempt 2 at G: S", "", [(8, 12, True, False)]),
        ("backoff at G", "", [(5, 8, True, False)]),
    ]


@pytest.mark.parametrize(("cancel", "fate"), [(False, "late"), (True, "cancelled")])
def test_a_wide_fan_out_is_folded_by_fate(cancel, fate):
    model = fan_out(exp(1), required=9000, cancel=cancel)
    nodes = [replace(node, copies=10_000) if node.id == "S0" else node for node in model.nodes]
    edges = [replace(edge, count=10_000) if edge.to == "S0" else edge for edge in model.edges]
    [job] = fj.record(fed(replace(model, nodes=nodes, edges=edges), 1), 1, start=0, seed=1).jobs
    rows = waterfall(job)
    assert sorted((row.items, row.fate) for row in rows) == [(1, ""), (1, ""), (1000, fate), (8999, "")]
    assert sum(len(row.bars) for row in rows) < 30
