"""Percentiles by name: `p80` is the level 0.8, and `p9999` or `p99.99` is 0.9999."""

import re

PERCENTILES = {"p50": 0.5, "p90": 0.9, "p95": 0.95, "p99": 0.99, "p999": 0.999}
"""Those that every result lists."""

_NAME = re.compile(r"p([0-9]{1,2})\.?([0-9]{0,10})")


def level_of(name: str) -> float | None:
    """None if the name is not that of a percentile. `p100` is none, rather than another name for `p10`."""
    match = _NAME.fullmatch(name)
    if not match or name.endswith(".") or ("." not in name and match[2].endswith("0")):
        return None
    return float(f"0.{match[1]:0>2}{match[2]}") or None


def _digits(level: float) -> tuple[str, str]:
    digits = f"{level:.12f}"[2:]
    return digits[:2], digits[2:].rstrip("0")


def name_of(level: float) -> str:
    """The percentile's name in a path, such as `p5`, `p80` or `p999`."""
    whole, rest = _digits(level)
    return f"p{whole}{rest}" if rest else f"p{int(whole)}"


def label_of(level: float) -> str:
    """The percentile's name for people, such as `p99.9`."""
    whole, rest = _digits(level)
    return f"p{int(whole)}.{rest}".rstrip(".")
