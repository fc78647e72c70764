"""Validation errors, reworded to name the node, edge and key as the user wrote them."""

import json
import re
import typing
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from forkjoin_studio.errors import ModelError, Problem, suggestion

TAG_KEYS = ("kind", "type")
"""The keys that tell which part an object in a file is."""

LineOf = Callable[[Sequence[int | str]], int]
"""Gives the line in a file for a path of keys and indices."""

_COMPLAINTS = {
    "greater_than": "must be greater than {gt:g}",
    "greater_than_equal": "must be at least {ge:,.10g}",
    "less_than_equal": "must be at most {le:,.10g}",
    "finite_number": "must be a finite number",
    "float_type": "must be a number",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotes",
    "string_unicode": "must be valid Unicode",
    "tuple_type": "must be a list",
    "dict_type": "must be an object",
    "dataclass_type": "must be an object",
    "model_attributes_type": "must be an object",
    "too_short": "must not be empty",
    "too_long": "is limited to {max_length:,} entries, and has {actual_length:,}",
    "literal_error": "must be {expected}",
    "value_error": "{error}",
}


def fields_by_key(cls: Any) -> dict[str, tuple[str, Any]]:
    """A part's keys in the file, each with the field's name and type."""
    return {info.alias or name: (name, info.annotation) for name, info in cls.__pydantic_fields__.items()}


def describe_errors(cls: type, data: object, error: ValidationError, line_of: LineOf | None = None) -> list[Problem]:
    details = error.errors()
    # A list that lost its faulty entries is also reported as too short, which would only confuse.
    faulty = {detail["loc"][:end] for detail in details for end in range(len(detail["loc"]))}
    found: list[tuple[Problem, list[int | str]]] = []
    for detail in details:
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, ModelError):
            found += [(problem, [] if problem.edge is None else ["edges", problem.edge]) for problem in cause.problems]
        elif detail["type"] != "too_short" or detail["loc"] not in faulty:
            found.append((_describe(cls, data, detail), _follow(cls, detail["loc"])[1]))
    return [
        replace(problem, message=f"Line {line_of(path)}: {problem.message}") if line_of and path else problem
        for problem, path in found
    ]


def instead_of(value: object, wanted: str = "") -> str:
    """The end of a sentence that says what a value must be. `wanted` is "number" or "flag" if quotes are wrong."""
    if not (value is None or isinstance(value, str | int | float)):
        return "."
    ending = f", not {json.dumps(value, ensure_ascii=False)[:40]}.".encode(errors="backslashreplace").decode()
    pattern = {"number": r"-?\d+([.,]\d+)?(e[-+]?\d+)?", "flag": "true|false"}.get(wanted)
    if pattern and isinstance(value, str) and re.fullmatch(pattern, value.strip().lower()):
        return f"{ending} Write it without quotes{', and with a decimal point' if ',' in value else ''}."
    return ending


def _describe(cls: type, data: object, detail: ErrorDetails) -> Problem:
    owner, path = _follow(cls, detail["loc"])
    subject, node, edge = _subject(cls, data), None, None
    if len(path) >= 2 and isinstance(path[1], int) and path[0] in ("nodes", "edges"):
        items = data[path[0]] if isinstance(data, Mapping) else None
        item = items[path[1]] if isinstance(items, Sequence) else None
        item = item if isinstance(item, Mapping) else {}
        if path[0] == "edges":
            edge = path[1]
            subject = f"Edge '{item.get('from', '?')}' → '{item.get('to', '?')}'"
        elif isinstance(item.get("id"), str):
            node = item["id"]
            subject = f"Node '{node}'"
        else:
            subject = f"Node number {path[1] + 1}"
        path = path[2:]
    message = f"{subject}: {_complaint(owner, path, detail)}"
    return Problem(message.encode(errors="backslashreplace").decode(), node, edge)


def _subject(cls: type, data: object) -> str:
    name = data.get("id") if isinstance(data, Mapping) else None
    return cls.__name__ if name is None else f"{cls.__name__} '{name}'"


def parts_in(annotation: Any) -> Iterator[Any]:
    """The classes of the parts that a value of this type can be, or hold in a list or a mapping."""
    if hasattr(annotation, "__pydantic_fields__"):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from parts_in(argument)


def _follow(cls: type, location: tuple[int | str, ...]) -> tuple[type, list[int | str]]:
    """The innermost part on pydantic's path to an error, and that path without the tags that pydantic adds."""
    path: list[int | str] = []
    tagged: dict[int | str, type] = {}
    for step in location:
        if step in tagged:
            cls, tagged = tagged[step], {}
            continue
        path.append(step)
        fields = fields_by_key(cls)
        if not tagged and isinstance(step, str) and step in fields:
            parts = list(parts_in(fields[step][1]))
            tagged = {getattr(p, key): p for p in parts for key in TAG_KEYS if hasattr(p, key)}
            cls = parts[0] if parts and not tagged else cls
    return cls, path


def _complaint(owner: type, path: list[int | str], detail: ErrorDetails) -> str:
    kind, context, value = detail["type"], detail.get("ctx", {}), detail["input"]
    where = "/".join(map(str, path))
    inside = f" in {where}" if where else ""
    if kind == "unexpected_keyword_argument":
        known = list(fields_by_key(owner))
        hint = suggestion(str(path[-1]), known) or f" The keys here are {', '.join(known)}."
        return f"unknown key '{where}'.{hint}"
    if kind in ("missing", "missing_argument"):
        return f"{where} is missing."
    if kind == "union_tag_not_found":
        return f"the key {context['discriminator']} is missing{inside}."
    if kind == "union_tag_invalid":
        known = context["expected_tags"].replace("'", "").split(", ")
        hint = suggestion(context["tag"], known) + f" The choices are {', '.join(known)}."
        return f"unknown {context['discriminator'].strip(chr(39))} '{context['tag']}'{inside}.{hint}"
    text = _COMPLAINTS[kind].format(**context) if kind in _COMPLAINTS else detail["msg"].lower()
    wanted = "flag" if kind == "bool_type" else "number" if "number" in text else ""
    return f"{where} {text}{instead_of(value, wanted)}".lstrip()
