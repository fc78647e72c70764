"""The arrays that the kernel works on. Indices are NONE where there is none, and times are in ticks."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]

NONE = -1
UNLIMITED = 2**31 - 1
NEVER = 1e100
"""A time that no clock reaches, and that can still be added and subtracted."""

# A stop's role. A chooser is added for each stop that routes by the state of the network, and a gate for each box
# that a move goes into or out of.
SOURCE_STOP, STATION, DIVIDER, INTEGRATOR, SINK, CHOOSER, GATE_STOP = range(7)
# How a route or a copy is chosen. From SHORTEST on, that depends on the state.
ONE_ROUTE, BY_CHANCE, IN_TURN, SHORTEST, LEAST_LOADED, TWO_CHOICES = range(6)
# These are only for routes. From FASTEST_SERVICE on, they look at the stations' latest visits.
BY_COUNT, POWER_OF_K, REMEMBERING, FREE_SERVER, LEAST_UTILIZED, FASTEST_SERVICE, SHORTEST_RESPONSE = range(6, 13)
# What a gate does.
LEAVE, RETURN, ENTER = range(3)
# A station's discipline. PS includes sharing by weights. From SJF on, a service time is drawn on arrival.
FCFS, LCFS, RANDOM, PS, PRIORITY, PREEMPTIVE, LCFS_PR, BY_MEAN, SJF, LJF, SRPT = range(11)
# A law's family. A SCORE is a standard normal.
EXPONENTIAL, FIXED, DISCRETE, UNIFORM, GAMMA, LOGNORMAL, WEIBULL, NORMAL, PARETO, PHASES, SCORE = range(11)
# A source's process.
RENEWAL, MARKOVIAN, REPLAY, SCHEDULED = range(4)
# Where an item is. One that is ENTERING is past a station's door. A LEAVING or BLOCKED one may still hold its last
# server. A QUEUED attempt waits for its group's capacity. One that is APART waits for its fragments or its attempt.
FREE, MOVING, AT_DOOR, ENTERING, WAITING, SERVED, LEAVING, BLOCKED, QUEUED, APART, BACKING_OFF = range(11)
# What a note of the journal says, if not that an item has come into one of those states.
BIRTH, SUCCESS, FAILURE, GONE, STOPPED, STARTED = range(11, 17)
# Why a station is down, as bits.
BROKEN, IN_OUTAGE = 1, 2
# What a full station does with a newcomer.
LOSE, BLOCK_NEWCOMER, PUSH_OUT = range(3)
# Why a job fails, in the order of `FailureCause`. The first two are also outcomes of asking for a place.
FULL, REJECTED, PUSHED_OUT, IMPATIENCE, TIMED_OUT = range(CAUSES := 5)
ADMITTED, DEFERRED = CAUSES, CAUSES + 1
# Whether an item's work is part of an attempt that may yet fail, or of one that has.
UNTRACKED, PENDING, WASTED = range(-1, 2)
# Whether an item's wait for a batch to fill is being timed, or has run out.
UNTIMED, GATHERING, OVERDUE = range(3)
# A split's state. A CLOSING one has its quorum, and waits for the end of the instant to cancel the rest.
UNUSED, OPEN, CLOSING, MERGED, FAILED = range(5)
# The kinds of event, in the order in which they happen at one instant, each with its subject. Items that are MOVING
# enter their next stops after the departures, and before the rest.
(
    WINDOW_END,  # none: a timeline has one such event
    SERVICE_END,  # an item
    UNBLOCK,  # a station that has room for the first that it blocks
    DEPARTURE,  # an item that is LEAVING
    MERGE,  # a split that is CLOSING
    OVERFLOW,  # a group with more in its line than its buffer holds
    BREAKDOWN,  # a station that fails or is repaired
    OUTAGE,  # a station whose outage begins or ends
    SHIFT,  # a station whose number of servers changes
    TIMEOUT,  # an attempt
    RETRY,  # an item that is BACKING_OFF
    ARRIVAL,  # a source
    ADMISSION,  # a station with items at its door, or that is picking
    BATCH_DUE,  # an item that has waited long enough for a batch to fill
    RENEGING,  # an item whose patience ends
    VACANT,  # no event, but room for one. Its subject is the next such leaf of the calendar
) = range(EVENT_KINDS := 16)

PLACES = 1 << (EVENT_KINDS - 1).bit_length()
"""Room for each kind of a subject's events."""

