"""The language of formulas, such as "= 400 / shards". A formula is parsed and worked out here, never run as code."""

import functools
import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from forkjoin_studio.errors import suggestion

LONGEST_FORMULA = 1000
"""In characters."""

DEEPEST_FORMULA = 30
"""Brackets, functions, signs and powers inside one another."""

LARGEST_POWER = 1e100

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME})|\S")


class FormulaError(ValueError):
    """A formula has no value. The message is the rest of a sentence about the formula, such as "divides by zero."."""


def snapped(value: float) -> float:
    """The nearest whole number if only rounding error lies between, so that 0.1 * 3 * 10 is 3."""
    return float(round(value)) if math.isclose(value, round(value), rel_tol=1e-13) else value


def _add(left: float, right: float) -> float:
    # 1 - 0.9 - 0.1 must be a probability, and not a tiny negative number.
    return 0.0 if math.isclose(left, -right, rel_tol=1e-14) else left + right


def _divide(top: float, bottom: float) -> float:
    if bottom == 0:
        raise FormulaError("divides by zero.")
    return top / bottom


def _power(base: float, exponent: float) -> float:
    if base == 0:
        return _divide(1, 0) if exponent < 0 else 0.0**exponent
    if base < 0 and exponent % 1:
        raise FormulaError(f"raises a negative number ({base:g}) to a fractional power.")
    if exponent * math.log(abs(base)) > math.log(LARGEST_POWER):
        raise FormulaError(f"has a power above {LARGEST_POWER:g}, the limit.")
    return math.pow(base, exponent)


def _sqrt(value: float) -> float:
    if value < 0:
        raise FormulaError(f"takes the square root of a negative number ({value:g}).")
    return math.sqrt(value)


def _log(value: float) -> float:
    if value <= 0:
        raise FormulaError(f"takes the logarithm of {value:g}, which is not above 0.")
    return math.log(value)


FUNCTIONS: Mapping[str, Callable[..., float]] = {
    "min": min,
    "max": max,
    "round": lambda value: math.copysign(math.floor(snapped(abs(value) + 0.5)), value),
    "ceil": lambda value: math.ceil(snapped(value)),
    "floor": lambda value: math.floor(snapped(value)),
    "sqrt": _sqrt,
    "exp": lambda value: _power(math.e, value) if value > 200 else math.exp(value),
    "log": _log,
}
_OPERATIONS: Mapping[str, Callable[..., float]] = {
    "+": _add,
    "-": lambda left, right: _add(left, -right),
    "*": operator.mul,
    "/": _divide,
    "^": _power,
    "negate": operator.neg,
    **FUNCTIONS,
}


class _Operation(NamedTuple):
    name: str
    operands: int


_Postfix = tuple[float | str | _Operation, ...]
"""Numbers, names of variables and operations, each operation after its operands."""


