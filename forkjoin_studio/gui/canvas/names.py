"""Long names, such as those from traces, in the two lines that a node has for them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable

_WORD = re.compile(r"[\W_]*(?:[A-Z]{1,12}(?![a-z])|[A-Z]?[^\W_A-Z]{1,12})[\W_]{0,2}|.", re.DOTALL)
"""With the punctuation after it. A capital begins a new word, and a long run of letters is taken as several."""

_MOST_WORDS = 40


def _words(name: str) -> list[str]:
    words = _WORD.findall(name)
    return words if len(words) <= _MOST_WORDS else [*words[: _MOST_WORDS // 2], "…", *words[-_MOST_WORDS // 2 :]]


def _stem(word: str) -> str:
    return re.sub(r"[\W_]", "", word)


def word_counts(names: Iterable[str]) -> Counter[str]:
    """In how many of the names each word occurs."""
    return Counter(stem for name in names for stem in set(map(_stem, _words(name))))


def _wrapped(words: list[str], ending: str, fits: Callable[[str], bool]) -> list[str] | None:
    """One line if that fits, or else the two most even ones, broken at a space or punctuation if possible."""
    if fits("".join(words) + ending):
        return ["".join(words)]
    halves = (["".join(words[:cut]), "".join(words[cut:])] for cut in range(1, len(words)))
    ranked = sorted(
        halves, key=lambda pair: (pair[0][-1] != " ", pair[0][-1].isalnum(), abs(len(pair[0]) - len(pair[1])))
    )
    return next(([a.rstrip(), b] for a, b in ranked if fits(a.rstrip()) and fits(b + ending)), None)


def name_lines(name: str, ending: str, fits: Callable[[str], bool], counts: Counter[str]) -> list[str]:
    """The name in one or two lines that fit, the last with room for `ending`.

    Where two lines are too few, the words that most other names have too are left out, so that what tells it from them
    stays. Of equally common words, those in the middle go first.
    """
    words = _words(name)
    order = sorted(range(len(words)), key=lambda n: (-counts[_stem(words[n])], abs(n - len(words) / 2)))
    for count in range(len(words)):
        gone = set(order[:count])
        kept = ["…" if n in gone else word for n, word in enumerate(words) if n not in gone or n - 1 not in gone]
        if lines := _wrapped(kept, ending, fits):
            return lines
    return [name]
