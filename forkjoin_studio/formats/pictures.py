"""The formats that a plot is saved in, known without loading Qt."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from forkjoin_studio.errors import ForkJoinError

PICTURES = {".png": "PNG picture", ".svg": "SVG drawing", ".pdf": "PDF document"}


class Page(NamedTuple):
    """How a plot is saved. None stands for its usual size, and for all its panels."""

    suffix: str
    size: tuple[int, int] | None
    panel: int | str | None


def picture_suffix(path: Path) -> str:
    """The name's ending, which must be one of PICTURES."""
    if path.suffix.lower() not in PICTURES:
        raise ForkJoinError(f"Cannot write {path}: a plot's name ends in {', '.join(PICTURES)}.")
    return path.suffix.lower()


def panel_index(names: Sequence[str], panel: int | str) -> int:
    """The place of the panel that has this number from 1, or this name, or is the only one with it in its name."""
    asked = str(panel).strip().casefold()
    known = [name.casefold() for name in names]
    if asked.isdecimal():
        found = [place for place in range(len(names)) if str(place + 1) == asked]
    else:
        found = [known.index(asked)] if asked in known else [place for place, name in enumerate(known) if asked in name]
    if len(found) != 1:
        listed = "; ".join(f"{number}: {name or 'the plot'}" for number, name in enumerate(names, 1))
        fault = f"several panels with '{panel}' in their names" if found else f"no panel '{panel}'"
        raise ForkJoinError(f"The plot has {fault}. Give a number or a name of these. {listed}.")
    return found[0]
