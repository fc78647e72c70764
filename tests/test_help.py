"""`help()` alone teaches each name of the public API."""

import dataclasses
import inspect
import pydoc
import re
import subprocess
import sys

import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats.schema import project_schema
from forkjoin_studio.results import NodeMetrics

PUBLIC = {name: getattr(fj, name) for name in fj.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
DATACLASSES = [*filter(dataclasses.is_dataclass, PUBLIC.values()), NodeMetrics]
NEVER_RAISE = {"check", "example_names"}


def described(value):
    """The names that have an entry with some text under Args or Attributes, in order."""
    section = re.search(r"^(?:Args|Attributes):\n((?: .*\n?)+)", inspect.getdoc(value), re.MULTILINE)
    return re.findall(r"^    (\w+)(?: \([^:]*\))?:\s+\S", section[1], re.MULTILINE) if section else []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_arguments_result_and_errors(name):
    function = PUBLIC[name]
    signature, text = inspect.signature(function), inspect.getdoc(function)
    assert described(function) == list(signature.parameters)
    assert ("\nReturns:\n" in text) == (signature.return_annotation is not None)
    errors = re.findall(r"^    (\w+): ", text.partition("\nRaises:\n")[2], re.MULTILINE)
    assert bool(errors) == (name not in NEVER_RAISE)
    assert all(issubclass(PUBLIC[error], Exception) for error in errors)


@pytest.mark.parametrize("cls", DATACLASSES, ids=lambda cls: cls.__name__)
def test_a_class_describes_its_fields(cls):
    assert sorted(described(cls)) == sorted(field.name for field in dataclasses.fields(cls))


def test_every_name_has_a_docstring_of_its_own():
    assert [name for name, value in PUBLIC.items() if not re.match(r"[A-Z]\w* ", value.__doc__ or "")] == []


def test_a_part_s_help_comes_from_its_declarations():
    text = " ".join(pydoc.render_doc(fj.Edge, renderer=pydoc.plaintext).replace(" |  ", " ").split())
    assert "Edge(from_, to, *, probability=1.0, " in text
    assert "rate (float): Between terminals and routers: the channel's rate. Above 0. Per unit of time." in text
    assert "At least 0 and at most 1. None means full size." in text
    assert "servers (int | 'infinite'): " in fj.Station.__doc__


def test_the_schema_describes_a_part_without_its_arguments():
    schema = project_schema()
    assert schema["$defs"]["Sink"]["description"] == "Where jobs end."
    assert not any("\n" in part["description"] for part in [schema, *schema["$defs"].values()])


def test_the_import_generates_no_docstrings():
    code = "import forkjoin_studio.model.declarations as d; assert not d._declarations.cache_info().currsize"
    subprocess.run([sys.executable, "-c", code], check=True)
