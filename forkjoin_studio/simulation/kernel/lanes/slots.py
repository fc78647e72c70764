"""What the steps of a program do, and where their numbers lie in `levels` and `sums`."""

PASS, SERVE, ROUTE, SPLIT, COUNT, DEPART, ARRIVE, JOIN, BEGIN_CALL, END_CALL, END = range(11)

# The first rows: the time since the last birth, what a step has drawn, and the last station's sojourn times.
GAP, DRAWN, SOJOURN = range(FIRST_ROWS := 3)
# The rows of a level of nesting. A job's PLACE is a label, or ABSENT. It WANTS to send that many more fragments.
TIME, PLACE, WANTS = range(LEVEL_ROWS := 3)
ABSENT = -1.0
# The rows of a merge: the fragments that have ARRIVED, and the sum of their times. From KEPT on, pairs of rows hold
# the times that may yet decide the merge, and their branches.
ARRIVED, TIMES, KEPT = range(3)

THRESHOLDS = 5
"""The times at which the controls cut off the sojourn times."""

# The first vectors of `sums`. LONGEST is the latest that anything has left a station, after its job's birth.
DURATION, LONGEST, WATCHED, CONTROLS, CUT_OFFS, FIRST_SUMS = 0, 1, 2, 3, 3 + THRESHOLDS, 3 + 2 * THRESHOLDS
# The vectors of a series. As whole numbers, ABOVE is past the last bin used, and BELOW counts back to the first.
SEEN, TOTAL, SQUARES, ABOVE, BELOW = range(SERIES_SUMS := 5)
# The vectors of a node or group. The last three are of its count, while that is watched.
ARRIVALS, DEPARTURES, AREA, BUSY, WAITED, COUNT_AREA, COUNT_SQUARES, MOST = range(NODE_SUMS := 8)

ROUNDING = 1e-11
"""Times that differ by less than this share are one instant."""

BRANCHES = 2.0**20
"""To break ties, a branch is kept with a random multiple of this added."""
