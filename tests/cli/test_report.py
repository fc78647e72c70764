import math
import re
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats.pictures import panel_index
from tests.networks import exp, queue

STUDY = fj.Study("<b>load", [fj.Axis("in/arrivals/rate", [0.5, 0.75, 2])], methods=["exact"], figure="mean")
MODEL = replace(queue(exp(1), 0.5), name="", studies=[STUDY])


def test_a_report_opens_with_a_summary_and_has_methods_measurements_and_studies(run, tmp_path):
    options = ["-m", "exact", "-m", "simulation", "--jobs", 5000, "--seed", 1, "--measured", "p50=1.5 p99=9"]
    assert run("report", MODEL, "-o", tmp_path / "r.html", "--all-studies", *options)[0] == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    summary = page.partition("<img")[0]
    assert "<h1>model</h1>" in summary
    assert f"Response time (exact): mean 2, p50 {2 * math.log(2):.6g}, p99 {2 * math.log(100):.6g}." in summary
    assert "Measured: p50 1.5, p99 9." in summary
    assert re.search(r"from 2 \(exact; .* = 0.5\) to 4 \(exact; .* = 0.75\)\. .* at 1 of 3 points", summary)
    assert "<th>exact</th><th>simulation</th><th>measured</th>" in page
    assert re.search(r"<td>p99</td><td>9.21034</td><td>[\d.]+ ± [^<]+</td><td>9</td>", page)
    assert ("<h2>Study: &lt;b&gt;load</h2>" in page, "<b>" in page) == (True, False)
    assert "no study 'lod'" in run("report", MODEL, "-o", tmp_path / "r.html", "--study", "lod")[2]


def test_a_report_of_a_nameless_model_takes_its_own_name_and_refuses_other_things(tmp_path):
    fj.save_report(MODEL, fj.sweep(MODEL, STUDY), tmp_path / "my queue.html")
    assert "<h1>my queue</h1>" in (tmp_path / "my queue.html").read_text("utf-8")
    with pytest.raises(fj.ForkJoinError, match="not a Study"):
        fj.save_report(MODEL, [STUDY], tmp_path / "r.html")


def test_one_panel_is_saved_alone(run, tmp_path):
    assert run("solve", MODEL, "--plot", tmp_path / "a.svg", "--panel", "tail")[0] == 0
    drawing = (tmp_path / "a.svg").read_text("utf-8")
    assert ("P(T &gt; t)" in drawing, "p99.9" in drawing, "density" in drawing) == (True, True, False)
    status, _, error = run("solve", MODEL, "--plot", tmp_path / "b.svg", "--panel", "4")
    assert (status, "1: density; 2: cdf; 3: tail" in error, (tmp_path / "b.svg").exists()) == (2, True, False)
    assert "needs a --plot" in run("solve", MODEL, "--panel", "tail")[2]


def test_a_panel_is_named_by_its_number_or_by_words_that_only_it_has():
    names = ["urgent, exact", "urgent, simulation", "bulk, exact"]
    assert [panel_index(names, panel) for panel in (1, "3", "Simulation", "bulk, exact")] == [0, 2, 1, 2]
    with pytest.raises(fj.ForkJoinError, match="several panels"):
        panel_index(names, "exact")


def test_a_sweep_gives_a_warning_once_if_only_its_numbers_change():
    study = fj.Study("N", [fj.Axis("N", [0.1, 0.5, 1])], methods=["gaussian"], figure="nodes/buffer/volume_std")
    [warning] = fj.sweep(fj.load_example("random-volumes"), study).warnings
    assert warning.startswith("At N = 0.1: The Gaussian gives the volume a standard deviation of 2.0034")
    assert warning.endswith("at 2 more points.")
