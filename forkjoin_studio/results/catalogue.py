"""Which metrics a model has, and what they are called in plain words."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from forkjoin_studio import model
from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.errors import ForkJoinError, listing, suggestion
from forkjoin_studio.results.failures import CAUSE_WORDS
from forkjoin_studio.results.metrics import (
    ClassMetrics,
    GroupMetrics,
    Metrics,
    NodeMetrics,
    StationClassMetrics,
)
from forkjoin_studio.results.paths import EACH, FAILURES, RECOVERY, TIMES, WORST, FigurePath, keys_of, split_path
from forkjoin_studio.results.percentiles import label_of
from forkjoin_studio.results.text import NODE_LABELS, RESPONSE_TIME_LABELS

DISTANCE = "kolmogorov_distance"
DISTANCES = (DISTANCE, "distance_to_exact")
"""These compare two methods, so that no single solution is expected to give them."""

STATES = "states"
"""The size of a station's exact chain, which a study counts without solving it."""

ALL_JOBS, ALL_CLASSES = "response_time", "classes"
"""What a plot of times shows, where that is not the path of one class's, node's or group's time."""

MOST_BY_CLASS = 2000
"""With more pairs of a station and a class, their metrics can be named but are not listed."""

_WORDS = NODE_LABELS | {
    "response_time": "response time",
    "waiting_time": "waiting time",
    "mean_response_time": "mean response time",
    "mean_waiting_time": "mean waiting time",
    "loss_probability": "chance of loss",
    "failure_probability": "chance of failure",
    "mean_attempts": "mean attempts per call",
    "timeout_probability": "chance that an attempt times out",
    "wasted_work": "share of work wasted",
    "mean_count": "mean number present",
    "count_std": "std of the number present",
    "last_to_arrive": "chance that the merge is completed by",
    "memory_for_overflow": "memory for a chance of overflow of",
    "unfinished_probability": "share that do not end",
    DISTANCE: "Kolmogorov distance",
    STATES: "states of the exact chain",
}
_OF_JOBS = ("response_time", "throughput", "loss_probability")
_OF_STATIONS = (*TIMES, "wait_probability", "utilization", "mean_count", "throughput", "loss_probability")
_OF_NODES = {
    "station": _OF_STATIONS,
    "router": ("response_time", "load", "mean_count", "throughput"),
    "divider": ("response_time", "throughput"),
    "integrator": ("mean_count",),
}
_OF_WINDOWS = (*_OF_JOBS, "arrival_rate", "unfinished_probability")
_OF_NODES_IN_WINDOWS = {"station": ("mean_count", "utilization"), "integrator": ("mean_count",)}
_NOT_NUMBERS = {
    "classes",
    "final_classes",
    "nodes",
    "groups",
    FAILURES,
    "count_pmf",
    "count_pmf_at_arrivals",
    "occupancy",
}
_WITH_ENTRIES = {*TIMES, "last_to_arrive", "memory_for_overflow"}


def listed_figures(network: model.Network) -> Iterator[FigurePath]:
    """The metrics that are worth offering for a drawing. A time is listed once, without its mean or percentile."""
    classes = [job_class.id for job_class in network.classes]
    stations = sum(node.kind == "station" for node in network.nodes)
    by_class = classes if len(classes) > 1 and len(classes) * stations <= MOST_BY_CLASS else []
    owners: dict[str, Sequence[str]] = {"": _OF_JOBS}
    for name in (*classes, *(connection.id for connection in network.connections)):
        owners[f"classes/{name}/"] = (*_OF_JOBS, "mean_count")
    if any(edge.becomes and network.by_id[edge.from_].kind != "divider" for edge in network.edges):
        owners |= {f"final_classes/{name}/": ("response_time", "throughput") for name in classes}
    owners |= {f"groups/{group.id}/": _of_group(group) for group in network.groups}
    for node in network.nodes:
        keys = _OF_NODES.get(node.kind, ())
        if isinstance(node, model.Station) and node.servers == "infinite":
            keys = ("response_time", "mean_count", "throughput")
        if node.kind == "station" and any(g.timeout or g.retries or g.fallback for g in network.groups_round(node.id)):
            keys = (*keys, "wasted_work")
        owners[f"nodes/{node.id}/"] = keys
        for name in by_class if node.kind == "station" else ():
            owners[f"nodes/{node.id}/classes/{name}/"] = keys_of(StationClassMetrics)
    for owner, listed in owners.items():
        yield from (FigurePath(owner, key) for key in listed)
        if not owner:
            yield from (FigurePath("", FAILURES, f"{place}/{cause}") for place, cause in _ways_to_fail(network))


