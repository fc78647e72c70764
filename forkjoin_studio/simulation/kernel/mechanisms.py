"""The parts of the kernel that are compiled separately, each when a model first needs it."""

from enum import Enum, auto


class Mechanism(Enum):
    EVENTS = auto()
    """The event loop, with first-come first-served stations, splits, and exponential and fixed times."""
    RECURSION = auto()
    LAWS = auto()
    """All other distributions, and Markovian arrivals."""
    DISCIPLINES = auto()
    """Other orders of service, and stations that choose whom to admit or how fast to work."""
    LOSSES = auto()
    CANCELLATION = auto()
    ROUTING_BY_STATE = auto()
    BOXES = auto()
    """Going into and out of groups and copies."""


MOST_ENTRY_POINTS = 64
"""The length of a replication's table of the mechanisms' functions."""
