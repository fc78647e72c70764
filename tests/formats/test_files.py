import json
import os
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, sparse

import forkjoin_studio as fj
from forkjoin_studio.formats.fjs import dumps, loads
from forkjoin_studio.formats.tables import save_csv
from tests.networks import OTHER_LAWS, PHASE_TYPES, exp, fan_out, random_network

TEXT = dumps(fj.load_example("mirrored-write"))


@pytest.mark.parametrize("seed", range(10))
def test_a_project_comes_back_as_it_was_saved(seed, tmp_path):
    network = random_network(seed, PHASE_TYPES + OTHER_LAWS)
    fj.save(network, tmp_path / "a.fjs")
    assert fj.load(tmp_path / "a.fjs") == network


def test_an_unfinished_drawing_saves_and_opens():
    network = fj.Network(nodes=[fj.Source("вход"), fj.Divider("F"), fj.Station("S")], edges=[fj.Edge("F", "S")])
    assert loads(dumps(network)) == network
    assert "вход" in dumps(network)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_byte_order_marks_and_windows_line_ends(encoding, tmp_path):
    (tmp_path / "a.FJS").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert fj.load(tmp_path / "a.FJS") == loads(TEXT)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("[]", "not a ForkJoin Studio project"),
        (TEXT[:400], r"Line \d+, column \d+"),
        (TEXT.replace('"version": 1', '"version": 99'), "version 99"),
        (TEXT.replace('"mean": 5', '"meen": 5'), "'disk A': unknown key 'service/meen'. Did you mean 'mean'"),
        (TEXT.replace('"lognormal"', '"log-normal"'), "'disk B': unknown type .* Did you mean 'lognormal'"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_explained(text, words):
    with pytest.raises(fj.ModelError, match=words):
        loads(text)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["id", "type", "kind", "rate"]), inner),
    max_leaves=4,
)


@given(st.data())
def test_a_damaged_project_raises_nothing_but_model_error(data):
    project = holder = json.loads(TEXT)
    while True:
        key = data.draw(st.sampled_from(sorted(holder) if isinstance(holder, dict) else range(len(holder))))
        if not isinstance(holder[key], dict | list) or data.draw(st.integers(0, 3)) == 0:
            break
        holder = holder[key]
    holder[key] = data.draw(JSON)
    with suppress(fj.ModelError):
        network = loads(json.dumps(project))
        assert loads(dumps(network)) == network
        fj.check(network)


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.fjs").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(fj.ForkJoinError, match="No space left"):
        fj.save(loads(TEXT), tmp_path / "a.fjs")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_formula_stays_text_in_a_table(tmp_path):
    save_csv(tmp_path / "a.csv", [["=1+1", "a,b", -1.5]])
    assert (tmp_path / "a.csv").read_text(encoding="utf-8-sig") == '\'=1+1,"a,b",-1.5\n'


def test_other_tools_read_the_phase_type_form(tmp_path):
    form = fj.phase_type_form(fan_out(exp(1), exp(3)))
    fj.save_phase_type(form, tmp_path / "a.npz")
    fj.save_phase_type(form, tmp_path / "a.mat")
    with np.load(tmp_path / "a.npz") as arrays:
        for saved in (arrays, io.loadmat(tmp_path / "a.mat")):
            assert -(saved["alpha"] @ np.linalg.inv(saved["A"])).sum() == pytest.approx(1 + 1 / 3 - 1 / 4)
        assert (sparse.load_npz(tmp_path / "a.npz").toarray() == arrays["A"]).all()
