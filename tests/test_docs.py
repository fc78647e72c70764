"""The examples solve, and the Python in the docs runs."""

import re
from pathlib import Path

import pytest

import forkjoin_studio as fj

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("name", fj.example_names())
def test_an_example_has_a_distribution(name):
    example = fj.load_example(name)
    assert fj.check(example) == ()
    assert all(node.position for node in example.nodes)
    time = fj.solve(example, jobs=20_000, seed=1).response_time
    assert 0 < time.p50 < time.p99


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_code_on_a_page_runs(page, tmp_path, monkeypatch):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    assert blocks
    exec("\n".join(blocks), {})


def test_the_public_api_is_listed():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in fj.__all__ if not re.search(rf"`{name}\b", page)] == []
