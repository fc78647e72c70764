"""The pinned versions agree with the bounds in pyproject.toml."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
NEEDED_BY_USERS = PROJECT["dependencies"] + EXTRAS["cluster"]


def pins(file):
    lines = (ROOT / file).read_text(encoding="utf-8").splitlines()
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    return {canonicalize_name(name): Version(version) for name, version in pairs}


def requirements(lines):
    return [(canonicalize_name(r.name), r) for r in map(Requirement, lines) if r.name != PROJECT["name"]]


def test_the_lowest_pins_are_the_declared_lower_bounds():
    needed, lowest = requirements(NEEDED_BY_USERS), pins("constraints-lowest.txt")
    bounds = {name: Version(s.version) for name, r in needed for s in r.specifier if s.operator == ">="}
    assert bounds == {name: lowest[name] for name, _ in needed}


@pytest.mark.parametrize(
    ("file", "extras"), [("constraints.txt", ["test", "dev"]), ("constraints-lowest.txt", ["test"])]
)
def test_every_requirement_is_pinned_within_its_bounds(file, extras):
    pinned, lines = pins(file), NEEDED_BY_USERS + [line for extra in extras for line in EXTRAS[extra]]
    general = [(name, r) for name, r in requirements(lines) if r.marker is None]
    assert [name for name, r in general if name not in pinned or pinned[name] not in r.specifier] == []
