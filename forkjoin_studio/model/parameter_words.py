"""Parameters in plain words: "shard: mean service time" for the path `shard/service/mean`."""

from collections.abc import Sequence
from typing import Any

from forkjoin_studio import model
from forkjoin_studio.model.parameters import Choice, Parameter, find

_PHRASES = {
    ("arrivals", "rate"): "arrival rate",
    ("arrivals", "mean"): "mean time between arrivals",
    ("arrivals", "cv"): "cv of the intervals",
    ("arrivals", "skewness"): "skewness of the intervals",
    ("arrivals", "lag_correlation"): "lag correlation of the intervals",
    ("service", "mean"): "mean service time",
    ("service", "rate"): "service rate",
    ("volume", "mean"): "mean volume",
    ("service", "scale"): "scale of the service times",
    ("buffer",): "waiting places",
    ("count",): "fragments",
    ("required",): "fragments required",
    ("choices",): "queues looked at",
    ("from_count",): "used from this many present",
    ("capacity",): "threads",
    ("cancel",): "cancels the work that nobody waits for",
    ("backoff", "mean"): "mean backoff",
    ("backoff_factor",): "growth of the backoff",
    ("patience", "mean"): "mean patience",
    ("failures", "up", "mean"): "mean time between pauses",
    ("failures", "down", "mean"): "mean length of a pause",
    ("arrivals", "period"): "period of the schedule",
    ("shifts", "period"): "period of the shifts",
    ("batching", "size"): "largest batch",
    ("batching", "max_wait"): "longest wait for a batch",
    ("batching", "per_item"): "time per item of a batch",
}
_WORDS = {
    "service": "service time",
    "service_by_class": "service time of",
    "join_probability": "chance to join of",
    "capacity_by_class": "threads for",
    "required_by_class": "fragments required of",
    "subset_by_class": "chances of 1, 2, … branches for",
    "weight_by_class": "weight of",
}
_ROWS = {
    ("arrivals", "times"): "start of step",
    ("arrivals", "rates"): "arrival rate in step",
    ("shifts", "times"): "start of shift",
    ("shifts", "servers"): "servers in shift",
}
_FAILURES = {"up": "time between pauses", "down": "length of a pause"}
_FIRST_NUMBERED = {
    "batch": "chance of a batch of",
    "random_count": "chance of a fragment count of",
    "subset": "chance of a branch count of",
    "paths": "path",
}
"""Lists that people count from 1 under these words. Entries of any other are called entries, rows and columns."""


def parameter_trail(network: model.Network, parameter: Parameter | Choice) -> tuple[str, ...]:
    """Whose parameter it is, and which. A variable has only its name."""
    if len(parameter.steps) == 1:
        return (str(parameter.steps[0]).replace("_", " "),)
    collection, place, *keys = parameter.steps
    if collection == "variables":
        return (str(place),)
    if isinstance(place, model.EdgeId):
        owner = f"{place.from_} → {place.to}" + (f" (edge {place.twin + 1})" if place.twin else "")
    else:
        kind = {"classes": "class ", "groups": "group ", "connections": "connection "}.get(str(collection), "")
        owner = kind + getattr(network, str(collection))[place].id
    part = getattr(network, str(collection))[place] if collection == "nodes" else None
    return owner, _timetable_words(part, keys) or _key_words(keys)


def _timetable_words(node: object, keys: Sequence[Any]) -> str:
    """Empty for a parameter that is not of a schedule, of shifts or of outages."""
    arrivals = getattr(node, "arrivals", None)
    if keys[0] == "outages":
        return f"{('start', 'end')[keys[2]]} of outage {keys[1] + 1}"
    if keys[0] != "shifts" and not isinstance(arrivals, model.Schedule):
        return ""
    if tuple(keys) == ("arrivals", "rate"):
        return "mean arrival rate" if getattr(arrivals, "period", None) else "peak rate, scaling all steps"
    return f"{_ROWS[keys[0], keys[1]]} {keys[2] + 1}" if tuple(keys[:2]) in _ROWS else ""


def _key_words(keys: Sequence[object]) -> str:
    if phrase := _PHRASES.get(tuple(map(str, keys))):
        return phrase
    if tuple(keys[:2]) == ("arrivals", "rates") and isinstance(keys[-1], str):
        return f"arrival rate of class {keys[-1]}"
    if keys[0] == "speed_by_count" and isinstance(keys[-1], int):
        return f"speed with {keys[-1] + 1} present"
    if keys[0] == "influences":
        return f"loading on {keys[-1]}"
    if keys[0] == "failures" and keys[1:]:
        keys = [_FAILURES[str(keys[1])], *keys[2:]]
    words: list[str] = []
    for index, key in enumerate(keys):
        before, after = keys[index - 1] if index else None, keys[index + 1] if index + 1 < len(keys) else None
        if before in (
            "service_by_class",
            "join_probability",
            "capacity_by_class",
            "required_by_class",
            "subset_by_class",
            "weight_by_class",
            "D",
        ):
            words[-1] += f" class {key}"
        elif not isinstance(key, int):
            words.append(_WORDS.get(str(key), str(key).replace("_", " ")))
        elif before in _FIRST_NUMBERED:
            words[-1] = f"{_FIRST_NUMBERED[str(before)]} {key + 1}"
        elif keys[0] == "join_probability":
            words[-1] += f" when {key} wait"
        else:
            words.append(
                f"{'column' if isinstance(before, int) else 'row' if isinstance(after, int) else 'entry'} {key + 1}"
            )
    return ", ".join(words)


def parameter_words(network: model.Network, path: str) -> str:
    """Raises ForkJoinError if the model has no such parameter."""
    return ": ".join(parameter_trail(network, find(network, path)))
