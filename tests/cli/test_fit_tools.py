import json

import pytest

import forkjoin_studio as fj
from forkjoin_studio.model.laws import law_of
from tests.formats.tool_output import LOGS, PROMETHEUS
from tests.networks import exp, queue


def in_ms():
    return fj.Network(nodes=queue(exp(0.6)).nodes, edges=queue(exp(0.6)).edges, time_unit="ms")


def test_seconds_never_enter_a_project_in_milliseconds_unconverted_or_unsaid(run, tmp_path):
    fj.save(in_ms(), project := tmp_path / "p.fjs")

    def put(content, *options):
        (tmp_path / "log").write_text(content)
        printed = run("fit", tmp_path / "log", "--into", project, "--node", "S", "--choose", "exponential", *options)[1]
        return fj.load(project).by_id["S"].service.mean, "do not say their unit" in printed

    assert put(LOGS["hey"]) == (pytest.approx(40), False)
    assert put(LOGS["hey"], "--column", "response-time", "--skip-failed") == (pytest.approx(40), False)
    bare = "0.012\n0.007\n0.03\n0.021\n0.13\n"
    assert put(bare) == (pytest.approx(0.04), True)
    assert put(bare, "--unit", "s") == (pytest.approx(40), False)


def test_bare_percentiles_are_fitted_plotted_and_put_in_the_project_s_unit(run, tmp_path, qapp):
    fj.save(in_ms(), project := tmp_path / "p.fjs")
    status, printed, _ = run(
        "fit", "p50=0.01s", "p99=0.2s", "--into", project, "--node", "S", "--plot", tmp_path / "a.svg"
    )
    assert (status, "largest miss" in printed, "BIC" in printed) == (0, True, False)
    assert law_of(fj.load(project).by_id["S"].service).quantile([0.5, 0.99]) == pytest.approx([10, 200], rel=1e-3)
    data = json.loads(run("fit", "p50=10 p99=200", "--json")[1])
    assert (data["data"], "samples" in data) == ({"p50": 10, "p99": 200}, False)
    assert run("fit", project, "p99=3")[0] == 2


def test_a_log_is_split_and_a_very_short_part_gives_its_mean(run, tmp_path):
    (log := tmp_path / "log").write_text(LOGS["JMeter"])
    groups = json.loads(run("fit", log, "--by", "label", "--json")[1])["groups"]
    assert (groups["/b"]["best"]["part"]["mean"], groups["/a"]["samples"]) == (14, 3)
    assert "/a: 1 of 4 requests failed" in run("fit", log, "--by", "label")[1]
    assert json.loads(run("fit", log, "--where", "label=/b", "--where", "status=3*", "--json")[1])["data"]["mean"] == 21


def test_a_result_beside_a_summary(run, tmp_path, qapp):
    # The response time is exponential with the rate 0.1, so it is at most 10 with the chance 1 − 1/e.
    model = fj.Network(nodes=queue(exp(0.6), 0.5).nodes, edges=queue(exp(0.6)).edges, time_unit="ms")
    measured = json.loads(run("solve", model, "--measured", "p50=10ms p99=46ms", "--json")[1])["measured"]
    assert measured["response_time"] == {"p50": 10, "p99": 46}
    assert measured["kolmogorov_distance"] == pytest.approx(0.1321, abs=1e-4)
    (log := tmp_path / "log").write_text(PROMETHEUS)
    status, printed, _ = run("solve", model, "--measured", log, "--where", "handler=/a", "--plot", tmp_path / "a.svg")
    assert (status, "10 to 100" in printed, "measured" in (tmp_path / "a.svg").read_text("utf-8")) == (0, True, True)
