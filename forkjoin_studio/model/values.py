"""The kinds of value that parameters take, and how a parameter is declared."""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, NoReturn, TypeGuard, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    Strict,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)
from pydantic_core import CoreSchema, core_schema

from forkjoin_studio.model.expressions import NAME

T = TypeVar("T")

if TYPE_CHECKING:
    Many = Sequence[T]
else:
    # Callers may pass a list or an array; the part keeps a tuple.
    Many = tuple[T, ...]

Unit = Literal["time", "1/time"]

SUM_TOLERANCE = 1.0001e-4
"""Shares that miss 1 by less than this are taken as rounded (three times 0.3333) and are normalised."""

LARGEST = 1e30
"""No parameter is larger than this, and no positive one smaller than its inverse, so moments stay finite."""


Role = Literal["queue", "delay", "route", "branch", "channel"]
"""A station is a queue or, with infinite servers, a delay.

An edge is a branch out of a divider, a channel out of a terminal or router, and otherwise a route.
"""


@dataclass(frozen=True, eq=False)
class Offer:
    """One way to add a rule. `title` is for lists and `action` for menus, and `summary` says what it does.

    `values` are those that it gives to fields, for a part whose mean time is 1.
    """

    title: str
    action: str
    summary: str
    values: Mapping[str, object]


class Rule:
    """Fields that are added and removed together. A part has the rule while one of them differs from its default."""

    def __init__(self, title: str, *offers: Offer) -> None:
        self.title, self.offers = title, offers


@dataclass(frozen=True, kw_only=True)
class About:
    """What a field's declaration says beyond its type and range."""

    help: str = ""
    """One sentence, for tooltips and the schema."""
    unit: Unit | None = None
    label: str = ""
    """What the window calls it, where that is not its name."""
    blank: str = ""
    """What it means that it has no value, such as "unlimited"."""
    start: object = None
    """Its value when the user first picks the part's type, for a part whose mean time is 1."""
    refers_to: str = ""
    """It holds names of classes ("class"), of nodes of this kind, or of a node that its group can fall back on."""
    excludes: str = ""
    """Another field that says the same thing, so that only one of the two may be set."""
    only_for: tuple[Role, ...] = ()
    """It has an effect only on a part in one of these roles."""
    needs: Literal["classes", "population", "dividers", "copies", "sampling", "counting", "weights", "load"] | None = (
        None
    )
    """It has an effect only in a network that has classes, a closed class or dividers, on a part that has copies, on a
    node whose routing samples the queues, on an edge out of a station that routes by its count, on a station that
    shares by weights, or on a load-dependent one."""
    arguments: tuple[str, ...] = ()
    """It is a formula of these names, which the compiler gives values. They hide variables of the same names."""
    offer: str = ""
    """While it has its default, the inspector shows only a button with these words, which brings it out."""
    rule: Rule | None = None
    """It belongs to this rule, and is shown only on a part that has the rule."""
    words: tuple[tuple[str, str], ...] = ()
    """Its choices, each with what the window calls it."""
    unique: bool = False
    """No two parts share a value, so it cannot be edited for several at once."""
    multiline: bool = False
    in_form: bool = True
    """False where the canvas or a panel edits it, and the inspector does not."""
    affects_results: bool = True
    """False for positions, titles and the like, whose change leaves results current."""


def about(text: str, *, key: str | None = None, **details: Any) -> Any:
    """Declare a field: its help text, and any `details` that `About` lists.

    `key` is its key in the file, where Python cannot use that name.
    """
    declared = About(help=text, **details)
    field = Field(description=text, alias=key, json_schema_extra={"unit": declared.unit} if declared.unit else None)
    # pydantic keeps metadata that it does not know, and leaves it out of the schema.
    field.metadata.append(declared)
    return field


def is_formula(value: object) -> TypeGuard[str]:
    """For the value of a field that holds numbers. A name or other text may start with "=" too."""
    return isinstance(value, str) and value.startswith("=")


def has_formula(*values: object) -> bool:
    """Whether there is a formula among these numbers, lists, matrices or mappings of them.

    A part's checks that compute with its numbers return early if so. They run when the formulas are evaluated.
    """
    for value in values:
        items = tuple(value.values()) if isinstance(value, dict) else value
        if is_formula(value) or (isinstance(items, tuple) and set(map(type, items)) - {float} and has_formula(*items)):
            return True
    return False


