"""The records that come and go during a run: items, what is kept beside them, splits and events."""

from forkjoin_studio.simulation.kernel.records.parts import record_type

ITEM = record_type(
    "born arrived started work key volume",
    ints="state stop copy assigned caller tries split branch origin home restart next previous child",
)
"""A job, a fragment, or an attempt that one of those makes at a call to a group.

Its job was `born` in the class `origin`. A job of a closed class ends its cycles at the node `home`, and if it is lost
goes to the stop `restart`. A fragment belongs to `split`, left it by `branch`, and may be `assigned` to one of the
copies there. An attempt runs for its `caller`, which counts its `tries`.

The item is at `stop`, in that `copy` of its node. It `arrived` there, `started` service, and has `work` left while its
service is interrupted. `next`, `previous`, `child` and `key` hold it in one line or heap.
"""

VISIT = record_type("served_from share size", "ticket tie", "next_mate previous_mate impatient batch_wait")
"""More of an item at a station that is not simple.

Its present spell of service began when the station's `server_time` was `served_from`, and uses that `share` of a
server. The mates of its batch form a ring. It is `impatient` while it has a RENEGING event. Where the discipline
looks at service times, its own is `size`. Of two items with one key in a heap, that with the smaller `tie` comes first.
"""

ATTEMPT = record_type("began", ints="group node job_class inside timed abandoned")
"""More of an item that is an attempt. `node` is the record of the group's copy.

It is `inside` while it holds capacity, `timed` while it has a TIMEOUT event, and `abandoned` once its caller no longer
waits for it.
"""

LEDGER = record_type(ints="fate first last")
"""The work that has been done for an item whose `fate` is PENDING, as a list of entries."""

ENTRY = record_type("work", ints="node next")

SPLIT = record_type("began last_time", ints="state stop copy parent pending needed arrived ties last_branch next")
"""The item `parent`, split at the divider `stop` in that `copy`.

It has `pending` fragments on their way, and merges when `needed` have `arrived`. `ties` of them came at the latest
instant, `last_time`, and `last_branch` is that of one of those, picked at random.
"""

KIN = record_type(ints="parent first_child previous next")
"""A place in the tree of who descends from whom, which is kept only where something cancels or fails.

Item i has the place 2i, and split i the place 2i + 1.
"""

EVENT = record_type("time", "order subject")
"""An entry of the calendar. A subject has at most one event of each kind."""

QUOTA = record_type(ints="needed spare")
"""A split waits for `needed` more fragments of one class, and has `spare` others of that class on their way."""
