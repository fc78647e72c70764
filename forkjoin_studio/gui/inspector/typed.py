"""Numbers, lists and matrices as people type them."""

import re
from collections.abc import Sequence


def parse_number(text: str) -> float:
    """Takes 0.5, 0,5, 1e-3 and 1/3. Raises ValueError, with a sentence, for anything else."""
    top, slash, bottom = text.replace("−", "-").partition("/")
    if re.fullmatch(r"\s*[1-9]\d{0,2},\d{3}\s*", top):
        raise ValueError(f"'{text.strip()}' can be read in two ways. Write it with a point, or with no separator.")
    try:
        return float(top.replace(",", ".")) / (float(bottom.replace(",", ".")) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"'{text.strip()}' is not a number.") from None


def parse_list(text: str) -> list[float]:
    """Spaces or semicolons part the numbers, and so does a comma before a space. With points, any comma does."""
    separator = r"[\s;,]+" if "." in text else r",?[\s;]+"
    return [parse_number(word) for word in re.split(separator, text.strip(" \t\n[],")) if word]


def parse_matrix(text: str) -> list[list[float]]:
    """A row to a line, or rows parted by semicolons as in MATLAB."""
    text = re.sub(r"\]\s*,?\s*\[", "\n", text.strip())
    return [parse_list(row) for row in re.split("\n" if "\n" in text else ";", text) if row.strip(" \t[]")]


def number_text(value: float) -> str:
    return f"{value:.12g}"


def list_text(values: Sequence[float]) -> str:
    return "  ".join(map(number_text, values))


def matrix_text(rows: Sequence[Sequence[float]]) -> str:
    return "\n".join(map(list_text, rows))
