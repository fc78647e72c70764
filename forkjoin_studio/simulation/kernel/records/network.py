"""The records of the network: its laws, stops, routes and sources, and its nodes with their rules."""

import numpy as np

from forkjoin_studio.simulation.kernel.records.parts import LINE, STREAM, TIMETABLE, record_type

LAW = record_type("a b", ints="family start size row left", stream=STREAM)
"""Parameters `a` and `b`, or a table of `size` entries from `start` in `numbers`.

Its next draws are the first `left` of that `row` of `ahead`.
"""

COPULA = record_type("own", ints="loadings start size")
"""How a stop's service follows its job's influences. It does not if the `size` is 0.

The visit's own draw has the weight `own`, and those of the job's factors are in `numbers` from `loadings` on. From
`start` on come the three columns of the service's `ScoreTable`, each of that `size`.
"""

STOP = record_type(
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

ROUTE = record_type("chance", ints="target station divisor latest from_count")
"""A route to the stop `target`, with its cumulative `chance`.

Routing by state compares the records `nodes[station + c // divisor]`, for an item that is in copy c, or those of
`latest` in the same way. Under routing by count, the chances add up anew for each `from_count`.
"""

LATEST = np.dtype([("service", "f4"), ("response", "f4")], align=True)
"""How long the latest visit of a class to a station took, from the start of its service and from its arrival.

Single precision lets fixed times tie, in spite of the clock's rounding.
"""

BRANCH = record_type(longs="last", ints="target count start size shuffled copies order quota asked made")
"""A branch to the stop `target`, with a fixed `count` or else a table of counts.

`last` counts the merges that it completed. `shuffled` is the branch that is sent in its place. Its fragments are spread
over `copies` copies, whose numbers stand in some order in `counters` from `order` on. They count towards the `quota`
with that number, which is for `asked` fragments, and the latest split `made` that many.
"""

GATE = record_type(ints="action copies divisor balance turn node group fallback spreads", stream=STREAM)
"""The way into or out of one box, which has `copies` in each copy of the boxes round it.

The box's own records begin at `nodes[node]`. Going through begins or ends a call to `group`, unless that is NONE. A
call that fails goes to the stop `fallback`. A gate that `spreads` takes a fragment to the copy that it was assigned.
Any other item goes by `balance`, with its turns counted in `counters` from `turn` on. A fragment that returns goes to
its split's copy divided by `divisor`.
"""

GROUP = record_type(
    "timeout backoff_factor", ints="node capacity buffer limits inside cancel retries backoff depth tracked"
)
"""A group's rules. `backoff` is a law, and `depth` the number of groups round it.

The capacity of each class is in `numbers` from `limits` on, and the attempts of each class inside each copy are in
`counters` from `inside` on. The work of its attempts is `tracked` if it has a timeout, retries or a fallback.
"""

SOURCE = record_type(
    "left period round_mass",
    ints="process interval volume start size phase first_phases marks stops batch batches mark",
    stream=STREAM,
)
"""`interval` and `volume` are laws; `start`, `first_phases`, `stops` and `batch` point into `numbers`.

`mark` is that of the next arrival, and `phase` the process's phase or its place in a trace or a schedule. At that
arrival a schedule's row has the time `left`. If it has a `period`, `round_mass` arrivals are expected in each.
"""

NODE = record_type(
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

RULES = record_type(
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

SHARER = record_type("weight share attained server_time", ints="count in_service")
"""One class at one copy of a station that shares by weights. Each of its `count` items has that `share` of a server.

The other fields are as in RULES.
"""
