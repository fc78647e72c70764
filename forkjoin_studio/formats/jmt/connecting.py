"""The edges out of a JMT node, from the ways in which its classes leave it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from forkjoin_studio import model
from forkjoin_studio.formats.jmt.draft import Draft
from forkjoin_studio.formats.jmt.exits import Exits
from forkjoin_studio.formats.jmt.forks import subset_settings
from forkjoin_studio.formats.jmt.routes import Routes
from forkjoin_studio.model.routing import BY_CHANCE


def connect(draft: Draft, routes: Routes, name: str, origin: str, coming: Sequence[str]) -> None:
    """Add the edges of the part `name`, which stands for the node `origin`, and give the part its routing.

    A part has one kind of routing. A class that needs another goes through an instant station of its own.
    """
    switches = {
        c: routes.switches.get((origin, c), {c: 1.0})
        for c in coming
        if (origin, c) in routes.exits or (origin, c) in routes.switches
    }
    exits = {leaving: routes.exits[origin, leaving] for shares in switches.values() for leaving in shares}
    routings = {(own.routing, own.choices) for own in exits.values() if len(own.targets) > 1}
    direct = len(routings) == 1 and all(len(shares) == 1 for shares in switches.values())
    if isinstance(draft.parts[name], model.Divider):
        draft.change(name, **subset_settings(exits))
    for job_class, own in list(exits.items()):
        if own.routing == "by_count" or (own.routing not in BY_CHANCE and direct):
            draft.change(name, routing=own.routing, choices=own.choices)
        elif own.routing not in BY_CHANCE:
            helper = draft.add_instant(
                f"{name} ({job_class})", name, origin, side=1, routing=own.routing, choices=own.choices
            )
            draft.edges += [model.Edge(helper, to) for to, _ in own.targets]
            exits[job_class] = Exits("probability", ((helper, {}),))
    # In JMT each class takes its own turns.
    in_turn = any(routing == "round_robin" for routing, _ in routings)
    groups: dict[tuple[tuple[model.Edge, ...], str], list[str]] = defaultdict(list)
    for job_class, shares in switches.items():
        edges = (
            edge for leaving in shares for edge in _edges(name, job_class, leaving, shares[leaving], exits[leaving])
        )
        groups[tuple(edges), job_class if in_turn else ""].append(job_class)
    for (alike, _), group in groups.items():
        draft.edges += [replace(edge, classes=group) if len(groups) > 1 else edge for edge in alike]


def _edges(name: str, job_class: str, leaving: str, share: float, exits: Exits) -> Iterator[model.Edge]:
    """For the `share` of a class that the node's own class switch makes `leaving`."""
    for to, settings in exits.targets:
        becomes = settings.get("becomes", leaving)
        own = {
            "probability": share * settings.get("probability", 1),
            "becomes": becomes if becomes != job_class else None,
        }
        yield model.Edge(name, to, **{**settings, **own})


def switch_warnings(draft: Draft) -> list[str]:
    """What to say if whole jobs change class."""
    takers = draft.traffic().takers if any(edge.becomes for edge in draft.edges) else {}
    edges = draft.network().edges_by_id
    switches = (key for key in takers if edges[key].becomes and not isinstance(draft.parts[key.from_], model.Divider))
    if not any(stop.divider is None for key in switches for stop in takers[key]):
        return []
    return [
        "Jobs change class in this model. JMT reports a job under the class in which it ends: compare its figures with "
        "those “ending as” each class (final_classes). The figures of a class itself are of the jobs that began in it."
    ]
