"""The exceptions of the public API, and helpers for their messages."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple


@dataclass(frozen=True)
class Problem:
    """One error or warning about a model, as `check` and `ModelError.problems` list them.

    Attributes:
        message: What is wrong, as a sentence.
        node: The id of the node that it concerns, if any.
        edge: The index in `Network.edges` of the edge that it concerns, if any.
        severity: "error" if the model cannot be solved, or "warning" if it can.
    """

    message: str
    node: str | None = None
    edge: int | None = None
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        return self.message


class ProblemLine(NamedTuple):
    """One line of a list of problems, and those that it stands for."""

    message: str
    problems: tuple[Problem, ...]

    def __str__(self) -> str:
        return ("Warning: " if self.problems[0].severity == "warning" else "") + self.message


FEWEST_IN_A_LINE = 3
_EDGE = re.compile(r"'([^']*' → '[^']*)'")
_NUMBER = re.compile(r"('[^']*')|\d[\d.,]*(?:e[-+]?\d+)?")


def _subject(problem: Problem) -> str:
    """The edge or node that the message names and is about, without the outer quotes. Empty if there is none."""
    if problem.edge is not None and (edge := _EDGE.search(problem.message)):
        return edge[1]
    return problem.node if problem.node and f"'{problem.node}'" in problem.message else ""


def problem_lines(problems: Iterable[Problem]) -> list[ProblemLine]:
    """A line for each problem, but only one for those that differ in nothing but their node or edge and figures."""
    alike: dict[object, list[tuple[int, Problem, str]]] = {}
    for place, problem in enumerate(problems):
        subject = _subject(problem)
        text = problem.message.replace(f"'{subject}'", "''")
        key = (problem.severity, _NUMBER.sub(lambda found: found[1] or "0", text)) if subject else place
        alike.setdefault(key, []).append((place, problem, text))
    lines: dict[int, ProblemLine] = {}
    for found in alike.values():
        places, own, texts = zip(*found, strict=True)
        others = list(dict.fromkeys(map(_subject, own)))[1:]
        if len(others) + 1 < max(FEWEST_IN_A_LINE, len(own)):
            lines |= {place: ProblemLine(problem.message, (problem,)) for place, problem, _ in found}
        else:
            same = "The same holds" if len(set(texts)) == 1 else "The same holds, with other figures,"
            lines[places[0]] = ProblemLine(f"{own[0].message} {same} for {listing(others, 4)}.", own)
    return [lines[place] for place in sorted(lines)]


class ForkJoinError(Exception):
    """The base class of errors in the input or the request. Its message says what to change."""


class ModelError(ForkJoinError, ValueError):
    """A model cannot be read, built or solved as it stands.

    Attributes:
        problems: A `Problem` for every cause.
    """

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, problem_lines(self.problems)))


class MethodError(ForkJoinError):
    """The model is valid, but the method cannot solve it, or not with these settings. The message says why."""


class Overloaded(MethodError):
    """A simulation found a queue that grows without end, or beyond what a run can hold."""


class Deadlock(MethodError):
    """A simulation reached a state in which some jobs can never move again."""


class Cancelled(Exception):
    """Raised by a running function once its `cancel` event is set. It is not a ForkJoinError."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that suggests the known word nearest to `word`. Empty if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


def listing(names: Iterable[str], most: int = 6) -> str:
    """Quoted names as running text: 'a', 'b' and 'c'."""
    quoted = [f"'{name}'" for name in names]
    if len(quoted) > most:
        quoted[most - 1 :] = [f"{len(quoted) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))


def counted(count: int, noun: str) -> str:
    """Such as "1 run" or "2,000 runs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
