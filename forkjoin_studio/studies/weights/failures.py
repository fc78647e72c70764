"""A time is that of the successes, so failing more could shorten it. These are the failures to keep from growing."""

import math

from forkjoin_studio.model import Network
from forkjoin_studio.results import Result
from forkjoin_studio.results.catalogue import is_time
from forkjoin_studio.results.paths import full_path, half_width_at, split_path, value_at
from forkjoin_studio.results.result import Measure


def failures_of(result: Result | None, network: Network, objective: str) -> dict[str, Measure]:
    """The failures that bear on the objective, by their names in a table. There are none unless it is a time.

    A group's failed calls count too, since a fallback hides them from the jobs' own share.
    """
    if not is_time(path := split_path(objective)):
        return {}
    found = {"share that fails": _read(result, "loss")}
    if path.owner:
        found[f"share that fails, {path.owner[:-1].partition('/')[2]}"] = _read(result, f"{path.owner}loss")
    return found | {f"failed calls to {group.id} per job": _failed_calls(result, group.id) for group in network.groups}


def _read(result: Result | None, name: str) -> Measure:
    """A figure that the result lacks, as of a place that no job reaches, is 0."""
    if result is None:
        return Measure(0.0, 0.0)
    return Measure(value_at(result, full_path(name)) or 0.0, half_width_at(result, full_path(name)) or 0.0)


def _failed_calls(result: Result | None, group: str) -> Measure:
    """They are counted per job, since routing more jobs to a group need not change the share of its calls that fail."""
    failed, succeeded = _read(result, f"groups/{group}/loss"), _read(result, f"groups/{group}/throughput")
    completed, lost = _read(result, "throughput").value, _read(result, "loss").value
    if result is None or not succeeded.value or not completed:
        return failed
    calls = succeeded.value * result.copies.get(group, 1) / (1 - failed.value) * (1 - lost) / completed
    spread = (
        (failed.half_width or 0.0) / (1 - failed.value),
        failed.value * (succeeded.half_width or 0.0) / succeeded.value,
    )
    return Measure(calls * failed.value, calls * math.hypot(*spread))
