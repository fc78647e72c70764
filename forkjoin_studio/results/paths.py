"""A result's metrics by their paths in its JSON, such as `nodes/S/utilization`. An id in a path may contain "/"."""

import dataclasses
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, get_args

from forkjoin_studio.results.metrics import FailureCause, Metrics, ResponseTime, Solution
from forkjoin_studio.results.percentiles import level_of, name_of

TIMES = ("response_time", "waiting_time")

FAILURES = "failures"
"""The key of the paths `failures/PLACE/CAUSE`, whose entry is `PLACE/CAUSE`."""

EACH = "*"
"""In a study's figure, this stands for each class: `classes/*/loss_probability`."""

RECOVERY, WORST = "time_to_recover", "worst/"

_SCOPE = re.compile(r"(?:worst|windows/(0|[1-9][0-9]{0,8}))/(?=.)")
_ABOUT_THE_RUN = ("half_width", "run", "chain", "error_bound")
_MEANS = {"response_time": "mean_response_time", "waiting_time": "mean_waiting_time"}
_PATH = re.compile(
    r"((?:nodes|classes|final_classes|groups)/.+?/)??"
    r"(?:(response_time|waiting_time)/(mean|std|p[0-9.]+)|(last_to_arrive|memory_for_overflow)/(.+)|([^/]+))",
    re.DOTALL,
)


class FigurePath(NamedTuple):
    """A path in three parts, such as `nodes/S/`, `waiting_time` and `p80`. The owner is empty for all jobs."""

    owner: str
    key: str
    entry: str = ""
    scope: str = ""
    """In a timeline, the window that comes before them: `worst/`, or the like of `windows/3/`."""

    def __str__(self) -> str:
        return self.scope + self.owner + self.key + (f"/{self.entry}" if self.entry else "")

    @property
    def is_over_time(self) -> bool:
        """Whether it is a timeline's figure, and not one of the long run."""
        return bool(self.scope) or (self.owner, self.key) == ("", RECOVERY)

    @property
    def window(self) -> int | None:
        """The number of the window that it names, if it names one."""
        return int(self.scope.split("/")[1]) if self.scope not in ("", WORST) else None

    @property
    def level(self) -> float | None:
        """The level of a percentile, or None for any other metric."""
        return level_of(self.entry) if self.key in TIMES else None


def split_path(name: str) -> FigurePath:
    """The parts of a path. `loss` or `failed` is the share that fails, and `mean` or `p80` is of the response time."""
    if (scope := _SCOPE.match(name)) and not _SCOPE.match(name, scope.end()):
        return split_path(name[scope.end() :])._replace(scope=scope[0])
    if name.startswith(f"{FAILURES}/"):
        return FigurePath("", FAILURES, name.removeprefix(f"{FAILURES}/"))
    if not (match := _PATH.fullmatch(name)):
        return FigurePath("", name)
    path = FigurePath(match[1] or "", match[2] or match[4] or match[6], match[3] or match[5] or "")
    if path.key in ("loss", "failed"):
        return path._replace(key="failure_probability" if path.owner.startswith("groups/") else "loss_probability")
    if path.key in ("mean", "std") or level_of(path.key):
        path = FigurePath(path.owner, "response_time", path.key)
    return path._replace(entry=name_of(path.level)) if path.level else path


def full_path(name: str) -> str:
    """The path that a name stands for, under which a study keeps that metric."""
    return str(split_path(name))


def by_class(name: str, classes: Sequence[str]) -> dict[str | None, str]:
    """The paths that a figure stands for, by class. Under None is that of all classes together, or the only one."""
    path, each = split_path(name), f"classes/{EACH}/"
    if not f"/{path.owner}".endswith(f"/{each}") or not classes or EACH in classes:
        return {None: str(path)}
    whole = path._replace(owner=path.owner.removesuffix(each))
    return {None: str(whole)} | {own: str(path._replace(owner=f"{whole.owner}classes/{own}/")) for own in classes}


