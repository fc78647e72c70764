"""What can be added to the canvas, and the words for it in the palette and in the quick-add list."""

from typing import NamedTuple

from forkjoin_studio.gui.edits import OFFERS


class Addable(NamedTuple):
    """`title` and `help` are for the palette. `entry` is for the quick-add list, with {n} for a number of branches."""

    title: str
    entry: str
    help: str


ADDABLE = {
    "source": Addable("Source", "Source: where jobs come from", "Where jobs come from."),
    "station": Addable("Station", "Station: a queue with servers", "A queue with its servers."),
    "delay": Addable("Delay", "Delay: infinite servers", "A station with infinite servers, where nothing waits."),
    "fan-out": Addable(
        "Fan-out", "Fan-out of {n} branches", "A divider, a station with four copies, and their integrator."
    ),
    "divider": Addable(
        "Divider", "Divider: a fork", "Splits what arrives into fragments, which leave by all of its edges at once."
    ),
    "integrator": Addable(
        "Integrator", "Integrator: a join", "Waits for a parent's fragments and merges them into it again."
    ),
    "sink": Addable("Sink", "Sink: where jobs end", "Where jobs end."),
    "terminal": Addable(
        "Terminal", "Terminal: an MPTCP endpoint", "An endpoint of MPTCP connections. It adds no delay."
    ),
    "router": Addable(
        "Router",
        "Router: an MPTCP hop",
        "An MPTCP router: it holds a packet for an exponential time, at its rate less its load.",
    ),
    "note": Addable("Note", "Note: text on the canvas", "Text on the canvas."),
}
"""In the order of the palette."""

RULES = {offer.title.lower(): offer for offer in OFFERS}
"""The rules, which follow the nodes in both lists."""

MOST_USED = ("station", "fan-out", "delay", "sink")
"""These come first in the quick-add list."""
