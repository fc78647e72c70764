"""The rules that a station or group has, as its fields declare them."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from forkjoin_studio.model.declarations import Declaration, declarations
from forkjoin_studio.model.values import Rule


def rule_fields(cls: type) -> Mapping[Rule, Sequence[Declaration]]:
    """The rules that a kind of part can have, in the order of their fields."""
    return _rule_fields(cls)


@functools.cache
def _rule_fields(cls: Any) -> dict[Rule, list[Declaration]]:
    found: dict[Rule, list[Declaration]] = {}
    for declared in declarations(cls).values():
        if declared.rule:
            found.setdefault(declared.rule, []).append(declared)
    return found


def rules_of(part: object) -> list[Rule]:
    return [
        rule
        for rule, fields in rule_fields(type(part)).items()
        if any(getattr(part, field.name) != field.default for field in fields)
    ]


def without_rule(part: Any, rule: Rule) -> Any:
    return replace(part, **{field.name: field.default for field in rule_fields(type(part)).get(rule, ())})


def is_dormant(part: object, name: str) -> bool:
    """Whether the field belongs to a rule that the part does not have."""
    rule = declarations(type(part))[name].rule
    return rule is not None and rule not in rules_of(part)
