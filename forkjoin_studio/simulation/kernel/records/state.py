"""A replication as a whole: its clock, and all of its arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from forkjoin_studio.simulation.kernel.records.items import (
    ATTEMPT,
    ENTRY,
    EVENT,
    ITEM,
    KIN,
    LEDGER,
    QUOTA,
    SPLIT,
    VISIT,
)
from forkjoin_studio.simulation.kernel.records.measures import (
    ANCHOR,
    BY_CLASS,
    CELL,
    DWELL,
    LOGGED,
    NOTE,
    OCCUPANCY,
    OCCUPANT,
    RESTORE,
    SERIES,
    SNAPSHOT,
    TAG,
    TIMELINE,
    WINDOW,
)
from forkjoin_studio.simulation.kernel.records.network import (
    BRANCH,
    COPULA,
    GATE,
    GROUP,
    LATEST,
    LAW,
    NODE,
    ROUTE,
    RULES,
    SHARER,
    SOURCE,
    STOP,
)
from forkjoin_studio.simulation.kernel.records.parts import LINE, POOL, STREAM, Records, record_type
from forkjoin_studio.simulation.kernel.records.recursions import BLOCK, FLOW, FRAME, PIECE, STAGE, STEP

NOT_PLAIN = (
    *("rules", "by_class", "kin", "ledgers", "holds", "tags"),
    *("windows", "copulas", "latest", "quotas", "occupants"),
)
"""A *plain* model has none of these arrays: it has one class and simple stations, and nothing is cancelled, noted,
influenced or remembered."""

CLOCK = record_type(
    "now horizon",
    "ended completions tickets lowest serials leaves vacant logged dwells",
    "spare reserve volumes noted influences quotas endings omits_think_time",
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
If it `omits_think_time`, a closed job begins only as it leaves its reference station, and has no `origin` until then.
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
