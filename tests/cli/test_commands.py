import json
import os
import subprocess
import sys

import pytest

import forkjoin_studio as fj
from tests.networks import changed, delay, exp, fan_out, line


def separately(*arguments, **variables):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden} | variables
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, env=environment, timeout=120)


FORK = fan_out(exp(1), exp(3))
QUEUES = fj.load_example("osipov-queues")


def test_solve_gives_json_or_a_table(run):
    status, output, _ = run("solve", FORK, "--json")
    assert (status, json.loads(output)["response_time"]["mean"]) == (0, pytest.approx(13 / 12))
    output = run("solve", line(delay("[bold]x", exp(4))))[1]
    assert "Exact" in output
    assert "[bold]x" in output


def test_auto_simulates_and_never_approximates(run):
    result = json.loads(run("solve", QUEUES, "--json", "--jobs", "5000", "--seed", "7")[1])
    assert (result["accuracy"], result["run"]["seed"], result["run"]["jobs"]) == ("simulated", 7, 5000)
    assert result["half_width"]["nodes"]["S1"]["utilization"] > 0


@pytest.mark.parametrize(
    ("verb", "model", "options", "words"),
    [
        ("solve", QUEUES, ["--method", "exact"], "These methods can: load-dependent, simulation"),
        ("solve", FORK, ["--method", "simulate"], "Did you mean 'simulation'"),
        ("solve", FORK, ["--jobs", "0"], "jobs must be"),
        ("solve", FORK, ["--plot", "a.bmp"], ".png"),
        ("check", changed(FORK, "S0", service=None), [], "'S0' has no service"),
        ("placements", FORK, ["--joint", "S0"], "S1=2"),
    ],
)
def test_a_bad_request_exits_with_2(run, verb, model, options, words):
    status, output, errors = run(verb, model, *options)
    assert (status, output) == (2, "")
    assert words in errors


def test_a_missing_file_argument_is_named():
    done = separately("-m", "forkjoin_studio", "solve")
    assert (done.returncode, "Missing argument" in done.stderr) == (2, True)


def test_check_compile_and_compare(run):
    assert "exact: does not apply" in run("check", QUEUES)[1]
    assert "auto: applies\n    It will simulate this model." in run("check", QUEUES)[1]
    assert "Θ(1): fragments of F" in run("compile", QUEUES)[1]
    assert json.loads(run("compile", QUEUES, "--json")[1])["nodes"]["S1"]["load"] == pytest.approx(0.495)
    assert "Kolmogorov distance" in run("compare", QUEUES, "--jobs", "5000")[1]
    compared = json.loads(run("compare", FORK, "--json", "--jobs", "100000")[1])
    assert compared["methods"]["exact"]["kolmogorov_distance"] < 0.02


def test_the_chains(run, tmp_path):
    assert "order 3" in run("phase-type", FORK, "-o", str(tmp_path / "a.mat"))[1]
    assert (tmp_path / "a.mat").exists()
    assert "S0 + S1" in run("placements", FORK)[1]
    assert json.loads(run("placements", FORK, "--joint", "S0=0", "--json")[1])["probability"] == pytest.approx(
        0.36787944
    )


def test_a_plot_needs_no_display(tmp_path):
    fj.save(FORK, tmp_path / "a.fjs")
    done = separately("-m", "forkjoin_studio", "solve", str(tmp_path / "a.fjs"), "--plot", str(tmp_path / "a.png"))
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
@pytest.mark.parametrize("variables", [{}, {"QT_QPA_PLATFORM": "missing"}])
def test_without_a_display_the_window_points_to_solve(variables):
    done = separately("-m", "forkjoin_studio", **variables)
    assert done.returncode == 2
    assert "solve FILE" in done.stderr


def test_importing_loads_neither_qt_nor_numba():
    done = separately("-c", "import sys, forkjoin_studio.cli; print({'PySide6', 'numba'} & set(sys.modules))")
    assert done.stdout.strip() == "set()"