def listed_for_studies(network: model.Network) -> Iterator[FigurePath]:
    """More figures for a study: those for each class at once, and those of a lone station with a finite buffer."""
    if len(network.classes) + len(network.connections) > 1:
        yield from (FigurePath(f"classes/{EACH}/", key) for key in (*_OF_JOBS, "mean_count"))
    stations = [node for node in network.nodes if isinstance(node, model.Station)]
    if len(stations) == 1 and stations[0].buffer is not None:
        yield FigurePath("", STATES)
        yield FigurePath(f"nodes/{stations[0].id}/", "mean_waiting")
        if len(network.classes) > 1:
            yield from (FigurePath(f"classes/{EACH}/", key) for key in ("mean_in_service", "mean_waiting"))


def _timetables(network: model.Network) -> list[object]:
    """The drawing's schedules, shifts and lists of outages."""
    arrivals = (getattr(node, "arrivals", None) for node in network.nodes)
    others = (getattr(node, key, None) for node in network.nodes for key in ("shifts", "outages"))
    return [*(table for table in arrivals if isinstance(table, model.Schedule)), *filter(None, others)]


def may_recover(network: model.Network) -> bool:
    """Whether the drawing has changes over time, and none of them repeats."""
    tables = _timetables(network)
    return bool(tables) and not any(getattr(table, "period", None) for table in tables)


def listed_over_time(network: model.Network) -> Iterator[FigurePath]:
    """The figures of a timeline that are worth offering. They are few for a drawing in which nothing changes."""
    yield from (FigurePath("", key, scope=WORST) for key in _OF_JOBS)
    if _timetables(network):
        yield from _of_places({node.id: node.kind for node in network.nodes}, [group.id for group in network.groups])
    if may_recover(network):
        yield FigurePath("", RECOVERY)


def _of_places(kinds: Mapping[str, str], groups: Iterable[str]) -> Iterator[FigurePath]:
    for node, kind in kinds.items():
        yield from (FigurePath(f"nodes/{node}/", key, scope=WORST) for key in _OF_NODES_IN_WINDOWS.get(kind, ()))
    yield from (FigurePath(f"groups/{group}/", "mean_count", scope=WORST) for group in groups)


def worst_figures(network: CompiledNetwork) -> list[FigurePath]:
    """Those of a timeline's worst windows, with the mean, the std and the usual percentiles of the response time."""
    times = (FigurePath("", "response_time", entry, WORST) for entry in RESPONSE_TIME_LABELS)
    others = (FigurePath("", key, scope=WORST) for key in _OF_WINDOWS if key not in TIMES)
    return [*times, *others, *_of_places(network.roles, network.groups)]


def check_name_over_time(network: CompiledNetwork, name: str) -> None:
    """Raises ForkJoinError if no timeline of this model could have the figure."""
    path, known = split_path(name), worst_figures(network)
    usual = path._replace(scope=WORST, entry="p99" if path.level else path.entry)
    if name != RECOVERY and usual not in known:
        near = suggestion(str(path), (str(other._replace(scope=path.scope)) for other in known[:2000]))
        raise ForkJoinError(
            f"A timeline has no figure '{name}'.{near} A window has the response time, loss and throughput of all "
            "jobs, each station's mean_count and utilization, and each group's mean_count."
        )


