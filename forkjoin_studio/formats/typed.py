"""Numbers, lists and matrices as people type them."""

import re
from collections.abc import Callable, Sequence


def parse_number(text: str) -> float:
    """Takes 0.5, 0,5, 1e-3 and 1/3. Raises ValueError, with a sentence, for anything else."""
    top, slash, bottom = text.replace("−", "-").partition("/")
    if re.fullmatch(r"\s*[1-9]\d{0,2},\d{3}\s*", top):
        raise ValueError(f"'{text.strip()}' can be read in two ways. Write it with a point, or with no separator.")
    try:
        return float(top.replace(",", ".")) / (float(bottom.replace(",", ".")) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"'{text.strip()}' is not a number.") from None


def list_items(text: str) -> list[str]:
    """Spaces or semicolons separate the numbers, and so does a comma before a space. With points, any comma does."""
    separator = r"[\s;,]+" if "." in text else r",?[\s;]+"
    return [word for word in re.split(separator, text.strip(" \t\n[],")) if word]


def parse_list(text: str) -> list[float]:
    return [parse_number(word) for word in list_items(text)]


def parse_matrix(text: str) -> list[list[float]]:
    """A row to a line, or rows separated by semicolons as in MATLAB."""
    text = re.sub(r"\]\s*,?\s*\[", "\n", re.sub(r"^\s*\w+\s*=|\.\.\.\s*\n|;\s*$", " ", text).strip())
    if "[" in text or "]" in text:
        text = text.replace(",", " ")
    return [parse_list(row) for row in re.split("\n" if "\n" in text else ";", text) if row.strip(" \t[]")]


def number_text(value: float) -> str:
    return f"{value:.12g}"


def list_text(values: Sequence[float]) -> str:
    return "  ".join(map(number_text, values))


def parse_values(text: str, read: Callable[[str], float] = parse_number) -> list[float]:
    """START:STOP:COUNT, evenly spaced, or a list. `read` reads each value, with any unit that follows it."""
    text = re.sub(r"(?<=\d) +(?=/|(?!inf)[^\W\d])", "", text)
    if ":" not in text:
        return [
            read(word) for word in list_items(text if re.search(r"[\s;]", text.strip()) else text.replace(",", " "))
        ]
    *bounds, last = text.split(":")
    ends = [*map(read, bounds), parse_number(last)]
    if len(ends) != 3 or not 1 <= ends[2] <= 10**6 or ends[2] % 1:
        raise ValueError(f"'{text.strip()}' is not START:STOP:COUNT, such as 0.1:0.9:5.")
    start, stop, count = ends
    return [float(f"{start + (stop - start) * step / max(count - 1, 1):.12g}") for step in range(int(count))]


def values_text(values: Sequence[float]) -> str:
    """As `parse_values` reads them."""
    spaced = f"{number_text(values[0])}:{number_text(values[-1])}:{len(values)}"
    return spaced if len(values) > 2 and parse_values(spaced) == list(values) else list_text(values)


def is_infinite(text: str) -> bool:
    return text.strip().lower() in ("inf", "infinite", "infinity", "∞")
