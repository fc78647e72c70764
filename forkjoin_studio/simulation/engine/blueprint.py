"""A compiled network laid out as the kernel's arrays, before any run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.probability.distributions.arrivals import Renewal
from forkjoin_studio.simulation.engine import limits
from forkjoin_studio.simulation.engine.clocks import periods_of, slowest_beat
from forkjoin_studio.simulation.engine.features import mechanisms_of
from forkjoin_studio.simulation.engine.influences import lay_out_influences, own_weight
from forkjoin_studio.simulation.engine.layout import NodeLayout
from forkjoin_studio.simulation.engine.occupancy import with_occupancy
from forkjoin_studio.simulation.engine.orders import with_orders
from forkjoin_studio.simulation.engine.resources import Resources
from forkjoin_studio.simulation.engine.stops import StopGraph
from forkjoin_studio.simulation.engine.tables import Fields, Tables, records, ticks_per_unit, timed_laws, typical_times
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.records import NONE, Arrays, Records

FINEST_BITS = 10
"""An octave has up to 2¹⁰ bins, so that none is wider than 0.1%."""

_STATION_BITS = 7
"""A station's bins are up to 0.8% wide, and so are those of a timeline's windows."""

_CACHED_BINS, _CACHED_BITS = 100_000, 5
"""Every service adds to its station's bins, so they must stay in the processor's cache. Where the stations have more
than that many together, their bins are up to 3% wide."""

_BINS = 750_000
_COUNTS = 200_000
"""What the classes, the dividers, the groups and the stations may each use in all, in one replication."""


@dataclass(frozen=True)
class Blueprint:
    """`arrays` is a replication with no items and no random seeds. A time in the model's unit is `ticks` ticks.

    `layout` says where each node's and group's records are. `branches` lists each divider's branches, with the node
    that each leads to. `starts` has the stop that each closed class's jobs first move to. `for_items` names the arrays
    that grow with the items, beside those that every model has. The kernel is entered by the mechanism `engine`, and
    needs the other `mechanisms` too.
    """

    network: CompiledNetwork
    arrays: Arrays
    ticks: float
    layout: NodeLayout
    branches: Mapping[str, list[tuple[int, str]]]
    starts: Sequence[int]
    for_items: frozenset[str]
    mechanisms: frozenset[Mechanism]
    engine: Mechanism

    @cached_property
    def capacity(self) -> int:
        """The items and splits that one replication may grow to."""
        return limits.capacity(self.network)

    @cached_property
    def work_per_job(self) -> float:
        """In ordinary steps."""
        return limits.work_per_job(self.network)

    @cached_property
    def step_cost(self) -> float:
        """How many ordinary steps one step of this network takes as long as."""
        return self.work_per_job / limits.steps_per_job(self.network)

    @cached_property
    def beat(self) -> float:
        """The ticks in which the clockwork sources go through all their relative positions."""
        return slowest_beat(periods_of(self.network))[0] * self.ticks


def blueprint_of(network: CompiledNetwork, *, windows: int = 0) -> Blueprint:
    """With `windows`, it has a series for each window of a timeline after the others, and only those have bins."""
    timed = timed_laws(network)
    ticks = ticks_per_unit(timed)
    tables = Tables(ticks)
    layout = NodeLayout(network)
    has_atoms = any(len(law.atoms.times) for law in timed)
    repeats = Feature.INFLUENCES in network.uses and not all(own_weight(network, stop) for stop in network.stops)
    graph = StopGraph(network, layout, tables, has_atoms or repeats)
    laws = [tables.law(stop.service) if stop.service else {} for stop in network.stops]
    sources = []
    for stream in network.streams:
        own_laws = {"interval": len(laws), "volume": len(laws) + 1 if stream.volume else NONE}
        sources.append(tables.source(stream) | own_laws)
        laws.append(tables.law(stream.arrivals.interval) if isinstance(stream.arrivals, Renewal) else {})
        laws.append(tables.law(stream.volume, timed=False) if stream.volume else {})

    pmf_size = min(max(_COUNTS // max(len(network.queues), 1), 16), 20_000)
    resources = Resources(network, layout, tables, laws, graph.counters)
    nodes = resources.nodes(list(graph.by_divider), pmf_size)
    rules, groups = resources.rules(timeline=bool(windows)), resources.groups()
    copulas, influences = lay_out_influences(network, tables, laws)

    services = [time * ticks for time in typical_times(network)]
    shortest = math.floor(math.log2(min(services, default=1.0)))
    lowest = shortest - 16
    heavy = any(law.tail_index < 4 for law in timed)
    octaves = math.ceil(math.log2(max(services, default=1.0))) - lowest + (48 if heavy else 24)
    endings = len(network.classes) if network.jobs_change_class and layout.by_class and not windows else 0
    series = _series(
        octaves, len(network.classes), len(graph.by_divider), len(network.groups), len(network.queues), endings, windows
    )
    quotas = max((len(subnet.quotas) + 1 for subnet in network.subnets if subnet.quotas), default=0)
    bins = int(series["size"].sum())
    most = [sum(branch.most for branch in subnet.branches) for subnet in network.subnets]
    calls = max(map(len, network.boxes.values()), default=0)
    tracked = bool(groups["tracked"].any())
    clock = {
        "lowest": int(np.float64(2.0**lowest).view(np.int64)),
        "horizon": r.HORIZON * 2.0**shortest if services else math.inf,
        "reserve": 3 + calls + max([*most, *(len(stream.batch) for stream in network.streams)], default=0),
        "volumes": Feature.VOLUME in network.uses,
        "influences": influences,
        "quotas": quotas,
        "omits_think_time": network.omits_think_time,
        "endings": endings and len(series) - endings,
    }
    for_items = {
        "visits": len(rules),
        "attempts": len(groups),
        "holds": Feature.BLOCKING in network.uses,
        "kin": Feature.CANCEL in network.uses or tracked,
        "ledgers": tracked,
        "entries": tracked,
        "factors": influences,
        "quotas": quotas,
    }
    priorities = np.array([job_class.priority for job_class in network.classes])
    arrays = Arrays(
        clock=records(r.CLOCK, [clock]),
        stops=records(r.STOP, graph.stops),
        routes=records(r.ROUTE, graph.routes),
        branches=records(r.BRANCH, graph.branches),
        gates=records(r.GATE, graph.gates),
        counters=np.array(graph.counters, np.int64),
        laws=records(r.LAW, laws),
        copulas=copulas,
        latest=np.zeros(graph.latest, r.LATEST),
        sources=records(r.SOURCE, sources),
        nodes=nodes,
        rules=rules,
        groups=groups,
        by_class=np.zeros(len(layout.by_class), r.BY_CLASS),
        failures=np.zeros(len(nodes) * r.CAUSES if network.can_lose else 0, np.int64),
        series=series,
        # A ticket is added to these, so that a class's jobs are served in their order of arrival.
        ranks=np.unique(priorities, return_inverse=True)[1].astype(float) * 2**43,
        numbers=tables.numbers(),
        pmf=np.zeros(len(network.queues) * (pmf_size + 1)),
        bins=np.zeros(bins, np.int64),
        windows=np.zeros(windows, r.WINDOW),
        anchors=np.zeros(bins if has_atoms else 0, r.ANCHOR),
    )
    arrays = with_orders(network, layout, arrays if windows else with_occupancy(network, arrays))
    arrays.nodes["line"]["head"] = arrays.rules["blocked"]["head"] = arrays.clock["moving"]["head"] = NONE
    arrays.laws["row"] = np.arange(len(laws))
    for pool in ("item_pool", "split_pool", "entry_pool"):
        arrays.clock[pool]["free"] = NONE
    plain = not any(for_items.get(name) or len(getattr(arrays, name)) for name in r.NOT_PLAIN)
    return Blueprint(
        network,
        arrays,
        ticks,
        layout,
        graph.by_divider,
        graph.starts,
        frozenset(name for name, used in for_items.items() if used),
        mechanisms_of(network, arrays),
        Mechanism.PLAIN_EVENTS if plain else Mechanism.EVENTS,
    )


def _series(
    octaves: int, classes: int, dividers: int, groups: int, stations: int, endings: int, windows: int
) -> Records:
    """Those of the classes, the dividers, and the groups and stations, which have two each. The `endings` follow:
    the classes again, for the jobs that end in them.

    Where they are many their bins are wider, and all but the classes may get none.
    """
    rows: list[Fields] = []
    start = 0
    kinds = [(classes, 0, FINEST_BITS), (dividers, 4, FINEST_BITS), (2 * groups, 4, FINEST_BITS)]
    cached = math.floor(math.log2(_CACHED_BINS / octaves / max(2 * stations, 1)))
    kinds.append((2 * stations, 4, min(max(cached, _CACHED_BITS), _STATION_BITS)))
    kinds.append((endings, 0, FINEST_BITS))
    if windows:
        rows, kinds = [{}] * sum(count for count, *_ in kinds), [(windows, 0, _STATION_BITS)]
    for count, fewest_bits, most_bits in kinds:
        bits = min(max(math.floor(math.log2(_BINS / octaves / max(count, 1))), 0), most_bits)
        size = (octaves << bits) + 3 if bits >= fewest_bits else 0
        rows += [{"start": start + index * size, "size": size, "shift": 52 - bits} for index in range(count)]
        start += count * size
    return records(r.SERIES, rows)
