"""Keeping a divider's edges in step with the copies that they lead to."""

from dataclasses import replace
from typing import Any

from forkjoin_studio.model import Divider, Edge, Network
from forkjoin_studio.model.expressions import operand


def follow_copies(before: Network, after: Network) -> Network:
    """`after` has the same edges, and perhaps other copies.

    A branch whose end has just got copies goes to all of them, and is a plain branch again when they are gone. A branch
    to all copies keeps its share of the work, which they divide.
    """
    edges = list(after.edges)
    for index, (old, new) in enumerate(zip(before.edges, after.edges, strict=True)):
        untouched = (old.count, old.weight) == (new.count, new.weight)
        if isinstance(after.by_id[new.from_], Divider) and untouched and not new.random_count:
            was, now = (getattr(end, "copies", 1) for end in (before.copied_end(old), after.copied_end(new)))
            if was != now and (new.count == "all" or (new.count == 1 and was == 1)):
                edges[index] = replace(new, count=1 if now == 1 else "all", weight=_weight(new, was, now))
    return after if tuple(edges) == after.edges else replace(after, edges=edges)


def _weight(edge: Edge, was: int | str, now: int | str) -> Any:
    """Each fragment's weight when the number of copies changes. A formula that the user wrote is left alone."""
    weight: Any = edge.weight
    if not weight:
        return weight
    if isinstance(was, str):
        top, divided, bottom = str(weight).removeprefix("= ").partition(" / ")
        if not divided or bottom != operand(was) or not top.replace(".", "", 1).isdecimal():
            return weight
        share = float(top)
    elif isinstance(weight, str):
        return weight
    else:
        share = weight * was
    if isinstance(now, str):
        return f"= {f'{share:.12f}'.rstrip('0').rstrip('.')} / {operand(now)}"
    return min(float(f"{share / now:.15g}"), 1.0)