KIND_SHIFT = 58
"""An event's `order` is its kind shifted by this many bits, plus a number that breaks ties within the kind."""

HORIZON = 2.0**34
"""How many of the shortest services the clock may count up to. It then still resolves 2⁻¹⁸ of one."""

LANES = 8
"""The numbers in a vector."""

GENERATOR = 4
"""The vectors that hold the state of a generator for `samplers.fill`."""

AHEAD = 64
"""The draws that are made from a law at once."""

NOT_PLAIN = (
    *("rules", "by_class", "kin", "ledgers", "holds", "tags"),
    *("windows", "copulas", "latest", "quotas", "occupants"),
)
"""A *plain* model has none of these arrays: it has one class and simple stations, and nothing is cancelled, noted,
influenced or remembered."""

BIN_OFFSET = 1.000123
"""Times are stretched by this before binning, which keeps round values away from the bins' edges."""


def _record(floats: str = "", longs: str = "", ints: str = "", **nested: np.dtype[Any]) -> np.dtype[Any]:
    plain = [(name, kind) for kind, names in (("f8", floats), ("i8", longs), ("i4", ints)) for name in names.split()]
    return np.dtype([*nested.items(), *plain], align=True)


STREAM = np.dtype([("bits", "u8")], align=True)
"""The state of a random number generator. Each law, stop, source and node has its own."""

LINE = _record(ints="head tail")
"""Items in order, linked by their `next` and `previous`."""

TIMETABLE = _record(ints="start size phase")
"""As `timetables.py` describes it. There is none if its `size` is 0."""

POOL = _record(ints="free used")
"""The records below `used` have been handed out. Those given back are linked by their `next`, from `free`."""

