"""A result's metrics by their paths in its JSON, such as `nodes/S/utilization`."""

from collections.abc import Iterator, Mapping
from typing import Any

from forkjoin_studio.results.metrics import Metrics
from forkjoin_studio.results.percentiles import PERCENTILES
from forkjoin_studio.results.result import plain

SHORT_NAMES = {
    **{name: f"response_time/{name}" for name in ("mean", "std", *PERCENTILES)},
    "p99.9": "response_time/p999",
    "loss": "loss_probability",
}


def full_path(name: str) -> str:
    """Expand a short name such as `mean`, `p99` or `loss` to its path, also after `classes/ID/`."""
    owner, _, last = name.rpartition("/")
    if not owner:
        return SHORT_NAMES.get(name, name)
    return f"{owner}/{SHORT_NAMES[last]}" if last in SHORT_NAMES and not owner.endswith("response_time") else name


def numbers_of(metrics: Metrics | None) -> dict[str, float]:
    """Every finite scalar metric, by its path."""

    def walk(data: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, float]]:
        for key, value in data.items():
            if isinstance(value, Mapping):
                yield from walk(value, f"{prefix}{key}/")
            elif isinstance(value, float | int):
                yield prefix + key, value

    data = plain(metrics) or {}
    return dict(walk({key: data[key] for key in data if key not in ("half_width", "run", "chain", "error_bound")}, ""))
