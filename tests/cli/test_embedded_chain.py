import csv
import json
import math

import pytest

import forkjoin_studio as fj
from tests.networks import exp, queue


def test_the_roots_are_printed_saved_and_drawn(run, tmp_path):
    model, table, plot = queue(fj.Deterministic(1), 1.5, servers=2), tmp_path / "roots.csv", tmp_path / "roots.svg"
    status, out, _ = run("embedded-chain", model, "--roots", "-o", table, "--plot", plot)
    assert (status, "M/D/2 at load ρ = 0.75" in out, "modulus" in out) == (0, True, True)
    heading, one, other = csv.reader(table.read_text("utf-8-sig").splitlines())
    root = float(other[heading.index("real")])
    assert (one[:2], root < 0, other[2]) == (["1", "1.0"], True, "0.0")
    assert root**2 == pytest.approx(math.exp(1.5 * (root - 1)))
    assert "imaginary part" in plot.read_text("utf-8")


def test_the_batch_queue_has_distributions_and_no_roots(run):
    model = queue(exp(4), 1, source={"batch": [0.5, 0.5]})
    data = json.loads(run("embedded-chain", model, "--json")[1])
    assert data["distributions"]["position"] == pytest.approx([0, 2 / 3, 1 / 3])
    assert "q: position" in run("embedded-chain", model)[1]
    status, out, error = run("embedded-chain", model, "--roots")
    assert (status > 0, out, "has no 'roots'" in error) == (True, "", True)
