"""Which of a part's parameters its form leaves out."""

from collections.abc import Sequence
from typing import Any

from forkjoin_studio import model
from forkjoin_studio.model.arrivals import marked_classes
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.disciplines import WEIGHTED
from forkjoin_studio.model.nodes import in_mptcp
from forkjoin_studio.model.values import Role

MOST_COMPARED = 50


def _role(part: Any, network: model.Network) -> Role | None:
    if isinstance(part, model.Station):
        return "delay" if part.servers == "infinite" else "queue"
    if isinstance(part, model.Edge):
        start = network.by_id[part.from_]
        return "channel" if in_mptcp(start) else "branch" if isinstance(start, model.Divider) else "route"
    return None


def inapplicable(part: Any, network: model.Network) -> list[str]:
    """The parameters that have no effect here. One that is set all the same is not among them, so that it is seen."""
    role = _role(part, network)
    has = {"classes": network.classes, "dividers": any(isinstance(node, model.Divider) for node in network.nodes)}
    if isinstance(part, model.Source) and marked_classes(part.arrivals):
        has["classes"] = False
    if isinstance(part, model.Edge):
        has["counting"] = getattr(network.by_id[part.from_], "routing", None) == "by_count"
    has["weights"] = network.classes and getattr(part, "discipline", None) in WEIGHTED
    has["population"] = any(job_class.population for job_class in network.classes)
    replaced = "servers" if getattr(part, "shifts", None) else ""
    return [
        name
        for name, declared in declarations(type(part)).items()
        if (declared.only_for and role not in declared.only_for)
        or not has.get(declared.needs or "", True)
        or name == replaced
        if getattr(part, name) == declared.default
    ]


def not_shared(parts: Sequence[Any], network: model.Network) -> set[str]:
    """The parameters to leave out of one form for all of these parts, which are of one class."""
    own = {name for name, declared in declarations(type(parts[0])).items() if declared.unique or not declared.in_form}
    return own | set.intersection(*(set(inapplicable(part, network)) for part in parts[:MOST_COMPARED]))
