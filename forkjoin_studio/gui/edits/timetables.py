"""The schedule or shifts that a node starts with, and what it gets back when they go."""

from dataclasses import replace
from typing import Any

from forkjoin_studio.gui.edits.starters import mean_formula, starter, usual_mean
from forkjoin_studio.model import Poisson, Schedule, Shifts, Station
from forkjoin_studio.model.expressions import operand
from forkjoin_studio.model.values import Offer, is_formula

SPIKE = Offer("Spike", "Add a spike", "a schedule for a source's arrival rate", {})
"""It is offered as the rules are, although a schedule is a kind of arrivals."""

MOST_SERVERS = 10**6


def spike(previous: Any, in_numbers: Any, service_time: float) -> Schedule:
    """The rate of the `previous` arrivals, doubled for a while. `service_time` is that of a whole job.

    Each step lasts about 100 service times or 100 arrivals, whichever is longer, so that the network fills first.
    """
    rate = starter(Poisson, in_numbers, (), mean_formula(previous)).rate
    step = float(f"{100 * max(service_time, usual_mean(in_numbers)):.1g}")
    return Schedule((0, step, 2 * step), (rate, _doubled(rate), rate))


def _doubled(value: Any) -> Any:
    return f"= 2 * {operand(value)}" if is_formula(value) else 2 * value


def with_first_shifts(station: Station, shifts: Shifts) -> Station:
    """Two shifts at these times, with the station's servers and twice as many. They replace the plain number."""
    more = _doubled(station.servers)
    servers: Any = (station.servers, more if is_formula(more) else min(more, MOST_SERVERS))
    return replace(station, servers=1, shifts=replace(shifts, servers=servers))


def with_plain_servers(station: Station) -> Station:
    """Without shifts, and with the servers of the first shift that has any."""
    if station.shifts and station.servers == 1:
        station = replace(station, servers=next(filter(None, station.shifts.servers)))
    return replace(station, shifts=None)
