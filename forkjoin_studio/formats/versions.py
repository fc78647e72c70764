"""Which version of the project file a model needs.

Version 1 is listed here and never grows, so any later part, field or word makes version 2 without being named.
"""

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
_LATER_FIGURE = re.compile(r"^groups/|^nodes/.+/classes/|/waiting_time/|/wait_probability$")


def version_of(network: model.Network) -> int:
    """The earliest version that holds all of the model."""
    later = uses_formulas(network) or _is_later(network) or any(_asks_later(s, network) for s in network.studies)
    return 2 if later else 1


def _is_later(part: Any) -> bool:
    if type(part) not in _FIELDS:
        return True
    for name, declared in declarations(type(part)).items():
        if (value := getattr(part, name)) == declared.default:
            continue
        if name not in _FIELDS[type(part)]:
            return True
        if isinstance(value, str):
            if (declared.takes_formulas or name in _WORDS) and value not in _WORDS.get(name, ()):
                return True
        elif any(parts_in(declared.annotation)):
            inner = value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else [value]
            if any(map(_is_later, inner)):
                return True
    return False


def _asks_later(study: model.Study, network: model.Network) -> bool:
    """Whether a saved study varies a parameter, or plots a figure, that version 1 lacks."""
    path = split_path(study.figure)
    of_node = re.fullmatch(r"nodes/(.+)/response_time/\w+", str(path))
    return (
        any(axis.parameter.endswith("/copies") for axis in study.vary)
        or path.level not in (None, *PERCENTILES.values())
        or bool(_LATER_FIGURE.search(study.figure))
        or bool(of_node and isinstance(network.by_id.get(of_node[1]), model.Station))
    )
