"""A time is that of the successes, so failing more jobs can shorten it. These are the shares to read beside it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from forkjoin_studio.results.catalogue import is_time, scope_words
from forkjoin_studio.results.failures import percentage
from forkjoin_studio.results.paths import FigurePath, full_path, split_path

Figures = Mapping[str, float]
"""The metrics of one point of a study, by path."""


class FailedShare(NamedTuple):
    """The path of a share that fails, and what it is a share of."""

    path: str
    whose: str


def failed_shares(name: str, points: Sequence[Figures]) -> list[FailedShare]:
    """The shares that fail at any point and bear on the time `name`, the closest first. None for other metrics.

    These are the time's own, that of all jobs, and those of the groups, whose failed calls may fall back.
    """
    if not is_time(time := split_path(name)):
        return []
    paths = dict.fromkeys(path for point in points for path in point if path.endswith("/failure_probability"))
    owners = [time.owner, "", *(split_path(path).owner for path in paths if path.startswith("groups/"))]
    found: dict[tuple[float, ...], FailedShare] = {}
    for owner in owners:
        path = full_path(f"{time.scope}{owner}loss")
        # A share that repeats an earlier one says nothing new.
        if any(values := tuple(float(f"{point.get(path, 0.0):.3g}") for point in points)):
            found.setdefault(values, FailedShare(path, _whose(split_path(path))))
    return list(found.values())


def _whose(path: FigurePath) -> str:
    if path.scope:
        return f"the {scope_words(path)}'s jobs" if path.window is None else f"{scope_words(path)}'s jobs"
    collection, _, name = path.owner[:-1].partition("/")
    station, _, job_class = name.partition("/classes/")
    visits = f"visits of class {job_class} to {station}" if job_class else f"visits to {name}"
    return {"classes": f"jobs of class {name}", "groups": f"calls to {name}", "nodes": visits}.get(collection, "jobs")


def span_words(share: FailedShare, points: Iterable[Figures]) -> str:
    """Such as "0.1% to 34% of jobs fail"."""
    values = [point[share.path] for point in points if share.path in point]
    return f"{' to '.join(dict.fromkeys(map(percentage, (min(values), max(values)))))} of {share.whose} fail"


def study_caution(name: str, points: Sequence[Figures]) -> str:
    """How many fail over a study of the time `name`, and how many where that time looks best. Empty if none does."""
    if not (shares := failed_shares(name, points)):
        return ""
    largest = max(shares, key=lambda share: max(point.get(share.path, 0.0) for point in points))
    spans = " and ".join(span_words(share, points) for share in dict.fromkeys([shares[0], largest]))
    text = f"The times are those of successes: {spans}."
    path, timed = full_path(name), [point for point in points if full_path(name) in point]
    best = min(timed, key=lambda point: point[path], default={})
    for share in shares:
        # Small differences may be noise.
        if (failed := best.get(share.path, 0.0)) > 1.1 * min((p.get(share.path, 0.0) for p in timed), default=0.0):
            return f"{text} Where the time is shortest, {percentage(failed)} of {share.whose} fail."
    return text


def bought_by_failing(
    name: str, answer: tuple[Figures, Figures], misses: Mapping[float, tuple[Figures, Figures]]
) -> Iterator[str]:
    """Warnings if surely more fail at a sizing's answer than at a value that misses the target on the time `name`.

    The answer and each of the `misses`, which go by the parameter's value, are figures and their half-widths.
    """
    for path, whose in failed_shares(name, [answer[0]]):
        highest = {value: own[path] + widths.get(path, 0.0) for value, (own, widths) in misses.items() if path in own}
        value = min(highest, key=highest.__getitem__, default=None)
        if value is not None and answer[0][path] - answer[1].get(path, 0.0) > 1.001 * highest[value]:
            more = f"more of {whose}" if split_path(path).scope else f"more {whose}"
            yield (
                f"The time is shorter here partly because {more} fail: {percentage(answer[0][path])}, against "
                f"{percentage(misses[value][0][path])} at {value:.6g}."
            )