def _of_group(group: model.Group) -> list[str]:
    needs = {
        "mean_attempts": group.retries,
        "timeout_probability": group.timeout,
        "waiting_time": group.capacity or group.capacity_by_class,
    }
    return [key for key in keys_of(GroupMetrics) if needs.get(key, True)]


def _ways_to_fail(network: model.Network) -> Iterator[tuple[str, str]]:
    """Each place and cause that the drawing's rules allow."""
    for station in (node for node in network.nodes if isinstance(node, model.Station)):
        causes = {
            "full": station.buffer is not None and station.when_full != "block",
            "rejected": station.control or station.join_probability,
            "pushed_out": station.when_full == "push_out",
            "impatience": station.patience,
        }
        yield from ((station.id, cause) for cause, applies in causes.items() if applies)
    for group in network.groups:
        rules = {"full": group.buffer, "timeout": group.timeout}
        yield from ((group.id, cause) for cause, rule in rules.items() if rule is not None)


def check_name(network: CompiledNetwork, name: str) -> str:
    """The metric's path. Raises ForkJoinError if no result of this model could have it."""
    path = split_path(name)
    if path.is_over_time:
        raise ForkJoinError(f"'{name}' is a figure over time. A timeline has it, and the long run does not.")
    if path.key == FAILURES:
        return _check_failure(network, path)
    classes = [job_class.id for job_class in network.classes if job_class.id]
    owners: dict[str, type] = {"": Metrics}
    owners |= {f"classes/{job_class}/": ClassMetrics for job_class in classes}
    owners |= {f"final_classes/{job_class}/": ClassMetrics for job_class in classes if network.jobs_change_class}
    owners |= {f"groups/{group}/": GroupMetrics for group in network.groups}
    owners |= {f"nodes/{node}/": NodeMetrics for node in network.roles}
    stations = (node for node, role in network.roles.items() if role == "station")
    for station in (station for station in stations if path.owner.startswith(f"nodes/{station}/")):
        owners |= {f"nodes/{station}/classes/{job_class}/": StationClassMetrics for job_class in classes}
    if path.owner not in owners:
        near = suggestion(path.owner, list(owners)[:2000]).replace("/'?", f"/{name.removeprefix(path.owner)}'?")
        raise ForkJoinError(f"The model has no figure '{name}': there is no {path.owner[:-1]}.{near}")
    keys = [key for key in keys_of(owners[path.owner]) if key not in _NOT_NUMBERS]
    known = [key for key in keys if key not in _WITH_ENTRIES] + ([] if path.owner else list(DISTANCES))
    known += [f"{key}/mean" for key in TIMES if f"mean_{key}" in known]
    known += [f"{key}/{entry}" for key in TIMES if key in keys for entry in ("mean", "std", "p99")]
    if str(path._replace(owner="")) in known or (
        path.key in keys and (path.level or path.key not in TIMES) and path.entry
    ):
        return str(path)
    near = suggestion(str(path._replace(owner="")), known).replace(" '", f" '{path.owner}", 1)
    advice = " A figure is mean, loss, a percentile such as p80 or p99.9, or a path such as nodes/ID/utilization."
    raise ForkJoinError(f"The model has no figure '{name}'.{near or advice}")


def _check_failure(network: CompiledNetwork, path: FigurePath) -> str:
    place, _, cause = path.entry.rpartition("/")
    places = [*network.queues, *network.groups]
    if cause not in CAUSE_WORDS or not place:
        fault = f"failures go by {FAILURES}/PLACE/CAUSE, and the causes are {listing(CAUSE_WORDS)}."
    elif place not in places:
        fault = f"jobs reach no station or group '{place}'.{suggestion(place, places[:2000])}"
    else:
        return str(path)
    raise ForkJoinError(f"The model has no figure '{path}': {fault}")


