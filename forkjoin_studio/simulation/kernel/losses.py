"""What follows when an item is lost or an attempt times out."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.calendar import unschedule
from forkjoin_studio.simulation.kernel.calls import abandon, end_attempt
from forkjoin_studio.simulation.kernel.cancellation import abort, cancel
from forkjoin_studio.simulation.kernel.jit import entry_point, hot
from forkjoin_studio.simulation.kernel.jobs import fail_job
from forkjoin_studio.simulation.kernel.journal import note_failure
from forkjoin_studio.simulation.kernel.kinship import end_item, end_split, of_split
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State
from forkjoin_studio.simulation.kernel.quotas import breaks_quota
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.routing import send
from forkjoin_studio.simulation.kernel.tallies import change_count


@entry_point(Mechanism.LOSSES)
def lose(s: State, item: int, where: int, cause: int) -> None:
    """The item holds no place at a station, and is lost at the record `where`.

    So is its caller if that has no retry or fallback, or its parent if the merge can no longer happen, and so on
    outwards.
    """
    while item != NONE:
        note_failure(s, item, where, cause)
        if s.items[item].caller != NONE:
            attempt, item = item, NONE if s.attempts[item].abandoned else abandon(s, item)
            end_attempt(s, attempt)
        elif s.items[item].split != NONE:
            item = _lose_fragment(s, item)
        else:
            s.failures[where * r.CAUSES + cause] += 1
            _lose_job(s, item)
            return


@hot
def _lose_fragment(s: State, item: int) -> int:
    """Returns its parent if that is lost with it, and otherwise NONE."""
    index = s.items[item].split
    split = s.splits[index]
    stop, parent = s.stops[split.stop], NONE
    fails = split.state == r.OPEN and split.arrived + split.pending <= split.needed
    if len(s.quotas) and stop.quotas and split.state == r.OPEN:
        fails = breaks_quota(s, index, s.items[item].branch)
    split.pending -= 1
    end_item(s, item, of_split(index))
    if fails:
        split.state, parent = r.FAILED, split.parent
        change_count(s, s.nodes[stop.merge + split.copy], -split.arrived)
        s.nodes[stop.node + split.copy].losses += 1
        if stop.cancel:
            cancel(s, index)
    if split.pending == 0 and split.state != r.CLOSING:
        end_split(s, index)
    return parent


@hot
def _lose_job(s: State, item: int) -> None:
    """A job of a closed class starts its next cycle."""
    job = s.items[item]
    fail_job(s, item)
    if job.home == NONE:
        end_item(s, item, NONE)
    else:
        job.origin, job.copy = NONE, 0
        send(s, item, job.restart)


@entry_point(Mechanism.LOSSES)
def overflow(s: State, group: int) -> None:
    """The last in the line of that copy of a group fails, for as long as the line is longer than the buffer."""
    node = s.nodes[group]
    if node.outside and node.outside > s.groups[s.attempts[node.line.tail].group].buffer:
        lose(s, node.line.tail, group, r.FULL)
    else:
        node.overflowing = False
        unschedule(s, r.OVERFLOW, group)


@entry_point(Mechanism.TIMEOUTS)
def time_out(s: State, item: int) -> None:
    attempt = s.attempts[item]
    where, cancels = attempt.node, s.groups[attempt.group].cancel
    unschedule(s, r.TIMEOUT, item)
    attempt.timed = False
    s.nodes[where].timeouts += 1
    note_failure(s, item, where, r.TIMED_OUT)
    lost = abandon(s, item)
    if cancels:
        abort(s, item)
    lose(s, lost, where, r.TIMED_OUT)
