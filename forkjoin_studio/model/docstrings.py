"""What `help()` shows for a part: a plain signature, and arguments described from the fields' declarations."""

import dataclasses
import inspect
import textwrap
import types
import typing
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Union

from forkjoin_studio.model.declarations import Declaration, declarations
from forkjoin_studio.model.messages import TAG_KEYS
from forkjoin_studio.model.values import LARGEST

_UNITS = {"time": "In the model's unit of time", "1/time": "Per unit of time"}


def summary(docstring: str | None) -> str:
    """The first paragraph, as one line. For a part, that is the description for tooltips and the schema."""
    return " ".join((docstring or "").split("\n\n")[0].split())


def document(cls: Any) -> None:
    """Add the arguments and errors to a part's docstring, and take the validators out of its signature."""
    written = cls.__doc__ or ""
    cls.__doc__ = _OnDemand(lambda: _docstring(cls, written))
    cls.__signature__ = _OnDemand(lambda: inspect.Signature([_parameter(field) for field in _arguments(cls)]))


class _OnDemand:
    """A class attribute that is computed when it is read, so that importing the package does not pay for it."""

    def __init__(self, compute: Callable[[], object]) -> None:
        self._compute = compute

    def __get__(self, instance: object, owner: type | None = None) -> object:
        return self._compute()


def _arguments(cls: Any) -> list[dataclasses.Field[Any]]:
    return sorted(dataclasses.fields(cls), key=lambda field: bool(field.kw_only))


def _docstring(cls: type, written: str) -> str:
    entries = [
        f"{field.name}: Always {field.default!r}. It names the part in a file."
        if field.name in TAG_KEYS
        else _entry(declarations(cls)[field.name], field.default)
        for field in _arguments(cls)
    ]
    return "\n".join(
        [
            inspect.cleandoc(written),
            "\nIt is immutable: `dataclasses.replace` makes a changed copy.\n\nArgs:",
            *(textwrap.fill(entry, 110, initial_indent=" " * 4, subsequent_indent=" " * 8) for entry in entries),
            "\nRaises:\n    ModelError: An argument is missing, unknown or invalid.",
        ]
    )


def _parameter(field: dataclasses.Field[Any]) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY if field.kw_only else inspect.Parameter.POSITIONAL_OR_KEYWORD
    default = inspect.Parameter.empty if field.default is dataclasses.MISSING else field.default
    return inspect.Parameter(field.name, kind, default=default)


def _entry(field: Declaration, default: object) -> str:
    sentences = [field.help, _range(field)]
    if field.unit and "unit of time" not in field.help:
        sentences.append(_UNITS[field.unit])
    if field.blank and default is None:
        sentences.append(f"None means {field.blank}")
    if field.takes_formulas and field.name != "variables":
        sentences.append("It takes formulas")
    return f"{field.name} ({_type(field.annotation)}): " + " ".join(f"{text}." for text in sentences if text)


def _range(field: Declaration) -> str:
    limits = []
    if field.lowest > -LARGEST:
        limits.append(f"{'at least' if field.includes_lowest else 'above'} {field.lowest:,.10g}")
    if field.highest < LARGEST:
        limits.append(f"at most {field.highest:,.10g}")
    return " and ".join(limits).capitalize()


def _type(annotation: Any) -> str:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _type(arguments[0])
    if origin in (Union, types.UnionType):
        return " | ".join(_type(option) for option in arguments if option is not types.NoneType)
    if origin is Literal:
        return " | ".join(map(repr, arguments))
    if origin is Mapping:
        return f"dict[{', '.join(map(_type, arguments))}]"
    if origin is tuple:
        return f"list[{_type(arguments[0])}]" if ... in arguments else f"tuple[{', '.join(map(_type, arguments))}]"
    return annotation.__name__