class _Parser:
    """Recursive descent, with a method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self._tokens = [(token.lastgroup, token[0]) for token in _TOKEN.finditer(text.replace("−", "-"))][::-1]
        self._output: list[float | str | _Operation] = []
        self._depth = 0

    def parse(self) -> _Postfix:
        self._sum()
        if self._tokens:
            raise self._unexpected("one of + - * / ^")
        return tuple(self._output)

    def _take(self, *signs: str) -> str:
        return self._tokens.pop()[1] if self._tokens and self._tokens[-1][1] in signs else ""

    def _unexpected(self, wanted: str) -> FormulaError:
        if not self._tokens:
            return FormulaError(f"ends where {wanted} should follow.")
        found = self._tokens[-1][1]
        hint = {",": " Write decimals with a point.", "*": " Write a power with ^."}.get(found, "")
        if found in ("ns", "us", "ms", "s", "min", "h"):
            hint = " A formula takes no units: write its times in the project's unit."
        return FormulaError(f"has {found[:40]!r} where {wanted} should be.{hint}")

    def _sum(self) -> None:
        self._product()
        while sign := self._take("+", "-"):
            self._product()
            self._output.append(_Operation(sign, 2))

    def _product(self) -> None:
        self._factor()
        while sign := self._take("*", "/"):
            self._factor()
            self._output.append(_Operation(sign, 2))

    def _factor(self) -> None:
        if self._depth > DEEPEST_FORMULA:
            raise FormulaError(f"is nested more than {DEEPEST_FORMULA} deep, the limit.")
        self._depth += 1
        if sign := self._take("+", "-"):
            self._factor()
            if sign == "-":
                self._output.append(_Operation("negate", 1))
        else:
            self._operand()
            if self._take("^"):
                self._factor()
                self._output.append(_Operation("^", 2))
        self._depth -= 1

    def _operand(self) -> None:
        if self._take("("):
            self._sum()
            self._close()
        elif not self._tokens or self._tokens[-1][0] is None:
            raise self._unexpected("a number or a variable")
        else:
            kind, word = self._tokens.pop()
            if kind == "name" and self._take("("):
                self._call(word)
            else:
                self._output.append(word if kind == "name" else float(word))

    def _call(self, name: str) -> None:
        if name not in FUNCTIONS:
            raise FormulaError(f"uses the unknown function '{name}'. The functions are {', '.join(FUNCTIONS)}.")
        self._sum()
        operands = 1
        while self._take(","):
            self._sum()
            operands += 1
        self._close()
        if (several := name in ("min", "max")) != (operands > 1):
            raise FormulaError(f"must give {name} {'two or more numbers' if several else 'one number'}.")
        self._output.append(_Operation(name, operands))

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected("a closing bracket")


@functools.lru_cache(maxsize=4096)
def _parsed(formula: str) -> _Postfix:
    if len(formula) > LONGEST_FORMULA:
        raise FormulaError(f"has {len(formula):,} characters, and is limited to {LONGEST_FORMULA:,}.")
    return _Parser(formula[1:]).parse()


def value_of(formula: str, variables: Mapping[str, float | None]) -> float:
    """Work a formula out, or raise FormulaError. A variable that is None has a fault of its own."""
    stack: list[float] = []
    for item in _parsed(formula):
        if isinstance(item, _Operation):
            operands = stack[-item.operands :]
            stack[-item.operands :] = [float(_OPERATIONS[item.name](*operands))]
        elif isinstance(item, float):
            stack.append(item)
        elif item not in variables:
            hint = suggestion(item, variables) if len(variables) <= 200 else ""
            raise FormulaError(f"uses the unknown variable '{item}'.{hint}")
        elif (value := variables[item]) is None:
            raise FormulaError(f"uses the variable '{item}', which has no value.")
        else:
            stack.append(value)
        if not math.isfinite(stack[-1]):
            raise FormulaError("has a number that is too large.")
    # Adding zero turns -0.0 into 0.0.
    return stack[0] + 0.0


def _variable_tokens(formula: str) -> list[re.Match[str]]:
    tokens = list(_TOKEN.finditer(formula))
    following = [token[0] for token in tokens[1:]] + [""]
    return [token for token, after in zip(tokens, following, strict=False) if token["name"] and after != "("]


def names_in(formula: str) -> list[str]:
    """The variables that a formula names, each once. It need not be a valid formula."""
    return list(dict.fromkeys(token[0] for token in _variable_tokens(formula)))


def with_names(formula: str, changes: Mapping[str, str]) -> str:
    """The formula with other text in place of some of its variables, and otherwise as it was typed."""
    for token in reversed(_variable_tokens(formula)):
        formula = formula[: token.start()] + changes.get(token[0], token[0]) + formula[token.end() :]
    return formula


def number_text(value: float) -> str:
    """A number as it is written inside a formula, with all its digits."""
    text = repr(value).removesuffix(".0")
    return f"({text})" if value < 0 else text


def with_numbers(formula: str, variables: Mapping[str, float | None], arguments: Collection[str]) -> str:
    """The formula with values in place of its variables, so that only `arguments` are left. Raises FormulaError."""
    names = [item for item in _parsed(formula) if isinstance(item, str) and item not in arguments]
    if unknown := next((name for name in names if name not in variables), None):
        raise FormulaError(
            f"uses the unknown variable '{unknown}'. It can use {', '.join(arguments)} and the project's variables."
        )
    return with_names(formula, {name: number_text(value_of(f"={name}", variables)) for name in names})


def shortened(formula: str) -> str:
    """A formula as a message quotes it."""
    shown = " ".join(formula.split())
    return shown if len(shown) <= 60 else f"{shown[:59]}…"


def operand(formula: str) -> str:
    """A formula as it is written inside another."""
    text = formula.removeprefix("=").strip()
    return text if re.fullmatch(NAME, text) else f"({text})"


def lone_name(formula: str) -> tuple[str, float] | None:
    """The variable and the number added to it, if the formula is no more than that, as "= n" and "= n - 1" are."""
    try:
        postfix = _parsed(formula)
    except FormulaError:
        return None
    match postfix:
        case (str(name),):
            return name, 0.0
        case (str(name), float(number), ("+", _)) | (float(number), str(name), ("+", _)):
            return name, number
        case (str(name), float(number), ("-", _)):
            return name, -number
    return None
