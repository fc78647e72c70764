"""Each file in `promises` holds the public interface of a release. Later releases may add to it, and must keep it."""

import dataclasses
import inspect
import tomllib
from pathlib import Path

import pytest

import forkjoin_studio as fj
from tests.formats import interface

FOLDER = Path(__file__).parent
RELEASES = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in (FOLDER / "promises").glob("*.toml")}
FIRST = RELEASES["0.1.0"]


def parameters(signature):
    """From a signature's text, in which every default is a literal."""
    function = eval(f"lambda {signature.strip()[1:-1]}: 0".replace("\n", " "))
    return inspect.signature(function).parameters


def signature_breaks(old, new):
    old, new = parameters(old), parameters(new)
    for place, (name, was) in enumerate(old.items()):
        now = new.get(name)
        if now is None:
            yield f"{name} is gone"
        elif now.kind not in (was.kind, now.POSITIONAL_OR_KEYWORD):
            yield f"{name} is now {now.kind.description}"
        elif was.kind != was.KEYWORD_ONLY and list(new).index(name) != place:
            yield f"{name} has moved"
        elif was.default is not was.empty and now.default != was.default:
            yield f"{name} has another default"
    for name, now in new.items():
        if name not in old and now.default is now.empty and now.kind not in (now.VAR_POSITIONAL, now.VAR_KEYWORD):
            yield f"{name} is new and required"


def usage_breaks(old, new):
    def arguments(words):
        return [word.strip("[].") for word in words if not word.lstrip("[").startswith("-")]

    old, new = old.split(), new.split()
    for word in old:
        if not {word, f"[{word}]", f"{word}...", f"[{word}]..."} & set(new):
            yield f"{word} is gone or changed"
    for word in new:
        if not word.startswith("[") and not {word, word.removesuffix("...")} & set(old):
            yield f"{word} is newly required"
    if arguments(new)[: len(arguments(old))] != arguments(old):
        yield "its arguments have moved"


def list_breaks(old, new):
    return (f"{word} is gone" for word in old.split() if word not in new.split())


def broken(promised, current):
    found = []
    for title, table in promised.items():
        breaks = {"signatures": signature_breaks, "commands": usage_breaks}.get(title, list_breaks)
        for key, old in table.items():
            faults = breaks(" ".join(old.split()), current[title][key]) if key in current[title] else ["it is gone"]
            found += [f"[{title}] {key}: {fault}" for fault in faults]
    return found


@pytest.mark.parametrize("release", RELEASES)
def test_a_release_s_promises_are_kept(release):
    assert broken(RELEASES[release], interface.describe()) == []


def test_a_change_to_the_package_breaks_a_promise(monkeypatch):
    def without_the_seed(self, to_dict=fj.Sweep.to_dict):
        return {key: value for key, value in to_dict(self).items() if key != "seed"}

    monkeypatch.setattr(fj, "__all__", [name for name in fj.__all__ if name != "Note"])
    monkeypatch.setattr(fj, "export", lambda network, file, *, size=None: None)
    monkeypatch.setattr(fj.Sweep, "to_dict", without_the_seed)
    monkeypatch.delattr(fj.Sweep, "rows")
    assert {
        "[signatures] Note: it is gone",
        "[signatures] export: path is gone",
        "[attributes] Sweep: rows is gone",
        "[json] sweep: seed is gone",
    } <= set(broken(FIRST, interface.describe()))


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        ("(a, b=1, d=0, *, e=2, c=None)", None),
        ("(a=0, b=1, c=None, **more)", None),
        ("(a, *, c=None)", "b is gone"),
        ("(a, d=0, b=1, *, c=None)", "b has moved"),
        ("(a, *, b=1, c=None)", "b is now keyword-only"),
        ("(a, /, b=1, *, c=None)", "a is now positional-only"),
        ("(a, b=2, *, c=None)", "b has another default"),
        ("(a, b=1, *, c)", "c has another default"),
        ("(a, b=1, *, c=None, d)", "d is new and required"),
    ],
)
def test_a_signature_may_only_grow(new, fault):
    assert list(signature_breaks("(a, b=1, *, c=None)", new)) == ([fault] if fault else [])


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        ("IN [OUT] [MORE] [--json] [--set=]... [-m=auto]...", None),
        ("OUT IN [-m=auto] [--json]", "its arguments have moved"),
        ("IN OUT [-m=auto]", "[--json] is gone or changed"),
        ("IN OUT [-m=auto] [--json=]", "[--json] is gone or changed"),
        ("IN OUT [-m=exact] [--json]", "[-m=auto] is gone or changed"),
        ("IN OUT [-m=auto] [--json] --seed=", "--seed= is newly required"),
    ],
)
def test_a_command_may_only_grow(new, fault):
    assert list(usage_breaks("IN OUT [-m=auto] [--json]", new)) == ([fault] if fault else [])


def parts_in(value):
    if dataclasses.is_dataclass(value):
        yield value
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ():
        yield from parts_in(item)


def test_the_version_1_projects_set_every_key_of_every_part():
    parts = [part for path in (FOLDER / "version-1").glob("*.fjs") for part in parts_in(fj.load(path))]
    results = {"Comparison", "Fits", "Measurements", "Optimum", "Problem", "Progress", "Result", "Sizing", "Sweep"}
    unset = [
        f"{name}.{key}"
        for name in set(FIRST["lists"]["frozen dataclasses"].split()) - results
        for key, parameter in parameters(FIRST["signatures"][name]).items()
        if key not in ("kind", "type")
        and not any(type(part) is getattr(fj, name) and getattr(part, key) != parameter.default for part in parts)
    ]
    assert not unset, sorted(unset)
