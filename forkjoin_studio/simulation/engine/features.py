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
    Feature.BUFFER: (Mechanism.LOSSES,),
    Feature.ROUND_ROBIN: (),
    Feature.SHORTEST_QUEUE: (Mechanism.ROUTING_BY_STATE,),
    Feature.LEAST_LOADED: (Mechanism.ROUTING_BY_STATE,),
    Feature.COPIES: (),
    Feature.COPIES_IN_TURN: (),
    Feature.COPIES_BY_LOAD: (),
    Feature.DIVIDER: (),
    Feature.WEIGHTS: (),
    Feature.RANDOM_BRANCHES: (),
    Feature.QUORUM: (),
    Feature.CANCEL: (Mechanism.CANCELLATION,),
}
"""Features that leave a station first come, first served, at one speed."""

SUPPORTED: Mapping[Feature, tuple[Mechanism, ...]] = {
    **AT_SIMPLE_STATIONS,
    Feature.JOIN_PROBABILITY: (Mechanism.LOSSES,),
    Feature.CONTROL: (Mechanism.LOSSES,),
    Feature.LCFS: (),
    Feature.RANDOM: (),
    Feature.PS: (),
    Feature.PRIORITY: (),
    Feature.PREEMPTIVE: (),
}


def stations_with_rules(network: CompiledNetwork) -> set[str]:
    """Those that are not simple."""
    return {name for feature, names in network.uses.items() if feature not in AT_SIMPLE_STATIONS for name in names}


def mechanisms_of(network: CompiledNetwork, arrays: r.Arrays) -> frozenset[Mechanism]:
    """Those that the event loop or the recursion calls on."""
    needed = {mechanism for feature in network.uses for mechanism in SUPPORTED[feature]}
    if len(arrays.gates):
        needed.add(Mechanism.BOXES)
    if stations_with_rules(network):
        needed.add(Mechanism.DISCIPLINES)
    if not set(arrays.laws["family"]) <= {r.EXPONENTIAL, r.FIXED} or r.MARKOVIAN in arrays.sources["process"]:
        needed.add(Mechanism.LAWS)
    return frozenset(needed)
