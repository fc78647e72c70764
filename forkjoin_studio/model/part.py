"""Parts: the frozen, validated dataclasses that a model is made of, and their form as plain data."""

import dataclasses
import functools
import types
import typing
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, Union, dataclass_transform

import pydantic

from forkjoin_studio.errors import ModelError
from forkjoin_studio.model.docstrings import document
from forkjoin_studio.model.messages import TAG_KEYS, LineOf, describe_errors, fields_by_key

T = TypeVar("T")

_CONFIG = pydantic.ConfigDict(extra="forbid", validate_by_name=True)


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
def part(cls: type[T]) -> type[T]:
    """Make a part. Building one, or changing one with `dataclasses.replace`, raises ModelError on bad values."""
    made: Any = pydantic.dataclasses.dataclass(cls, frozen=True, config=_CONFIG)
    validate = made.__init__
    keys = {field.name: key for key, field in _fields(made).items()}
    positional = [keys[field.name] for field in dataclasses.fields(made) if not field.kw_only]

    @functools.wraps(validate)
    def initialise(self: T, *arguments: Any, **keywords: Any) -> None:
        if len(arguments) > len(positional):
            raise TypeError(f"{cls.__name__} takes {len(positional)} positional arguments; name the others")
        given = dict(zip(positional, arguments, strict=False))
        for name, value in keywords.items():
            if given.setdefault(keys.get(name, name), value) is not value:
                raise TypeError(f"{cls.__name__} got two values for '{name}'")
        try:
            validate(self, **given)
        except pydantic.ValidationError as error:
            raise ModelError(describe_errors(cls, given, error)) from None

    made.__init__ = initialise
    # What a part has cached about itself is not pickled.
    made.__getstate__ = lambda self: {name: getattr(self, name) for name in keys}
    document(made)
    return cls


@functools.cache
def _fields(cls: Any) -> dict[str, dataclasses.Field[Any]]:
    """The part's fields by their keys in the file, in the order that the file lists them."""
    by_name = {field.name: field for field in dataclasses.fields(cls)}
    keyed = {key: by_name[name] for key, (name, _) in fields_by_key(cls).items()}
    first = [key for key in ("id", *TAG_KEYS) if key in keyed]
    return {key: keyed[key] for key in (*first, *keyed)}


def from_data(cls: type[T], data: object, line_of: LineOf | None = None) -> T:
    """Build a part from what a file holds. With `line_of`, each problem begins with its line."""
    try:
        return pydantic.TypeAdapter(cls).validate_python(data, by_name=False)
    except pydantic.ValidationError as error:
        raise ModelError(describe_errors(cls, data, error, line_of)) from None


def to_data(value: object) -> Any:
    """What a file holds for a part: dicts, lists and scalars, without the values that are defaults."""
    if dataclasses.is_dataclass(value):
        cls: Any = type(value)
        return {
            key: to_data(getattr(value, field.name))
            for key, field in _fields(cls).items()
            if key in TAG_KEYS or getattr(value, field.name) != field.default
        }
    if isinstance(value, Mapping):
        return {key: to_data(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [to_data(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return value


def alternatives(annotation: Any) -> list[Any]:
    """The types that a parameter can have, without unions and annotations."""
    origin = typing.get_origin(annotation)
    if origin is Annotated:
        return alternatives(typing.get_args(annotation)[0])
    if origin in (Union, types.UnionType):
        return [kind for option in typing.get_args(annotation) for kind in alternatives(option)]
    return [annotation]
