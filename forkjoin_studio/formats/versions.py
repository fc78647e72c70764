"""Which version of the project file a model needs.

Version 1 is listed here and never grows, so any later part, field or word makes version 2 without being named.
"""

import functools
import re
from typing import Any

from forkjoin_studio import model
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.formulas import uses_formulas
from forkjoin_studio.model.messages import parts_in
from forkjoin_studio.model.support import VERSION_1_BASIC, VERSION_1_MPTCP, Support
from forkjoin_studio.results import PERCENTILES
from forkjoin_studio.results.paths import split_path

_LAYOUT = Support(
    {
        model.Network: "name description time_unit notes studies",
        model.Note: "text position width",
        model.Study: "name vary methods figure jobs seed",
        model.Axis: "parameter values",
        **dict.fromkeys(
            (model.Source, model.Station, model.Divider, model.Integrator, model.Sink, model.Terminal, model.Router),
            "position",
        ),
    }
)
_FIELDS = (VERSION_1_BASIC | VERSION_1_MPTCP | _LAYOUT).fields
_WORDS = {
    "routing": ("probability", "round_robin", "shortest_queue"),
    "discipline": ("fcfs", "lcfs", "random", "ps", "priority", "preemptive"),
    "servers": ("infinite",),
}
_LATER_FIGURE = re.compile(r"^groups/|^nodes/.+/classes/|/waiting_time/|/wait_probability$|^classes/\*/|^states$")


def version_of(network: model.Network) -> int:
    """The earliest version that holds all of the model."""
    later = uses_formulas(network) or _is_later(network) or any(_asks_later(s, network) for s in network.studies)
    return 2 if later else 1


def _is_later(value: Any) -> bool:
    """For a part, or a field's value that holds parts."""
    if isinstance(value, tuple | dict):
        return any(map(_is_later, value.values() if isinstance(value, dict) else value))
    cls: Any = type(value)
    if cls not in _FIELDS:
        return value is not None
    later, worded, nested = _plan(cls)
    return (
        any(getattr(value, name) != default for name, default in later)
        or any(isinstance(word := getattr(value, name), str) and word not in _WORDS.get(name, ()) for name in worded)
        or any(_is_later(getattr(value, name)) for name in nested)
    )


@functools.cache
def _plan(cls: type) -> tuple[list[tuple[str, object]], list[str], list[str]]:
    """A part's later fields with their defaults, its fields that may hold a later word, and those that hold parts."""
    fields = declarations(cls).values()
    own = [field for field in fields if field.name in _FIELDS[cls]]
    return (
        [(field.name, field.default) for field in fields if field not in own],
        [field.name for field in own if field.takes_formulas or field.name in _WORDS],
        [field.name for field in own if any(parts_in(field.annotation))],
    )


def _asks_later(study: model.Study, network: model.Network) -> bool:
    """Whether a saved study varies a parameter, or plots a figure, that version 1 lacks."""
    path = split_path(study.figure)
    of_node = re.fullmatch(r"nodes/(.+)/response_time/\w+", str(path))
    return (
        any(axis.parameter.endswith("/copies") for axis in study.vary)
        or path.is_over_time
        or path.level not in (None, *PERCENTILES.values())
        or bool(_LATER_FIGURE.search(study.figure))
        or bool(of_node and isinstance(network.by_id.get(of_node[1]), model.Station))
    )
