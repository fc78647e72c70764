"""The examples solve, and the code in the docs runs."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import forkjoin_studio as fj
from tests.networks import has_long_run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks_of(page):
    return re.findall(r"```(\w*)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("name", fj.example_names())
def test_an_example_has_a_note_and_a_distribution(name):
    example = fj.load_example(name)
    assert fj.check(example) == ()
    assert example.notes
    assert all(node.position for node in example.nodes)
    if has_long_run(example):
        time = fj.solve(example, jobs=20_000, seed=1).response_time
    else:
        time = fj.timeline(example, 60, windows=1, runs=16, seed=1).windows[0].response_time
    assert 0 < time.p50 < time.p99
    for study in example.studies:
        for axis in study.vary:
            problems = fj.check(fj.with_parameter(example, axis.parameter, axis.values[0]))
            # A study of the buffer may start at 0, where there is no queue to order.
            assert [problem for problem in problems if "never reorders a queue" not in problem.message] == []


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {}
    for language, code in blocks_of(page):
        if language == "python":
            exec(code, names)
        elif language == "sh":
            subprocess.run(["sh", "-ec", code], check=True)
        else:
            Path("shown.fjs").write_text(code, encoding="utf-8")
            assert fj.check(fj.load("shown.fjs")) == ()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_public_api_is_listed():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in fj.__all__ if not re.search(rf"`{name}\b", page)] == []
