"""Every study that an example saves runs, and the manual's page on the papers names those that exist."""

import math
import re
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pytest

import forkjoin_studio as fj
from forkjoin_studio.examples import PAPERS, SECTIONS

EXAMPLES = {name: fj.load_example(name) for name in fj.example_names()}
STUDIES = [(name, study) for name, example in EXAMPLES.items() for study in example.studies]
PAGE = Path(__file__).parents[2] / "docs" / "papers.md"


def small(study):
    """One value from the middle of each axis, and short runs."""
    vary = [replace(axis, values=[axis.values[(len(axis.values) - 1) // 2]]) for axis in study.vary]
    return replace(study, vary=vary, **({"runs": 8} if study.until else {"jobs": 5000}))


@pytest.mark.parametrize(("name", "study"), STUDIES, ids=[f"{name}: {study.name}" for name, study in STUDIES])
def test_a_saved_study_gives_its_figure(name, study):
    found = fj.sweep(EXAMPLES[name], small(study))
    assert [point.status for point in found.points] == ["solved"] * len(found.points)
    for path in found.paths(study.figure).values():
        values = [point.figures[path] for point in found.points if path in point.figures]
        assert values
        assert not any(map(math.isnan, values))


def test_each_example_is_in_one_section():
    assert sorted(chain.from_iterable(SECTIONS.values())) == fj.example_names()


def test_the_page_names_each_example_and_study_from_the_papers_and_no_others():
    text = " ".join(PAGE.read_text(encoding="utf-8").split())
    assert set(re.findall(r"`([a-z-]+)`", text)) & set(EXAMPLES) == set(SECTIONS[PAPERS])
    saved = {study.name for name in SECTIONS[PAPERS] for study in EXAMPLES[name].studies}
    assert set(re.findall(r"“([^”]*)”", text)) == saved
