"""The numbers by which the kernel knows roles, states, causes and events, and its fixed sizes."""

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

BIN_OFFSET = 1.000123
"""Times are stretched by this before binning, which keeps round values away from the bins' edges."""
