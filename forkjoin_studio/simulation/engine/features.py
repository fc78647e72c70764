"""What the simulator supports, and which of the kernel's mechanisms each feature needs.

A feature that is not listed here is refused, and a station that has one is never taken for a simple one.
"""

from collections.abc import Mapping

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism

AT_SIMPLE_STATIONS: Mapping[Feature, tuple[Mechanism, ...]] = {
    Feature.SEVERAL_SOURCES: (),
    Feature.SEVERAL_CLASSES: (),
    Feature.CLOSED_CLASS: (),
    Feature.CLASS_CHANGE: (),
    Feature.NON_POISSON: (),
    Feature.BATCH: (),
    Feature.VOLUME: (),
    Feature.FINITE_SERVERS: (),
    Feature.LOAD_DEPENDENT: (),
    Feature.BUFFER: (),
    Feature.ROUND_ROBIN: (),
    Feature.SHORTEST_QUEUE: (Mechanism.ROUTING_BY_STATE,),
    Feature.LEAST_LOADED: (Mechanism.ROUTING_BY_STATE,),
    Feature.POWER_OF_K: (Mechanism.ROUTING_BY_STATE,),
    Feature.POWER_OF_K_MEMORY: (Mechanism.ROUTING_BY_STATE,),
    Feature.FREE_SERVER: (Mechanism.ROUTING_BY_STATE,),
    Feature.LEAST_UTILIZED: (Mechanism.ROUTING_BY_STATE,),
    Feature.FASTEST_SERVICE: (Mechanism.ROUTING_BY_STATE,),
    Feature.SHORTEST_RESPONSE: (Mechanism.ROUTING_BY_STATE,),
    Feature.BY_COUNT: (Mechanism.ROUTING_BY_STATE,),
    Feature.COPIES: (),
    Feature.COPIES_IN_TURN: (),
    Feature.COPIES_BY_LOAD: (),
    Feature.DIVIDER: (),
    Feature.WEIGHTS: (),
    Feature.RANDOM_BRANCHES: (),
    Feature.QUORUM: (),
    Feature.RANDOM_SUBSET: (),
    Feature.QUORUM_BY_CLASS: (Mechanism.QUOTAS,),
    Feature.CANCEL: (Mechanism.CANCELLATION,),
    Feature.CAPACITY: (),
    Feature.TIMEOUT: (Mechanism.TIMEOUTS,),
    Feature.RETRIES: (),
    Feature.FALLBACK: (),
    Feature.INFLUENCES: (Mechanism.INFLUENCES,),
    Feature.SCHEDULE: (Mechanism.SCHEDULES,),
}
"""Features that leave a station first come, first served, at one speed."""

SUPPORTED: Mapping[Feature, tuple[Mechanism, ...]] = {
    **AT_SIMPLE_STATIONS,
    Feature.JOIN_PROBABILITY: (),
    Feature.CONTROL: (),
    Feature.LCFS: (),
    Feature.RANDOM: (),
    Feature.PS: (),
    Feature.PRIORITY: (),
    Feature.PREEMPTIVE: (),
    Feature.SJF: (),
    Feature.LJF: (),
    Feature.SEPT: (),
    Feature.LEPT: (),
    Feature.SRPT: (),
    Feature.LCFS_PR: (),
    Feature.DPS: (Mechanism.SHARING,),
    Feature.GPS: (Mechanism.SHARING,),
    Feature.BLOCKING: (Mechanism.BLOCKING,),
    Feature.PUSH_OUT: (Mechanism.PUSH_OUT,),
    Feature.PATIENCE: (),
    Feature.FAILURES: (Mechanism.BREAKDOWNS,),
    Feature.SPEED_BY_COUNT: (),
    Feature.SPEED_AT_START: (),
    Feature.BATCHING: (Mechanism.BATCHING,),
    Feature.SHIFTS: (Mechanism.SHIFTS,),
    Feature.OUTAGES: (Mechanism.SHIFTS,),
}


def stations_with_rules(network: CompiledNetwork) -> set[str]:
    """Those that are not simple, including those whose servers can be blocked."""
    own = {name for feature, names in network.uses.items() if feature not in AT_SIMPLE_STATIONS for name in names}
    return own | {
        stop.node for stop in network.stops if Feature.BLOCKING in network.uses and network.may_be_blocked(stop)
    }


def mechanisms_of(network: CompiledNetwork, arrays: r.Arrays) -> frozenset[Mechanism]:
    """Those that the event loop calls on."""
    used = {
        Mechanism.SAMPLERS: True,
        Mechanism.MARKOVIAN_ARRIVALS: r.MARKOVIAN in arrays.sources["process"],
        Mechanism.GATES: len(arrays.gates),
        Mechanism.CALLS: len(arrays.groups),
        Mechanism.LEDGERS: arrays.groups["tracked"].any(),
        Mechanism.CANCELLATION: arrays.groups["cancel"].any(),
        Mechanism.LOSSES: network.can_lose,
        Mechanism.OCCUPANCY: len(arrays.occupants),
        Mechanism.DISCIPLINES: stations_with_rules(network),
    }
    needed = {mechanism for mechanism in used if used[mechanism]}
    needed.update(mechanism for feature in network.uses for mechanism in SUPPORTED[feature])
    return frozenset(needed)