ITEM = _record(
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

VISIT = _record("served_from share size", "ticket tie", "next_mate previous_mate impatient batch_wait")
"""More of an item at a station that is not simple.

Its present spell of service began when the station's `server_time` was `served_from`, and uses that `share` of a
server. The mates of its batch form a ring. It is `impatient` while it has a RENEGING event. Where the discipline
looks at service times, its own is `size`. Of two items with one key in a heap, that with the smaller `tie` comes first.
"""

ATTEMPT = _record("began", ints="group node job_class inside timed abandoned")
"""More of an item that is an attempt. `node` is the record of the group's copy.

It is `inside` while it holds capacity, `timed` while it has a TIMEOUT event, and `abandoned` once its caller no longer
waits for it.
"""

LEDGER = _record(ints="fate first last")
"""The work that has been done for an item whose `fate` is PENDING, as a list of entries."""

ENTRY = _record("work", ints="node next")

SPLIT = _record("began last_time", ints="state stop copy parent pending needed arrived ties last_branch next")
"""The item `parent`, split at the divider `stop` in that `copy`.

It has `pending` fragments on their way, and merges when `needed` have `arrived`. `ties` of them came at the latest
instant, `last_time`, and `last_branch` is that of one of those, picked at random.
"""

KIN = _record(ints="parent first_child previous next")
"""A place in the tree of who descends from whom, which is kept only where something cancels or fails.

Item i has the place 2i, and split i the place 2i + 1.
"""

EVENT = _record("time", "order subject")
"""An entry of the calendar. A subject has at most one event of each kind."""

LAW = _record("a b", ints="family start size row left", stream=STREAM)
"""Parameters `a` and `b`, or a table of `size` entries from `start` in `numbers`.

Its next draws are the first `left` of that `row` of `ahead`.
"""

COPULA = _record("own", ints="loadings start size")
"""How a stop's service follows its job's influences. It does not if the `size` is 0.

The visit's own draw has the weight `own`, and those of the job's factors are in `numbers` from `loadings` on. From
`start` on come the three columns of the service's `ScoreTable`, each of that `size`.
"""

STOP = _record(
    "size",
    "rank",
    ints="role node job_class by_class routing route routes turn chooser branch branches required cancel merge subnet "
    "shuffles gate target restart blocks choices latest subset subsets quotas",
    stream=STREAM,
)
"""Its `routes` routes begin at `route`, and its `branches` branches at `branch`. Its service is `laws[stop]`.

The record of a node's copy c is `nodes[node + c]`, and that of this class's visits is `by_class[by_class]`. Round
robins that take turns together count them in `counters[turn + c]`. A divider's fragments merge at the node `merge`. It
`shuffles` its branches if their fragments can tie. Inner subnets have the smaller `subnet` numbers. A `gate` leads to
the stop `target`. A closed job whose cycle began here comes back by `restart`. The stop `blocks` if it is, or leads
straight to, a station that does. Its `rank` is its place in an order by mean, or that of its class among the sharers.

Power-of-k routing looks at `choices` routes, and keeps what it remembers in `counters` from `turn` on. A visit that
ends here is noted in `latest[latest + c]`, unless that is NONE. If `subsets` is not 0, `numbers` has that many
cumulative chances from `subset` on, for taking 1, 2, … branches. A divider with `quotas` counts its fragments by class.
"""

ROUTE = _record("chance", ints="target station divisor latest from_count")
"""A route to the stop `target`, with its cumulative `chance`.

Routing by state compares the records `nodes[station + c // divisor]`, for an item that is in copy c, or those of
`latest` in the same way. Under routing by count, the chances add up anew for each `from_count`.
"""

LATEST = np.dtype([("service", "f4"), ("response", "f4")], align=True)
"""How long the latest visit of a class to a station took, from the start of its service and from its arrival.

Single precision lets fixed times tie, in spite of the clock's rounding.
"""

QUOTA = _record(ints="needed spare")
"""A split waits for `needed` more fragments of one class, and has `spare` others of that class on their way."""

BRANCH = _record(longs="last", ints="target count start size shuffled copies order quota asked made")
"""A branch to the stop `target`, with a fixed `count` or else a table of counts.

`last` counts the merges that it completed. `shuffled` is the branch that is sent in its place. Its fragments are spread
over `copies` copies, whose numbers stand in some order in `counters` from `order` on. They count towards the `quota`
with that number, which is for `asked` fragments, and the latest split `made` that many.
"""

GATE = _record(ints="action copies divisor balance turn node group fallback spreads", stream=STREAM)
"""The way into or out of one box, which has `copies` in each copy of the boxes round it.

The box's own records begin at `nodes[node]`. Going through begins or ends a call to `group`, unless that is NONE. A
call that fails goes to the stop `fallback`. A gate that `spreads` takes a fragment to the copy that it was assigned.
Any other item goes by `balance`, with its turns counted in `counters` from `turn` on. A fragment that returns goes to
its split's copy divided by `divisor`.
"""

GROUP = _record(
    "timeout backoff_factor", ints="node capacity buffer limits inside cancel retries backoff depth tracked"
)
"""A group's rules. `backoff` is a law, and `depth` the number of groups round it.

The capacity of each class is in `numbers` from `limits` on, and the attempts of each class inside each copy are in
`counters` from `inside` on. The work of its attempts is `tracked` if it has a timeout, retries or a fallback.
"""

SOURCE = _record(
    "left period round_mass",
    ints="process interval volume start size phase first_phases marks stops batch batches mark",
    stream=STREAM,
)
"""`interval` and `volume` are laws; `start`, `first_phases`, `stops` and `batch` point into `numbers`.

`mark` is that of the next arrival, and `phase` the process's phase or its place in a trace or a schedule. At that
arrival a schedule's row has the time `left`. If it has a `period`, `round_mass` arrivals are expected in each.
"""

NODE = _record(
    "changed area squares busy_area sojourns volume volume_area volume_squares products wasted queued_area",
    "arrivals departures losses waited attempts decided timeouts",
    "count outside servers working room simple can_wait pmf pmf_size series overflowing number",
    stream=STREAM,
    line=LINE,
)
"""The state and totals of one copy of the node or group with that `number`.

`area`, `squares` and the others integrate the count over time, up to `changed`.

A station has `servers`, and `room` for that many in all. A `simple` one serves its `line` in order, at one speed, and
turns an item away only when it is full. Any other follows its record in `rules`, has `working` servers at work, and has
`outside` items at its door. Only such a station integrates its line in `queued_area`.
A station's `series` has its sojourn times and, if an item `can_wait`, the next its waits.

A group counts the attempts that hold its capacity, while `outside` more wait in its `line`. Its `departures` and
`losses` are calls, which made `attempts` between them. Of the attempts that were `decided`, `timeouts` ran out of time.
It is `overflowing` while it has an OVERFLOW event.
"""

INTEGRALS = ("area", "squares", "busy_area", "volume_area", "volume_squares", "products", "queued_area")
TOTALS = (
    *INTEGRALS,
    "sojourns",
    "wasted",
    "arrivals",
    "departures",
    "losses",
    "waited",
    "attempts",
    "decided",
    "timeouts",
)
"""The fields of a node that count from the beginning of measuring."""

BY_CLASS = _record("changed area busy_area sojourns waits", "arrivals departures losses", "count")
"""The totals of one class at all copies of one station. They are kept only where there are several classes."""

OCCUPANT = _record("changed serving_area waiting_area", "serving_unit waiting_unit", "serving waiting")
"""How many of one class are `serving` and `waiting` at all copies of a lone station, and their integrals.

Each one adds its `serving_unit` or its `waiting_unit` to the code of its copy's occupancy.
"""

OCCUPANCY = _record("changed", "code")
"""The numbers of each class in service and waiting at one copy, as the digits of a `code`, since it last `changed`."""

DWELL = _record("time", "code")
"""A slot of a hash table: the `time` that the copies have spent with that occupancy. It is vacant if that is 0."""

RULES = _record(
    "speed share updated attained server_time last_key accept_until reject_from slope max_wait per_item stagger",
    "tickets",
    "discipline busy held queued waiting in_service timed door joining buffer when_full unblocking patience up down "
    "is_down speeds speed_count batch_size overdue picking fails sharers sharer_count weighs_classes "
    "start_speed_count",
    blocked=LINE,
    shifts=TIMETABLE,
    outages=TIMETABLE,
)
"""The settings and state of a station that is not simple. `patience`, `up` and `down` are laws.

If it `fails`, `clocks.stagger_of` says what `stagger` means for its first failure.

`waiting`, `in_service` and `door` are the roots of heaps, and `queued` items are in the first. Of the `busy` servers,
`held` are kept by items that cannot move on. It is `unblocking` while it has an event for the items that it has
`blocked`. While it is `picking` it has an ADMISSION event, and begins no service until that is over.

Each item in service is worked on at `speed`, by that `share` of a server. `server_time` and `attained` are the
integrals of those two up to `updated`, since the station was last empty. Under processor sharing only the first to
finish, `timed`, has an event. `last_key` is the key of the last item to begin service.

Its `speeds` have `speed_count` entries or, if a service keeps the speed at which it began, `start_speed_count`. With
weights, those in service are in `sharer_count` records from `sharers` on. If it `weighs_classes`, a weight is that of a
whole class, and otherwise that of each item.
"""

SHARER = _record("weight share attained server_time", ints="count in_service")
"""One class at one copy of a station that shares by weights. Each of its `count` items has that `share` of a server.

The other fields are as in RULES.
"""

SERIES = _record("total squares lost_time", "count lost", "start size shift")
"""Times recorded for a class, a node or a group, with `size` bins from `start` in `bins`, if any."""

LOGGED = _record("time", "series")
"""A time that is yet to be recorded in that series."""

ANCHOR = _record("time repeats")
"""A time that keeps coming in one bin, and so is a point mass."""

STEP = _record(
    "at sign",
    ints="action level inner merge law generator sums series integrator servers free controls pmf pmf_size left keeps "
    "branch",
)
"""A step of the lanes, for the jobs whose place is `at`. `lanes/slots.py` has the actions and the layouts.

`level`, `inner` and `merge` are the first rows of the jobs' level, of their fragments' level and of the merge. `sums`
and `integrator` are the first vectors of nodes in `sums`. The sojourn times at a station may go into the `controls`.
A fragment comes from the split's `branch` with that number; at the merge, `branch` is the first branch's vector.
"""

BLOCK = _record("lead", "jobs size longest step watching")
"""The block that is in the lanes, at that `step`: `jobs` in all, in rows of `size` vectors, of at most `longest`."""

PIECE = _record("time", ints="frame stop copy branch assigned")
"""A job or a fragment that is run station by station, at the `time` when it reaches its `stop` or leaves it.

It belongs to the innermost `frame`. The other fields are as in an item.
"""

FRAME = _record("began latest taken", ints="parent stop copy branch pending needed arrived ties last")
"""A job, a call or a split that `began` at the `stop`, within the frame `parent`.

A split keeps the `copy` and `branch` of what it split, and counts its fragments as a SPLIT does. Those that have
`arrived` have `taken` that long in all, and the `latest` came by the branch `last`.
"""

SPAN = _record(longs="start size bits")
"""A list of `size` pieces from `start` on, with room for 2 to the power of `bits`, or for none if that is 0."""

STAGE = _record(longs="role node law copies heaps fan merge quorum target onward incoming", inbox=SPAN, present=SPAN)
"""All sources, a station, a divider, an integrator, a gate, or all sinks.

A station with one stop, or a lone renewal source, has a `law`. A station's `heaps` of servers lie in `instants`.
An arrival becomes up to `fan` pieces. A divider's `merge` is a stop of its integrator; an integrator's is its record,
and its `node` that of the divider. If all that leaves goes to one stop or one stage, that is `target` or `onward`.
"""

FLOW = _record(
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

TIMELINE = _record("until patience last_change last_end", "runs followed", "window series places", stream=STREAM)
"""A timeline, of which `runs` have begun. The present one is in `window`, and has `followed` jobs that are yet to end.

It gives them up once it has waited its `patience` since the `last_end` of one, and since the `last_change` that the
model or `until` brings. Window w has the response times `series + w`, and `places` cells from w × `places` on.
"""

WINDOW = _record(longs="arrivals completed")

CELL = _record("area busy_area")
"""The integrals of a node or group from time 0 to the end of a window, summed over its copies and over the runs."""

SNAPSHOT = _record("count squares volume volume_squares products")
"""What a node holds at the end of a window, summed in the same way. There is one for each cell if jobs have volumes."""

RESTORE = _record(longs="to source size rows stride source_stride")
"""Each run begins by copying `size` bytes between these addresses, for `rows` rows or, if NONE, each item used."""

TAG = _record(longs="job serial")
"""In a journal, each item has a `serial` number from 1, and belongs to the `job` that has that serial."""

NOTE = _record("time", "job serial detail", "what stop copy")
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

CLOCK = _record(
    "now horizon",
    "ended completions tickets lowest serials leaves vacant logged dwells",
    "spare reserve volumes noted influences quotas endings",
    moving=LINE,
    item_pool=POOL,
    split_pool=POOL,
    entry_pool=POOL,
)
"""The replication as a whole.

There is room for `spare` more items, splits and entries, and one step needs up to `reserve`. `moving` are the items
that enter a stop at this instant. `lowest` is the first bin's edge, as the bits of a float. Past the `horizon`, a float
is too coarse for the shortest services, and the clock must be put back. The journal holds `noted` notes. The calendar
has that many `leaves`, of which `vacant` is the first without an event. The `log` holds `logged` times.
The model has that many `influences`, and each split that many `quotas`. Unless `endings` is 0, the series from there
on have the jobs' times by the class in which they end. That many slots of `dwells` are in use.
"""


class Arrays(NamedTuple):
    """All of one replication.

    `calendar` is a tree, and `places` has each event's leaf in it, at subject × PLACES + kind. `numbers` holds
    tables that never change, and `ranks` the classes' priorities. `pmf` is the time spent at each count. `anchors` has
    an entry for each of `bins`, where point masses can occur. `entry_points` has the addresses of the mechanisms'
    functions. `failures` counts lost jobs, at node × CAUSES + cause.

    The arrays from `program` to `scratch` are the lanes'. There `pmf` and `lane_bins` have a vector for each entry.

    `visits`, `attempts`, `ledgers`, `tags` and `holds` have a row for each item, if they are needed. A hold is the item
    as it was at the station whose server it still keeps, and is FREE if there is none.

    The arrays from `flow` to `indices` serve a run station by station. `shelves` has the first free span of each room,
    `vacant` is a stack of free frames, and `instants` has each source's next arrival and then the heaps of servers.

    With influences, `copulas` has a row for each stop, and `factors` a number for each influence and item or frame.
    Those are drawn from the last of the `laws`.

    For a lone station with a finite waiting room, `occupants` has a row for each class. `occupancies` has one beside
    each of `nodes`, if the joint distribution is kept in `dwells`.

    The kernel asks whether an array is empty to know whether its feature is used. That cannot change while it runs,
    so the compiler need not ask twice.
    """

    clock: Records = np.zeros(1, CLOCK)
    items: Records = np.zeros(0, ITEM)
    splits: Records = np.zeros(0, SPLIT)
    visits: Records = np.zeros(0, VISIT)
    attempts: Records = np.zeros(0, ATTEMPT)
    ledgers: Records = np.zeros(0, LEDGER)
    entries: Records = np.zeros(0, ENTRY)
    holds: Records = np.zeros(0, ITEM)
    kin: Records = np.zeros(0, KIN)
    calendar: Records = np.zeros(0, EVENT)
    places: Records = np.zeros(0, np.int32)
    stops: Records = np.zeros(0, STOP)
    routes: Records = np.zeros(0, ROUTE)
    branches: Records = np.zeros(0, BRANCH)
    gates: Records = np.zeros(0, GATE)
    groups: Records = np.zeros(0, GROUP)
    counters: Records = np.zeros(0, np.int64)
    laws: Records = np.zeros(0, LAW)
    ahead: Records = np.zeros(0)
    sources: Records = np.zeros(0, SOURCE)
    nodes: Records = np.zeros(0, NODE)
    rules: Records = np.zeros(0, RULES)
    sharers: Records = np.zeros(0, SHARER)
    by_class: Records = np.zeros(0, BY_CLASS)
    failures: Records = np.zeros(0, np.int64)
    series: Records = np.zeros(0, SERIES)
    log: Records = np.zeros(0, LOGGED)
    ranks: Records = np.zeros(0)
    numbers: Records = np.zeros(0)
    pmf: Records = np.zeros(0)
    bins: Records = np.zeros(0, np.int64)
    anchors: Records = np.zeros(0, ANCHOR)
    timeline: Records = np.zeros(0, TIMELINE)
    windows: Records = np.zeros(0, WINDOW)
    cells: Records = np.zeros(0, CELL)
    snapshots: Records = np.zeros(0, SNAPSHOT)
    restores: Records = np.zeros(0, RESTORE)
    tags: Records = np.zeros(0, TAG)
    notes: Records = np.zeros(0, NOTE)
    program: Records = np.zeros(0, STEP)
    block: Records = np.zeros(0, BLOCK)
    levels: Records = np.zeros(0)
    free: Records = np.zeros(0)
    generators: Records = np.zeros(0)
    sums: Records = np.zeros(0)
    lane_bins: Records = np.zeros(0)
    scratch: Records = np.zeros(0)
    flow: Records = np.zeros(0, FLOW)
    stages: Records = np.zeros(0, STAGE)
    stage_of: Records = np.zeros(0, np.int64)
    branch_streams: Records = np.zeros(0, STREAM)
    pieces: Records = np.zeros(0, PIECE)
    shelves: Records = np.zeros(0, np.int64)
    frames: Records = np.zeros(0, FRAME)
    vacant: Records = np.zeros(0, np.int64)
    instants: Records = np.zeros(0)
    indices: Records = np.zeros(0, np.int64)
    copulas: Records = np.zeros(0, COPULA)
    factors: Records = np.zeros(0)
    latest: Records = np.zeros(0, LATEST)
    quotas: Records = np.zeros(0, QUOTA)
    occupants: Records = np.zeros(0, OCCUPANT)
    occupancies: Records = np.zeros(0, OCCUPANCY)
    dwells: Records = np.zeros(0, DWELL)
    entry_points: Records = np.zeros(0, np.int64)

    def directory(self) -> NDArray[np.int64]:
        """The address and the length of each array. The kernel is given the address of this."""
        return np.array([(array.ctypes.data, len(array)) for array in self], dtype=np.int64)
