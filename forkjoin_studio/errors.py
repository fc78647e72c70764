"""What can go wrong, in the user's words."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Problem:
    """One fault of a model. `node` is a node's id and `edge` an index into `Network.edges`."""

    message: str
    node: str | None = None
    edge: int | None = None
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        return self.message


class ForkJoinError(Exception):
    """The input or the request is at fault. Any other exception is a defect of the product."""


class ModelError(ForkJoinError, ValueError):
    """A model cannot be read, built or solved as it stands. `problems` lists every cause."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(("Warning: " if p.severity == "warning" else "") + p.message for p in self.problems)


class MethodError(ForkJoinError):
    """The model is valid, but the method cannot take it, or not with these settings."""


class Cancelled(Exception):
    """The caller asked a running solver to stop."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence, with its leading space, that offers the known word nearest to `word`; or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


def listing(names: Iterable[str], most: int = 6) -> str:
    """Quoted names as running text: 'a', 'b' and 'c'."""
    quoted = [f"'{name}'" for name in names]
    if len(quoted) > most:
        quoted[most - 1 :] = [f"{len(quoted) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))
