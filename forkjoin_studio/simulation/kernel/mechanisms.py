"""The parts of the kernel that are compiled separately, each when a model first needs it."""

from enum import Enum, auto


class Mechanism(Enum):
    EVENTS = auto()
    """The event loop, with first-come first-served stations and splits."""
    PLAIN_EVENTS = auto()
    """The same for a model that has none of the arrays `records.NOT_PLAIN`."""
    LANES = auto()
    STAGES = auto()
    """Networks without loops, station by station."""
    MARKOVIAN_ARRIVALS = auto()
    SAMPLERS = auto()
    """Draws from any law in bulk."""
    DISCIPLINES = auto()
    """Stations that are not simple: other orders of service, patience, and speeds that change."""
    SHARING = auto()
    """Processor sharing by weights."""
    LOSSES = auto()
    CANCELLATION = auto()
    ROUTING_BY_STATE = auto()
    QUOTAS = auto()
    """Merges that count their fragments by class."""
    GATES = auto()
    """Going into and out of groups and copies."""
    CALLS = auto()
    """The attempts of calls to groups, with their capacity, retries and fallbacks."""
    TIMEOUTS = auto()
    LEDGERS = auto()
    """The account of the work that goes into attempts that fail."""
    BLOCKING = auto()
    PUSH_OUT = auto()
    BREAKDOWNS = auto()
    BATCHING = auto()
    INFLUENCES = auto()
    STAGED_INFLUENCES = auto()
    SCHEDULES = auto()
    SHIFTS = auto()
    """Shifts and outages."""
    WINDOWS = auto()
    """A timeline's totals."""
    RUNS = auto()
    """A timeline's way into the event loop."""
    JOURNAL = auto()
    OCCUPANCY = auto()
    """The numbers of each class in service and waiting at a lone station."""


MOST_ENTRY_POINTS = 128
"""The length of a replication's table of the mechanisms' functions."""
