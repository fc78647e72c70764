"""The records of the two engines that need no calendar: the lanes and the stages."""

from forkjoin_studio.simulation.kernel.records.parts import record_type

STEP = record_type(
    "at sign",
    ints="action level inner merge law generator sums series integrator servers free controls pmf pmf_size left keeps "
    "branch",
)
"""A step of the lanes, for the jobs whose place is `at`. `lanes/slots.py` has the actions and the layouts.

`level`, `inner` and `merge` are the first rows of the jobs' level, of their fragments' level and of the merge. `sums`
and `integrator` are the first vectors of nodes in `sums`. The sojourn times at a station may go into the `controls`.
A fragment comes from the split's `branch` with that number; at the merge, `branch` is the first branch's vector.
"""

BLOCK = record_type("lead", "jobs size longest step watching")
"""The block that is in the lanes, at that `step`: `jobs` in all, in rows of `size` vectors, of at most `longest`."""

PIECE = record_type("time", ints="frame stop copy branch assigned")
"""A job or a fragment that is run station by station, at the `time` when it reaches its `stop` or leaves it.

It belongs to the innermost `frame`. The other fields are as in an item.
"""

FRAME = record_type("began latest taken", ints="parent stop copy branch pending needed arrived ties last")
"""A job, a call or a split that `began` at the `stop`, within the frame `parent`.

A split keeps the `copy` and `branch` of what it split, and counts its fragments as a SPLIT does. Those that have
`arrived` have `taken` that long in all, and the `latest` came by the branch `last`.
"""

SPAN = record_type(longs="start size bits")
"""A list of `size` pieces from `start` on, with room for 2 to the power of `bits`, or for none if that is 0."""

STAGE = record_type(
    longs="role node law copies heaps fan merge quorum target onward incoming", inbox=SPAN, present=SPAN
)
"""All sources, a station, a divider, an integrator, a gate, or all sinks.

A station with one stop, or a lone renewal source, has a `law`. A station's `heaps` of servers lie in `instants`.
An arrival becomes up to `fan` pieces. A divider's `merge` is a stop of its integrator; an integrator's is its record,
and its `node` that of the divider. If all that leaves goes to one stop or one stage, that is `target` or `onward`.
"""

FLOW = record_type(
    "until",
    "stage usual most idle top held vacant pieces_needed frames_needed",
    lifted=PIECE,
    spare=SPAN,
    moved=SPAN,
)
"""The block lasts from the clock's `now` to `until`, and it is that `stage`'s turn.

A block has the `usual` number of jobs, and never over the `most`. No job ended in the last `idle` blocks. Spans have
been cut from the pieces below `top`, and lists have `held` on to that many. The turn must wait for the numbers of
pieces and frames that are `needed`. The other fields are for use within a turn.
"""
