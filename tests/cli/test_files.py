import json

import numpy as np
import pytest

import forkjoin_studio as fj
from tests.networks import exp, queue


@pytest.fixture
def log(tmp_path):
    np.savetxt(tmp_path / "log.txt", np.random.default_rng(1).exponential(1, 4000), header="took", comments="")
    return tmp_path / "log.txt"


def test_fit_ranks_plots_and_fills_a_project(run, log, tmp_path, qapp):
    data = json.loads(run("fit", log, "--json", "--plot", tmp_path / "fit.svg")[1])
    assert data["best"]["part"] == {"type": "exponential", "mean": pytest.approx(1, rel=0.06)}
    assert "quantile of the data" in (tmp_path / "fit.svg").read_text("utf-8")
    fj.save(queue(exp(9)), project := tmp_path / "p.fjs")
    assert "lognormal" in run("fit", log, "--into", project, "--node", "S", "--choose", "gamma")[1]
    run("fit", log, "--into", project, "--node", "in", "--choose", "trace")
    assert (fj.load(project).by_id["S"].service.type, len(fj.load(project).by_id["in"].arrivals.intervals)) == (
        "gamma",
        4000,
    )
    assert run("fit", log, "--into", project, "--node", "s")[::2] == (
        2,
        "The project has no source or station 's'. Did you mean 'S'?\n",
    )


def test_two_columns_of_a_log_enter_a_project_in_one_unit(run, tmp_path):
    (log := tmp_path / "log.csv").write_text("gap (s),took (ms)\n" + "0.1,25\n" * 20)
    fj.save(queue(exp(9)), project := tmp_path / "p.fjs")
    assert "takes ms from the data" in " ".join(run("fit", log, "--column", "2", "--into", project, "--node", "S")[1:])
    run("fit", log, "--column", "1", "--into", project, "--node", "in")
    assert fj.solve(fj.load(project), jobs=1000).nodes["S"].utilization == pytest.approx(0.25, rel=0.05)


def test_solve_beside_measured_times(run, log, tmp_path, qapp):
    data = json.loads(run("solve", queue(exp(2)), "--measured", log, "--json", "--plot", tmp_path / "a.svg")[1])
    assert data["measured"]["kolmogorov_distance"] < 0.031
    assert "measured" in (tmp_path / "a.svg").read_text("utf-8")
    assert "4,000 measured" in run("solve", queue(exp(2)), "--measured", log)[1]


def test_a_short_log_has_no_intervals(run, tmp_path):
    (log := tmp_path / "log.txt").write_text("1\n2\n3\n")
    status, output, _ = run("solve", queue(exp(2)), "--measured", log)
    assert (status, "2 ± ?" in output) == (0, True)


def test_convert_goes_by_the_ending(run, tmp_path, qapp):
    assert run("convert", queue(exp(2)), tmp_path / "a.JSIMG")[0] == 0
    assert run("convert", tmp_path / "a.JSIMG", tmp_path / "b.fjs")[0] == 0
    assert json.loads(run("solve", tmp_path / "b.fjs", "--json")[1])["response_time"]["mean"] == pytest.approx(1)
    assert run("convert", tmp_path / "b.fjs", tmp_path / "b.pdf", "--size", "400x200")[0] == 0
    status, _, errors = run("convert", tmp_path / "b.fjs", tmp_path / "b.doc")
    assert (status, ".jsimg" in errors) == (2, True)


def test_convert_separates_and_combines_copies(run, tmp_path):
    model, apart, again = queue(exp(2), copies=3), tmp_path / "apart.fjs", tmp_path / "again.fjs"
    assert run("convert", model, apart, "--separate", "S")[0] == 0
    assert "S3" in fj.load(apart).by_id
    for stations in ("S*", "S1, S2,S3"):
        assert run("convert", apart, again, "--combine", stations)[0] == 0
        assert (fj.load(again).edges, fj.load(again).by_id["S"].copies) == (model.edges, 3)
    assert run("convert", apart, again, "--combine", "disk*")[::2] == (2, "The model has no station 'disk*'.\n")


def test_compile_gives_a_copied_node_s_flow_per_copy(run):
    model = queue(exp(1), 2.0, copies=4)
    assert json.loads(run("compile", model, "--json")[1])["nodes"]["S"] == {
        "arrival_rate": 0.5,
        "load": 0.5,
        "copies": 4,
    }
    assert all(words in run("compile", model)[1] for words in ("S (each of 4)", "per copy"))
    assert "copy" not in run("compile", queue(exp(2)))[1]
