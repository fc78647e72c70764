import csv
import json

import pytest

from tests.networks import exp, queue, slowly_switching

SHORT = ("--jobs", 5000, "--seed", 1, "--threads", 1)
SWEEP = ("sweep", "--vary", "S/service/mean=0.5,1")


@pytest.mark.parametrize("command", [("solve",), ("solve", "--replications", 2), ("compare",), SWEEP])
def test_the_reason_comes_first_and_the_table_is_marked(run, command):
    status, out, _ = run(command[0], slowly_switching(), *command[1:], *SHORT)
    first, rest = out.split("\n", 1)
    assert status == 0
    assert first.startswith("Warning:")
    assert "The run has not settled" in first
    assert "unsettled" in rest
    assert "The run has not settled" not in rest


def test_a_sweeps_files_carry_the_mark(run, tmp_path):
    _, out, _ = run(SWEEP[0], slowly_switching(), *SWEEP[1:], *SHORT, "--json", "-o", tmp_path / "study.csv")
    assert json.loads(out)["settled"] is False
    rows = list(csv.DictReader((tmp_path / "study.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["settled"], "has not settled" in row["message"]) for row in rows] == [("no", True)] * 2


def test_a_size_of_a_rare_loss_is_marked(run):
    model = ("size", queue(exp(1), 0.5, buffer=30), "--vary", "S/buffer", "--target", "loss<=1e-3", "-m", "simulation")
    assert run(*model, *SHORT)[1].startswith("Warning: Unsettled")
    assert json.loads(run(*model, *SHORT, "--json")[1])["settled"] is False
