"""JMT's expressions of n, the number present, as our formulas. Those are parsed, and never run as code."""

import math
import re

from forkjoin_studio.model.expressions import LONGEST_FORMULA, FormulaError

_TOKEN = re.compile(r"(?P<number>[0-9.]+(?:[eE]-?[0-9]+)?)|(?P<name>[A-Za-z_][A-Za-z_0-9]*)|.")
_CONSTANTS = {"pi": math.pi, "e": math.e}
_FUNCTIONS = {
    "ln": ("log(", ")"),
    "log": ("(log(", ")/log(10))"),
    "log2": ("(log(", ")/log(2))"),
    "abs": ("sqrt((", ")^2)"),
    "sqrt": ("sqrt(", ")"),
    "exp": ("exp(", ")"),
}
"""What we write for the brackets that open and close a call."""


def formula_of(expression: str) -> str:
    """Raises FormulaError for what our formulas lack. A number multiplies a name that follows it, as in `2n`."""
    if len(expression) > LONGEST_FORMULA:
        raise FormulaError(f"has {len(expression):,} characters, and is limited to {LONGEST_FORMULA:,}.")
    written, closing = ["="], []
    brackets, after_number = ("(", ")"), False
    for token in _TOKEN.finditer("".join(expression.split())):
        word = token[0].lower()
        if after_number and token["name"] and word not in _CONSTANTS:
            written.append("*")
        after_number = bool(token["number"]) or word in _CONSTANTS
        if brackets != ("(", ")") and word != "(":
            raise FormulaError("has a function without brackets.")
        if word in _FUNCTIONS:
            brackets = _FUNCTIONS[word]
        elif word == "(":
            written.append(brackets[0])
            closing.append(brackets[1])
            brackets = ("(", ")")
        elif word == ")" and closing:
            written.append(closing.pop())
        elif after_number or word in ("n", *"+-*/^)"):
            written.append(str(_CONSTANTS.get(word, word)))
        else:
            raise FormulaError(
                f"uses '{token[0][:20]}'. Only n, pi, e, + - * / ^ and {', '.join(_FUNCTIONS)} are read."
            )
    if brackets != ("(", ")"):
        raise FormulaError("has a function without brackets.")
    return " ".join(written)