def keys_of(part: Any) -> list[str]:
    """The fields of a result's part, or of its class, that a path can name."""
    return [f.name for f in dataclasses.fields(part) if f.metadata.get("json", True) and f.name not in _ABOUT_THE_RUN]


def located(part: Any, path: str) -> tuple[tuple[str, ...], Any]:
    """The keys that lead along the path, and what lies at its end. That is None if the result has no such part."""
    if isinstance(part, ResponseTime) and level_of(path):
        return (path,), getattr(part, path)
    if not isinstance(part, Mapping):
        part = {key: getattr(part, key) for key in keys_of(part)} if dataclasses.is_dataclass(part) else {}
    if path in part:
        return (path,), part[path]
    for slash in re.finditer("/", path):
        if (key := path[: slash.start()]) in part:
            keys, found = located(part[key], path[slash.end() :])
            if found is not None:
                return (key, *keys), found
    return (), None


def time_at(metrics: Metrics | None, path: str) -> ResponseTime:
    """The time at a path such as `nodes/S/waiting_time`. It is empty if the result has none."""
    found = located(metrics, path)[1]
    return found if isinstance(found, ResponseTime) else ResponseTime()


def value_at(part: Any, name: str) -> float | None:
    """One metric of a result or of its half-widths, which may be infinite. None if the result does not give it."""
    path = split_path(name)
    value = located(part, str(path))[1]
    if value is None and path.entry == "mean" and path.key in _MEANS:
        value = located(part, path.owner + _MEANS[path.key])[1]
    if value is None and isinstance(part, Solution) and _is_unseen_failure(part, path):
        return 0.0
    return float(value) if isinstance(value, float | int) else None


def half_width_at(result: Solution, name: str) -> float | None:
    """The half-width of one metric. None if the result is not simulated, or gives none."""
    width = value_at(result.half_width, name)
    if width is None and result.run and result.half_width and _is_unseen_failure(result, split_path(name)):
        # As for any share that was never seen, the bound is 3 in the number of trials.
        return 3 / max(result.run.jobs, 1) if result.loss_probability else result.half_width.loss_probability
    return width


def _is_unseen_failure(result: Solution, path: FigurePath) -> bool:
    """Whether the result says where jobs fail, and leaves out this place and cause because none failed so."""
    place, _, cause = path.entry.rpartition("/")
    is_named = path.key == FAILURES and cause in get_args(FailureCause) and place in (*result.nodes, *result.groups)
    is_split = bool(result.failures) or result.loss_probability == 0
    return is_named and is_split and cause not in result.failures.get(place, {})


def numerical_error(metrics: Metrics, name: str) -> float:
    """A bound on the relative numerical error of a percentile that the result gives; 0 for any other metric."""
    path = split_path(name)
    if path.level is None or value_at(metrics, name) is None:
        return 0.0
    return time_at(metrics, path.owner + path.key).error_at(path.level)


def half_widths_of(result: Solution, asked: Iterable[str] = ()) -> dict[str, float]:
    """The finite half-widths of the metrics that `numbers_of` gives."""
    widths = numbers_of(result.half_width) | {full_path(name): half_width_at(result, name) for name in asked}
    return {path: width for path, width in widths.items() if width is not None and math.isfinite(width)}


def numbers_of(metrics: Metrics | None, asked: Iterable[str] = ()) -> dict[str, float]:
    """Every finite scalar metric by its path, with the usual percentiles and any others that are `asked` for."""

    def walk(part: Any, path: str) -> Iterator[tuple[str, float | None]]:
        if isinstance(part, float | int):
            yield path[:-1], float(part)
        elif isinstance(part, Mapping):
            for key, inner in part.items():
                yield from walk(inner, f"{path}{key}/")
        elif dataclasses.is_dataclass(part):
            for key in keys_of(part):
                yield from walk(getattr(part, key), f"{path}{key}/")

    numbers = dict(walk(metrics, "")) | {full_path(name): value_at(metrics, name) for name in asked}
    return {path: value for path, value in numbers.items() if value is not None and math.isfinite(value)}
