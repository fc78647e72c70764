"""The records of what is measured beside the nodes' own totals: classes, times, windows and the journal."""

from forkjoin_studio.simulation.kernel.records.parts import STREAM, record_type

BY_CLASS = record_type("changed area busy_area sojourns waits", "arrivals departures losses", "count")
"""The totals of one class at all copies of one station. They are kept only where there are several classes."""

OCCUPANT = record_type("changed serving_area waiting_area", "serving_unit waiting_unit", "serving waiting")
"""How many of one class are `serving` and `waiting` at all copies of a lone station, and their integrals.

Each one adds its `serving_unit` or its `waiting_unit` to the code of its copy's occupancy.
"""

OCCUPANCY = record_type("changed", "code")
"""The numbers of each class in service and waiting at one copy, as the digits of a `code`, since it last `changed`."""

DWELL = record_type("time", "code")
"""A slot of a hash table: the `time` that the copies have spent with that occupancy. It is vacant if that is 0."""

SERIES = record_type("total squares lost_time", "count lost", "start size shift")
"""Times recorded for a class, a node or a group, with `size` bins from `start` in `bins`, if any."""

LOGGED = record_type("time", "series")
"""A time that is yet to be recorded in that series."""

ANCHOR = record_type("time repeats")
"""A time that keeps coming in one bin, and so is a point mass."""

TIMELINE = record_type("until patience last_change last_end", "runs followed", "window series places", stream=STREAM)
"""A timeline, of which `runs` have begun. The present one is in `window`, and has `followed` jobs that are yet to end.

It gives them up once it has waited its `patience` since the `last_end` of one, and since the `last_change` that the
model or `until` brings. Window w has the response times `series + w`, and `places` cells from w × `places` on.
"""

WINDOW = record_type(longs="arrivals completed")

CELL = record_type("area busy_area")
"""The integrals of a node or group from time 0 to the end of a window, summed over its copies and over the runs."""

SNAPSHOT = record_type("count squares volume volume_squares products")
"""What a node holds at the end of a window, summed in the same way. There is one for each cell if jobs have volumes."""

RESTORE = record_type(longs="to source size rows stride source_stride")
"""Each run begins by copying `size` bytes between these addresses, for `rows` rows or, if NONE, each item used."""

TAG = record_type(longs="job serial")
"""In a journal, each item has a `serial` number from 1, and belongs to the `job` that has that serial."""

NOTE = record_type("time", "job serial detail", "what stop copy")
"""`what` happened to the item `serial` of the `job`, in that `copy` of the `stop`.

| `what` | Meaning | `detail` |
|---|---|---|
| BIRTH | it begins; a fragment or an attempt does so at its parent's stop | its parent's serial; NONE for a job |
| WAITING, SERVED | at a station, where an item waits again while it is preempted or the station is down | |
| BLOCKED | outside the station that has no room | |
| QUEUED | the attempt waits for capacity | |
| APART | at a divider or a gate, it waits for its fragments or its attempt | |
| BACKING_OFF | at a gate, before a retry | |
| SUCCESS | it reaches its sink, its integrator or the way out of its group | |
| FAILURE | it is lost or times out; an attempt may still carry on | node record × CAUSES + cause |
| GONE | it ends, in any way | |
| STOPPED, STARTED | a station is down, or up; the note has no item | the node record |

A state lasts until the item's next note. Items that began before the recording belong to the job 0.
"""
