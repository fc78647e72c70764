"""Servers that stop and start: by failures, in outages, and with shifts."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.calendar import schedule, unschedule
from forkjoin_studio.simulation.kernel.draws import draw
from forkjoin_studio.simulation.kernel.jit import entry_point, hot
from forkjoin_studio.simulation.kernel.journal import note_stoppage
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State, rarely
from forkjoin_studio.simulation.kernel.servers import carry_on, catch_up


@hot
def _stop_or_start(s: State, station: int, reason: int) -> None:
    s.rules[station].is_down ^= reason
    if rarely(len(s.tags)):
        note_stoppage(s, station)


@entry_point(Mechanism.BREAKDOWNS)
def break_down(s: State, station: int) -> None:
    """The station fails, or is repaired."""
    rules = s.rules[station]
    unschedule(s, r.BREAKDOWN, station)
    catch_up(s, s.nodes[station], rules)
    _stop_or_start(s, station, r.BROKEN)
    schedule(s, r.BREAKDOWN, station, draw(s, s.laws[rules.down if rules.is_down & r.BROKEN else rules.up]))
    carry_on(s, station)


@entry_point(Mechanism.SHIFTS)
def change_over(s: State, kind: int, station: int) -> None:
    """The station moves to the next row of its shifts or of its outages. Outages alternate with times up."""
    node, rules = s.nodes[station], s.rules[station]
    table = rules.shifts if kind == r.SHIFT else rules.outages
    unschedule(s, kind, station)
    catch_up(s, node, rules)
    table.phase = (table.phase + 1) % table.size
    if kind == r.SHIFT:
        node.servers = int(s.numbers[table.start + table.size + table.phase])
    else:
        _stop_or_start(s, station, r.IN_OUTAGE)
    if s.numbers[table.start + table.phase] < r.NEVER:
        schedule(s, kind, station, s.numbers[table.start + table.phase])
    carry_on(s, station)