def owner_words(owner: str) -> tuple[str, ...]:
    """Whose metric it is: all jobs, a class, a group, a node, or a station and one of its classes."""
    collection, _, name = owner[:-1].partition("/")
    if collection == "nodes":
        station, _, job_class = name.partition("/classes/")
        return (station, _class_words(job_class)) if job_class else (name,)
    words = {"classes": _class_words(name), "final_classes": f"ending as {name}", "groups": f"group {name}"}
    return (words.get(collection, "all jobs"),)


def _class_words(name: str) -> str:
    return "each class" if name == EACH else f"class {name}"


def scope_words(path: FigurePath) -> str:
    """Which window of a timeline it is; empty for any other metric."""
    return path.scope and ("worst window" if path.window is None else f"window {path.window}")


def key_words(path: FigurePath) -> str:
    """The metric without its owner, such as "p80 of the waiting time"."""
    if path.key == FAILURES:
        place, _, cause = path.entry.rpartition("/")
        return f"share that {CAUSE_WORDS.get(cause, cause)} at {place}"
    if path.key == "loss_probability" and not path.owner.startswith("nodes/"):
        return "share that fail (loss)"
    words = _WORDS.get(path.key, path.key.replace("_", " "))
    if not path.entry or path.key not in TIMES:
        return f"{words} {path.entry}".strip()
    return f"mean {words}" if path.entry == "mean" else f"{statistic_words(path)} of the {words}"


def statistic_words(path: FigurePath) -> str:
    """Which figure of a time it is: "mean", "std" or a percentile such as "p99.9"."""
    return label_of(path.level) if path.level else path.entry


def figure_words(name: str, time_unit: str = "") -> str:
    """A metric in plain words, with the unit of a time: "agents: p80 of the waiting time (s)"."""
    path = split_path(name)
    whose = ", ".join(filter(None, [scope_words(path), *(owner_words(path.owner) if path.owner else ())]))
    unit = f" ({time_unit})" if time_unit and has_time_unit(path) else ""
    return (whose and f"{whose}: ") + key_words(path) + unit


def is_time(path: FigurePath) -> bool:
    """Whether it is a time that jobs take, and so that of the successes."""
    return path.key.endswith(TIMES)


def has_time_unit(path: FigurePath) -> bool:
    return is_time(path) or path.key == RECOVERY


def unit_of(name: str) -> str:
    """The kind of unit that a limit on this figure has: "time", "1/time" or none."""
    return "time" if has_time_unit(split_path(name)) else "1/time" if name.endswith(("throughput", "rate")) else ""


def plotted_times(results: Sequence[Metrics]) -> dict[str, str]:
    """The titles of the times that these results describe, by their paths."""
    titles = {ALL_JOBS: "All jobs"}
    for result in results:
        if sum(bool(metrics.response_time.distribution) for metrics in result.classes.values()) > 1:
            titles[ALL_CLASSES] = "Classes together"
        titles |= {f"classes/{name}/response_time": f"Class {name}" for name in result.classes}
        for name, own in result.final_classes.items():
            if own.response_time.distribution:
                titles[f"final_classes/{name}/response_time"] = f"Jobs that end as {name}"
        titles |= {f"groups/{name}/response_time": f"Group {name}" for name in result.groups}
        for name, group in result.groups.items():
            if group.waiting_time and group.waiting_time.mean:
                titles[f"groups/{name}/waiting_time"] = f"Wait for capacity at {name}"
        for name, node in result.nodes.items():
            if node.response_time:
                what = "Response time" if node.last_to_arrive is None else "Split to merge"
                titles[f"nodes/{name}/response_time"] = f"{what} at {name}"
            if node.waiting_time and node.waiting_time.mean:
                titles[f"nodes/{name}/waiting_time"] = f"Waiting time at {name}"
    return titles
