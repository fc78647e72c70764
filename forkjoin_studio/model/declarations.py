"""Reading what the parts declare about their fields, and the model without its layout, which follows from that."""

import functools
import typing
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from forkjoin_studio.model.messages import TAG_KEYS, parts_in
from forkjoin_studio.model.values import LARGEST, About, OrFormula


@dataclass(frozen=True, kw_only=True)
class Declaration(About):
    """All that is declared about one field of a part. A number lies between `lowest` and `highest`."""

    name: str
    annotation: Any
    default: Any
    lowest: float
    highest: float
    includes_lowest: bool = True
    takes_formulas: bool = False
    """It is a number of the model, or a list, matrix or mapping of them."""
    whole: bool = False


def declarations(cls: type) -> Mapping[str, Declaration]:
    """The fields of a part's class by name, in their order, without the tag (`kind` or `type`) that names the class."""
    return _declarations(cls)


@functools.cache
def _declarations(cls: Any) -> dict[str, Declaration]:
    found = {}
    for name, info in cls.__pydantic_fields__.items():
        if name not in TAG_KEYS:
            about = next((item for item in reversed(info.metadata) if isinstance(item, About)), About())
            limits = list(_constraints(info.annotation, info.metadata))
            found[name] = Declaration(
                **vars(about) | {"label": about.label or name.replace("_", " ")},
                name=name,
                annotation=info.annotation,
                default=info.default,
                lowest=max(_values(limits, "ge", "gt"), default=-LARGEST),
                highest=min(_values(limits, "le", "lt"), default=LARGEST),
                includes_lowest=not list(_values(limits, "gt")),
                takes_formulas=any(isinstance(item, OrFormula) for item in limits),
                whole=_holds_whole(info.annotation),
            )
    return found


def _constraints(annotation: Any, metadata: Iterable[Any] = ()) -> Iterator[Any]:
    """pydantic's constraints on a type, and on the types inside it."""
    for item in metadata:
        yield from getattr(item, "metadata", [item])
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) is Annotated:
        yield from _constraints(arguments[0], arguments[1:])
    else:
        for argument in arguments:
            yield from _constraints(argument)


def _holds_whole(annotation: Any) -> bool:
    return annotation is int or any(map(_holds_whole, typing.get_args(annotation)))


def _values(constraints: Iterable[Any], *names: str) -> Iterator[float]:
    return (getattr(item, name) for item in constraints for name in names if hasattr(item, name))


def without_layout(value: Any) -> object:
    """A network or another part, less the fields that are declared not to affect results, in a form to compare.

    Two networks for which this is equal have the same results. A field that declares nothing counts.
    """
    if isinstance(value, tuple):
        return tuple(map(without_layout, value))
    cls: Any = type(value)
    if fields := _counted_fields(cls):
        return cls, *[without_layout(getattr(value, n)) if nested else getattr(value, n) for n, nested in fields]
    if fields is not None:
        return cls
    return {key: without_layout(item) for key, item in value.items()} if issubclass(cls, dict) else value


@functools.cache
def _counted_fields(cls: Any) -> list[tuple[str, bool]] | None:
    """The fields that affect results, each with whether it may hold layout. None if the class holds no layout at all.

    Values without layout are then compared as they are, and long lists of samples are never gone through.
    """
    if not _holds_layout(cls):
        return None
    counted = [field for field in declarations(cls).values() if field.affects_results]
    return [(field.name, _holds_layout(field.annotation)) for field in counted]


def _holds_layout(annotation: Any, outer: tuple[type, ...] = ()) -> bool:
    return any(
        not field.affects_results or _holds_layout(field.annotation, (*outer, cls))
        for cls in parts_in(annotation)
        if cls not in outer
        for field in declarations(cls).values()
    )
