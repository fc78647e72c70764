"""The command `from-traces`."""

import json

import numpy as np
import pytest

import forkjoin_studio as fj
from tests.trace_files import jaeger, shop, write

DB = "<i>d&b"


@pytest.fixture
def file(tmp_path):
    return write(tmp_path / "shop.json", jaeger(shop()))


def test_it_saves_a_project_and_says_how_well_it_fits(run, file, tmp_path):
    status, out, _ = run("from-traces", file, file, "-o", tmp_path / "shop.fjs", "--plot", tmp_path / "check.svg")
    assert status == 0
    assert fj.load(tmp_path / "shop.fjs").time_unit == "ms"
    for words in ("measured (ms)", "p99", "--root can also be 'health'", f"--servers '{DB}=1'"):
        assert words in out
    assert "measured" in (tmp_path / "check.svg").read_text()


def test_json_with_a_real_queue(run, file, tmp_path):
    status, out, _ = run("from-traces", file, "-o", tmp_path / "shop.fjs", "--servers", f"{DB}=1", "--json")
    data = json.loads(out)
    assert (status, data["roots"], data["suggested"]) == (0, {"<b>page</b>": 600, "health": 30}, {})
    median = np.median([span.duration for span in shop() if span.operation == data["root"]])
    assert data["measured"]["p50"] == pytest.approx(median, rel=0.01)
    assert data["model"]["p50"] == pytest.approx(median * (1 + data["errors"]["p50"]), rel=0.01)
    assert data["rate"] == pytest.approx(0.1, rel=0.15)
    assert 1 in [node.servers for node in fj.load(tmp_path / "shop.fjs").nodes if node.kind == "station"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--servers", "db"], "such as db=4"),
        (["--servers", "web=1", "--servers", "web=2"], "given twice"),
        (["--servers", "cache=1"], "no service 'cache'"),
        (["--root", "helth"], "Did you mean 'health'"),
    ],
)
def test_a_faulty_option_writes_nothing(run, file, tmp_path, options, message):
    status, _, error = run("from-traces", file, "-o", tmp_path / "shop.fjs", *options)
    assert status == 2
    assert message in error
    assert not (tmp_path / "shop.fjs").exists()


def test_traces_are_neither_overwritten_nor_taken_for_a_model(run, file):
    assert "would replace" in run("from-traces", file, "-o", file)[2]
    assert "`from-traces` makes a project" in run("solve", file)[2]
