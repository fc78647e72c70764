import json
import math
import re
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio import studies
from tests.networks import balancer, exp, mptcp, queue, weighted

MM1 = queue(exp(1), 0.5)


def test_optimize_prints_and_saves(run, tmp_path):
    model = weighted([4, 3], 0.5, [0.5, 0.5])
    data = json.loads(run("optimize", model, "--json", "-o", tmp_path / "best.fjs")[1])
    assert (data["after"], data["weights"]) == (pytest.approx(1 / 3.5), {"F": {"S0": 1, "S1": 0}})
    assert fj.solve(fj.load(tmp_path / "best.fjs")).response_time.mean == data["after"]
    assert "video → R1 R3" in run("optimize", mptcp(), "--objective", "p99")[1]


def test_optimize_tunes_routing_on_request(run, tmp_path):
    model = balancer([exp(4), exp(1)], 3)
    data = json.loads(run("optimize", model, "--routing", "--json", "-o", tmp_path / "best.fjs")[1])
    assert data["routing"] == {"in": pytest.approx({"S0": 8 / 9, "S1": 1 / 9}, abs=1e-4)}
    assert fj.solve(fj.load(tmp_path / "best.fjs")).response_time.mean == data["after"]
    assert "in → S1" in run("optimize", model, "--routing-at", "in", "--keep-weights")[1]
    for options in ([], ["--keep-weights"], ["--routing", "--routing-at", "in"], ["--routing-at", "S0"]):
        status, _, error = run("optimize", model, *options)
        assert (status, "routing" in error) == (2, True)


def test_sweep_gives_a_table_json_csv_and_a_plot(run, tmp_path, qapp):
    options = ["--vary", "in/arrivals/rate=0.5:1.5:3", "--vary", "S/servers=1,2"]
    points = json.loads(
        run("sweep", MM1, *options, "--json", "-o", tmp_path / "s.csv", "--plot", tmp_path / "s.svg")[1]
    )["points"]
    assert [point["status"][0] for point in points] == list("ssosos")
    assert points[3]["figures"]["response_time/mean"] == pytest.approx(4 / 3)
    assert len((tmp_path / "s.csv").read_text("utf-8-sig").splitlines()) == 7
    assert "S: servers" in (tmp_path / "s.svg").read_text("utf-8")
    table = run(
        "sweep", fj.load_example("osipov-queues"), "--study", "Table 1: the Kolmogorov distance", "--jobs", 5000
    )[1]
    assert "kolmogorov_distance" in table


def test_an_interrupted_sweep_prints_what_it_has(run, monkeypatch):
    sweep = studies.sweep

    def interrupted(network, study, found, **settings):
        def take(so_far):
            found(so_far)
            raise KeyboardInterrupt

        return sweep(network, study, found=take, **settings)

    monkeypatch.setattr(studies, "sweep", interrupted)
    status, output, _ = run("sweep", MM1, "--vary", "in/arrivals/rate=0.1:0.9:50", "--json")
    assert (status, json.loads(output)["complete"], len(json.loads(output)["points"])) == (130, False, 1)


def test_size_memory_paths_and_replications(run):
    data = json.loads(run("size", MM1, "--vary", "in/arrivals/rate", "--target", "p99<=20", "--json")[1])
    assert data["value"] == pytest.approx(1 - math.log(100) / 20)
    assert (
        "smallest S/servers that keeps mean<=1.1 is 2"
        in run("size", MM1, "--vary", "S/servers=1:9", "--target", "mean<=1.1")[1]
    )
    assert json.loads(run("memory", fj.load_example("random-volumes"), "--overflow", 0.5, "--json")[1])[
        "memory"
    ] == pytest.approx(26.5)
    assert json.loads(run("paths", mptcp(), "U2", "U3", "--count", 1)[1]) == [{"via": ["R3"]}]
    assert '"id": "U1->R1"' in run("equivalent", mptcp())[1]
    assert "U1->R1" in run("solve", mptcp())[1]
    assert "S/service/rate" in run("parameters", MM1)[1]
    assert json.loads(run("solve", MM1, "--replications", 3, "--jobs", 9000, "--json")[1])["run"]["jobs"] == 9000


def test_a_report(run, tmp_path, qapp):
    assert (
        run(
            "report", mptcp(), "-o", tmp_path / "r.html", "-m", "exact", "-m", "simulation", "--jobs", 5000, "--seed", 9
        )[0]
        == 0
    )
    assert "seed 9" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sweep"], "no saved study"),
        (["sweep", "--vary", "S/server=1:2:2"], "Did you mean 'S/servers'"),
        (["sweep", "--vary", "S/servers=1:2"], "START:STOP:COUNT"),
        (["sweep", "--vary", "S/servers=1,2", "--figure", "p100"], "no figure 'p100'"),
        (["size", "--vary", "S/servers", "--target", "mean<=0.5"], "out of reach"),
        (["solve", "--replications", "3", "-m", "exact"], "for a simulation"),
        (["solve", "--plot", "a.png", "--size", "big"], "800x300"),
    ],
)
def test_a_bad_request_exits_with_its_cause(run, arguments, words):
    status, output, errors = run(arguments[0], MM1, *arguments[1:])
    assert (status, output, words in errors) == (2, "", True)


def test_solve_gives_any_figure_with_its_half_width_and_plots_any_time(run, tmp_path):
    model, name = queue(exp(1), 0.5), "nodes/S/waiting_time/p80"
    truth, asked = 2 * math.log(2.5), ["--figure", name, "--figure", "p99.5"]
    assert re.search(rf"{name} +{truth:.6g}", run("solve", model, *asked)[1])
    for how in (["-m", "simulation"], ["--replications", 4]):
        data = json.loads(run("solve", model, *asked, *how, "--jobs", 100_000, "--seed", 1, "--json")[1])
        value, width = (part["nodes"]["S"]["waiting_time"]["p80"] for part in (data, data["half_width"]))
        assert abs(value - truth) <= 2 * width < 0.3 * truth
        assert data["response_time"]["p99"] < data["response_time"]["p995"] < data["response_time"]["p999"]
    status, output, errors = run("solve", model, "--figure", "nodes/in/waiting_time/p80")
    assert (status, output, "has no figure" in errors) == (2, "", True)
    assert run("solve", model, "--plot", tmp_path / "w.svg", "--plot-of", "nodes/S/waiting_time")[0] == 0
    assert "Waiting time at S" in (tmp_path / "w.svg").read_text("utf-8")
    status, _, errors = run("solve", model, "--plot", tmp_path / "c.svg", "--plot-of", "classes")
    assert (status, "no distribution of 'classes'" in errors) == (2, True)


def test_a_target_may_have_a_unit(run):
    """The mean of M/M/1 with a service of 1 ms is 4 ms at the rate 0.75."""
    model, asked = replace(queue(exp(1), 0.5), time_unit="ms"), ("--vary", "in/arrivals/rate", "--target")
    assert json.loads(run("size", model, *asked, "mean<=0.004s", "--json")[1])["value"] == pytest.approx(0.75)
    status, _, errors = run("size", model, *asked, "mean<=4 parsecs")
    assert status != 0
    assert "--target mean<=4 parsecs" in errors
