"""A damaged or unusable cache costs a compilation, and nothing else. A small function stands in for the kernel."""

import errno
import os
import runpy
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.caching import IndexDataCacheFile

import forkjoin_studio as fj
from forkjoin_studio.simulation.kernel import jit
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from tests.networks import exp, fan_out
from tests.simulation.checks import simulate

CONSTANT = 0x1122334455667788
SOURCE = f"""
def advance(jobs: int, steps: int) -> int:
    return jobs + steps + {CONSTANT}
"""


@pytest.fixture
def entry(tmp_path):
    (tmp_path / "small.py").write_text(SOURCE)
    function = runpy.run_path(str(tmp_path / "small.py"), run_name=__name__)["advance"]
    return jit.EntryPoint(Mechanism.EVENTS, function, outer=True)


def had_to_compile(entry):
    """Loads the function as a new process would, and checks its answer."""
    announced = []
    assert jit.compiled(entry, lambda: announced.append(True)).call(2, 3) == CONSTANT + 5
    return bool(announced)


def cache_file(entry, suffix):
    [path] = Path(jit._dispatcher(entry, cached=True).stats.cache_path).glob(f"*{suffix}")
    return path


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        pytest.param(".nbi", lambda content: b"", id="empty index"),
        pytest.param(".nbi", lambda content: content[: len(content) // 2], id="truncated index"),
        pytest.param(".nbc", lambda content: content[: len(content) // 2], id="truncated data"),
        pytest.param(".nbc", lambda content: bytes(len(content)), id="zeroed data"),
        pytest.param(
            ".nbc",
            lambda content: content.replace(struct.pack("q", CONSTANT), struct.pack("q", CONSTANT + 1)),
            id="one bit of machine code",
        ),
    ],
)
def test_a_damaged_file_is_replaced(entry, suffix, damage):
    assert had_to_compile(entry)
    path = cache_file(entry, suffix)
    if (damaged := damage(path.read_bytes())) == path.read_bytes():
        pytest.skip("this processor's code does not hold the constant in one piece")
    path.write_bytes(damaged)
    assert [had_to_compile(entry), had_to_compile(entry)] == [True, False]


def test_a_cache_that_cannot_be_read_is_done_without(entry):
    assert had_to_compile(entry)
    index = cache_file(entry, ".nbi")
    index.unlink()
    index.mkdir()
    assert had_to_compile(entry)
    shutil.rmtree(index.parent)
    assert [had_to_compile(entry), had_to_compile(entry)] == [True, False]


def test_a_full_disk_does_not_stop_the_run(entry, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", refuse)
        assert had_to_compile(entry)
    assert [had_to_compile(entry), had_to_compile(entry)] == [True, False]


def test_the_checked_build_and_other_sources_do_not_load_this_cache(entry, monkeypatch):
    assert had_to_compile(entry)
    with monkeypatch.context() as patch:
        patch.setattr(jit, "CHECKED", not jit.CHECKED)
        assert had_to_compile(entry)
    assert not had_to_compile(entry)
    monkeypatch.setattr(jit, "_digest", lambda: "edited")
    assert had_to_compile(entry)
    assert "edited" in cache_file(entry, ".nbc").name


def test_a_processor_without_vector_extensions_gives_the_same_figures(tmp_path):
    """Only the rounding of fused multiplications differs."""
    model = fan_out(exp(2), fj.Lognormal(mean=0.5, cv=1), exp(3), servers=1, required=2)
    fj.save(model, tmp_path / "model.fjs")
    code = (
        "import forkjoin_studio as fj, sys; print(fj.solve(fj.load(sys.argv[1]), jobs=9000, seed=1).response_time.mean)"
    )
    variables = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "model.fjs"], env=variables, capture_output=True, check=True
    )
    assert float(done.stdout) == pytest.approx(simulate(model, 9000).response_time.mean, rel=1e-9)
