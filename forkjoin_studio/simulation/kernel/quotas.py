"""Merges that count their fragments by class.

Each split has a row of QUOTA records, one for each class that is counted and before them one for all other fragments.
The split still merges when `arrived` reaches `needed`: a fragment that fills no quota raises both.
"""

from forkjoin_studio.simulation.kernel.jit import entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State, Stop


@hot
def _place(s: State, split: int, branch: int) -> int:
    return split * s.clock.quotas + s.branches[branch].quota


@entry_point(Mechanism.QUOTAS)
def set_quotas(s: State, stop: Stop, split: int) -> int:
    """For a split whose branches have just `made` their fragments. Returns how many it needs."""
    first, needed = split * s.clock.quotas, 0
    for place in range(first, first + s.clock.quotas):
        s.quotas[place].spare = 0
        s.quotas[place].needed = 0
    for branch in range(stop.branch, stop.branch + stop.branches):
        quota = s.quotas[_place(s, split, branch)]
        quota.spare += s.branches[branch].made
        quota.needed = s.branches[branch].asked
        s.branches[branch].made = 0
    for place in range(first, first + s.clock.quotas):
        quota = s.quotas[place]
        quota.needed = min(quota.needed, quota.spare)
        quota.spare -= quota.needed
        needed += quota.needed
    if needed:
        return needed
    # With no fragment of a class that is counted, the parent waits for all.
    others = s.quotas[first]
    others.needed, others.spare = others.spare, 0
    return others.needed


@entry_point(Mechanism.QUOTAS)
def fills_quota(s: State, split: int, branch: int) -> bool:
    """A fragment of that branch has arrived."""
    quota = s.quotas[_place(s, split, branch)]
    if not quota.needed:
        return False
    quota.needed -= 1
    return True


@entry_point(Mechanism.QUOTAS)
def breaks_quota(s: State, split: int, branch: int) -> bool:
    """A fragment of that branch is lost. Returns whether too few of its class are left."""
    quota = s.quotas[_place(s, split, branch)]
    quota.spare -= 1
    return quota.needed > 0 and quota.spare < 0
