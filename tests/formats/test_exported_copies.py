"""Groups and copies in the formats that have neither."""

from dataclasses import replace

import numpy as np
import pytest

import forkjoin_studio as fj
from tests.networks import changed, exp, fan_out, queue


@pytest.mark.parametrize("ending", ["jsimg", "csv"])
def test_a_group_without_copies_changes_nothing(ending, tmp_path):
    plain = fj.load_example("osipov-infinite")
    inner = [node.id for node in plain.nodes if node.kind not in ("source", "sink")]
    stations = [node.id for node in plain.nodes if node.kind == "station"]
    groups = [fj.Group("all", inner, balance="two_choices"), fj.Group("one", stations[:1], collapsed=True)]
    fj.export(plain, tmp_path / f"a.{ending}")
    fj.export(replace(plain, groups=groups), tmp_path / f"b.{ending}")
    assert (tmp_path / f"a.{ending}").read_bytes() == (tmp_path / f"b.{ending}").read_bytes()


def test_jmt_gets_a_station_for_each_copy(tmp_path):
    model = changed(fan_out((exp(1), {"count": "all"})), "S0", copies="= n")
    fj.export(
        replace(model, variables={"n": 3}, groups=[fj.Group("G", ["F", "S0", "J"], copies=2)]), tmp_path / "a.jsimg"
    )
    back = fj.load(tmp_path / "a.jsimg")
    assert sum(node.id.startswith("S0") for node in back.nodes) == 6
    assert fj.solve(back, "exact").response_time.mean == pytest.approx(1 + 1 / 2 + 1 / 3)


@pytest.mark.parametrize(("balance", "routing"), [("round_robin", "round_robin"), ("least_loaded", "shortest_queue")])
def test_jmt_gets_the_balance_as_a_routing(balance, routing, tmp_path):
    fj.export(queue(exp(1), copies=3, balance=balance), tmp_path / "a.jsimg")
    assert fj.load(tmp_path / "a.jsimg").by_id["in"].routing == routing


def test_the_matrices_have_a_row_for_each_copy(tmp_path):
    fj.export(queue(exp(1), copies=2, balance="least_loaded"), tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as arrays:
        assert arrays["labels"].tolist()[1:] == ["S1", "S2"]
        assert arrays["theta0"].tolist() == [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize("ending", ["jsimg", "csv"])
def test_copies_that_cannot_be_written_are_named(ending, tmp_path):
    with pytest.raises(fj.ForkJoinError, match=r"copies of 'S' .* two choices"):
        fj.export(queue(exp(1), copies=3, balance="two_choices"), tmp_path / f"a.{ending}")
    with pytest.raises(fj.ModelError, match=r"^Station 'S' has no service[^\n]*$"):
        fj.export(queue(None, copies=3), tmp_path / f"a.{ending}")
    assert not list(tmp_path.iterdir())
