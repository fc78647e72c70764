"""A damaged or unusable cache costs a compilation, and nothing else. A small function stands in for the kernel."""

import errno
import runpy
import shutil
import struct
from pathlib import Path

import pytest
from numba.core.caching import IndexDataCacheFile

from forkjoin_studio.simulation.kernel import jit
from forkjoin_studio.simulation.records import empty_state

CONSTANT = 0x1122334455667788
SOURCE = f"""
def make(digest):
    def advance(state, jobs, steps):
        return jobs + steps + {CONSTANT}

    return advance
"""


@pytest.fixture
def make(tmp_path):
    (tmp_path / "small.py").write_text(SOURCE)
    return runpy.run_path(str(tmp_path / "small.py"), run_name=__name__)["make"]


def had_to_compile(make):
    """Loads the function as a new process would, and checks its answer."""
    announced = []
    advance = jit.compiled(jit.entry(make), lambda: announced.append(True))
    assert advance(empty_state(), 2, 3) == CONSTANT + 5
    return bool(announced)


def cache_file(make, suffix):
    [path] = Path(jit.entry(make).stats.cache_path).glob(f"*{suffix}")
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
def test_a_damaged_file_is_replaced(make, suffix, damage):
    assert had_to_compile(make)
    path = cache_file(make, suffix)
    if (damaged := damage(path.read_bytes())) == path.read_bytes():
        pytest.skip("this processor's code does not hold the constant in one piece")
    path.write_bytes(damaged)
    assert [had_to_compile(make), had_to_compile(make)] == [True, False]


def test_a_cache_that_cannot_be_read_is_done_without(make):
    assert had_to_compile(make)
    index = cache_file(make, ".nbi")
    index.unlink()
    index.mkdir()
    assert had_to_compile(make)
    shutil.rmtree(index.parent)
    assert [had_to_compile(make), had_to_compile(make)] == [True, False]


def test_a_full_disk_does_not_stop_the_run(make, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", refuse)
        assert had_to_compile(make)
    assert [had_to_compile(make), had_to_compile(make)] == [True, False]