class OrFormula:
    """Lets a number be a formula, which is kept as it was typed. It must come after the number's constraints."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        def validate(value: object, number: ValidatorFunctionWrapHandler) -> object:
            return _encodable(str(value)) if isinstance(value, str) and is_formula(value) else number(value)

        return core_schema.no_info_wrap_validator_function(validate, handler(source))

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"anyOf": [handler(schema), {"type": "string", "pattern": "^="}]}


class FrozenDict(dict[str, T]):
    """A dict that cannot be changed, so that it can be a field's default and a part that holds it can be hashed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type, tuple[dict[str, T]]]:
        return type(self), (dict(self),)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.dict_schema()

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError("A model cannot be changed. Use with_parameter or dataclasses.replace for a changed copy.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


def sums_to_one(shares: Iterable[float]) -> bool:
    return abs(math.fsum(shares) - 1) <= SUM_TOLERANCE


def is_whole(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0


def _whole(value: Any) -> int:
    if not is_whole(value):
        raise ValueError("must be a whole number")
    return int(value)


def count_or(word: str) -> WrapValidator:
    """For a field that is a `Count` or this word: one complaint, in place of one for each of the two."""

    def validate(value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f'must be a whole number from 1 to 1,000,000, or "{word}"') from None

    return WrapValidator(validate)


def _moderate(value: float) -> float:
    if value != 0 and not 1 / LARGEST <= abs(value) <= LARGEST:
        raise ValueError(f"must lie between {1 / LARGEST:g} and {LARGEST:g} in size")
    return value


def _encodable(text: str) -> str:
    if any(unicodedata.category(character) == "Cs" for character in text):
        raise ValueError("must be valid Unicode")
    return text


def _printable(name: str) -> str:
    if not name.strip():
        raise ValueError("must not be empty")
    if any(unicodedata.category(character) == "Cc" for character in name):
        raise ValueError("must not hold line breaks or control characters")
    return name


def identifier(name: str) -> str:
    if not re.fullmatch(NAME, name) or len(name) > 200:
        raise ValueError("must be a name of up to 200 letters, digits and underscores that does not start with a digit")
    return name


def _with_equals_sign(formula: str) -> str:
    return formula if is_formula(formula) else f"= {formula.strip().removeprefix('=').lstrip()}"


def _complete(shares: tuple[float, ...]) -> tuple[float, ...]:
    if not has_formula(shares) and not sums_to_one(shares):
        raise ValueError(f"must sum to 1, not {math.fsum(shares):.6g}")
    return shares


def _square(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    if any(len(row) != len(rows) for row in rows):
        raise ValueError("must be a square matrix")
    return rows


IS_WHOLE = BeforeValidator(_whole)
Finite = Annotated[float, Strict(), Field(allow_inf_nan=False)]
Number = Annotated[Finite, AfterValidator(_moderate), OrFormula()]
Positive = Annotated[Finite, Field(gt=0), AfterValidator(_moderate), OrFormula()]
NonNegative = Annotated[Finite, Field(ge=0), AfterValidator(_moderate), OrFormula()]
Probability = Annotated[Finite, Field(ge=0, le=1), OrFormula()]
Whole = Annotated[int, Field(ge=-(10**9), le=10**9), IS_WHOLE, OrFormula()]
PlainPlaces = Annotated[int, Field(ge=0, le=10**9), IS_WHOLE]
Places = Annotated[PlainPlaces, OrFormula()]
Count = Annotated[int, Field(ge=1, le=10**6), IS_WHOLE, OrFormula()]
Flag = Annotated[bool, Strict()]
Text = Annotated[str, Strict(), AfterValidator(_encodable)]
Name = Annotated[Text, AfterValidator(_printable)]
VariableName = Annotated[Text, AfterValidator(identifier)]
Formula = Annotated[Text, AfterValidator(_with_equals_sign)]
Names = Annotated[Many[Name], Field(min_length=1)]
Shares = Annotated[Many[Probability], AfterValidator(_complete)]
Matrix = Annotated[Many[Many[Number]], Field(min_length=1, max_length=1000), AfterValidator(_square)]
Id = Annotated[Name, about("The node's name", label="name", unique=True)]
Coordinate = Annotated[Finite, Field(ge=-1e7, le=1e7)]
Position = Annotated[
    tuple[Coordinate, Coordinate] | None, about("The node's centre on the canvas", in_form=False, affects_results=False)
]
