"""Which features a network uses, and where."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from forkjoin_studio.compiler.features import Feature
from forkjoin_studio.compiler.network import CompiledNetwork
from forkjoin_studio.compiler.queues import Queue
from forkjoin_studio.compiler.stops import Branch, Stop
from forkjoin_studio.probability.distributions.arrivals import Scheduled, is_poisson


def features_of(network: CompiledNetwork) -> Mapping[Feature, tuple[str, ...]]:
    found: dict[Feature, dict[str, None]] = defaultdict(dict)
    for feature, name in _uses(network):
        found[feature][name] = None
    return {feature: tuple(found[feature]) for feature in Feature if feature in found}


def _uses(network: CompiledNetwork) -> Iterator[tuple[Feature, str]]:
    stops = network.stops
    present = sorted({stop.job_class for stop in stops})
    if len(present) > 1:
        yield from ((Feature.SEVERAL_CLASSES, network.classes[index].id or "") for index in present)
    for population in network.populations:
        yield Feature.CLOSED_CLASS, network.classes[stops[population.stop].job_class].id or ""
    for stream in network.streams:
        used = {
            Feature.SEVERAL_SOURCES: len(network.streams) > 1,
            Feature.NON_POISSON: not is_poisson(stream.arrivals) and not isinstance(stream.arrivals, Scheduled),
            Feature.SCHEDULE: isinstance(stream.arrivals, Scheduled),
            Feature.BATCH: len(stream.batch) > 1,
            Feature.VOLUME: stream.volume is not None,
        }
        yield from ((feature, stream.node) for feature in used if used[feature])
    for node, queue in network.queues.items():
        yield from ((feature, node) for feature in _queue_features(queue))
    for box in {box: None for stop in stops for box in network.boxes.get(stop.node, ()) if box.copies > 1}:
        yield Feature.COPIES, box.id
    for group in {box: None for stop in stops for box in network.calls_at(stop)} if network.groups else ():
        used = {
            Feature.CAPACITY: group.rules.limits,
            Feature.TIMEOUT: group.rules.timeout is not None,
            Feature.RETRIES: group.rules.retries > 0,
            Feature.FALLBACK: group.rules.fallback is not None,
        }
        yield from ((feature, group.id) for feature in used if used[feature])
    for stop in stops:
        yield from _balancing(network, stop) if network.boxes else ()
        if network.influences_at(stop):
            yield Feature.INFLUENCES, stop.node
        subnet = None if stop.subnet is None else network.subnets[stop.subnet]
        outlet = subnet.integrator if subnet else stop.node
        if stop.routing != "probability":
            yield Feature[stop.routing.upper()], outlet
        if any(stops[route.target].job_class != stop.job_class for route in stop.routes):
            yield Feature.CLASS_CHANGE, outlet
        if subnet:
            firsts = [stops[branch.target] for branch in subnet.branches]
            used = {
                Feature.DIVIDER: True,
                Feature.WEIGHTS: any(first.size != stop.size for first in firsts),
                Feature.CLASS_CHANGE: any(first.job_class != stop.job_class for first in firsts),
                Feature.RANDOM_BRANCHES: subnet.is_random,
                Feature.RANDOM_SUBSET: bool(subnet.subset),
            }
            yield from ((feature, stop.node) for feature in used if used[feature])
            if subnet.required is not None:
                yield Feature.QUORUM, outlet
            if subnet.quotas:
                yield Feature.QUORUM_BY_CLASS, outlet
            if subnet.cancel:
                yield Feature.CANCEL, outlet


def _balancing(network: CompiledNetwork, stop: Stop) -> Iterator[tuple[Feature, str]]:
    """A box's balance counts only where something comes to it that a divider has not spread over its copies."""
    for move in network.moves(stop):
        passage = network.crossing(stop, move)
        counts = [count for count, _ in move.counts if count] if isinstance(move, Branch) else [1]
        for box in passage.enters:
            spread = box is passage.first_copied and all(2 <= count <= box.copies for count in counts)
            if box.copies > 1 and box.balance != "random" and not spread:
                yield Feature.COPIES_IN_TURN if box.balance == "round_robin" else Feature.COPIES_BY_LOAD, box.id


def _queue_features(queue: Queue) -> list[Feature]:
    used = {
        Feature.FINITE_SERVERS: queue.servers is not None,
        Feature.LOAD_DEPENDENT: queue.load_dependent,
        Feature.BUFFER: queue.buffer is not None,
        Feature.JOIN_PROBABILITY: bool(queue.join_probability),
        Feature.CONTROL: queue.control is not None,
        Feature.BLOCKING: queue.when_full == "block",
        Feature.PUSH_OUT: queue.when_full == "push_out",
        Feature.PATIENCE: queue.patience is not None,
        Feature.FAILURES: queue.failures is not None,
        Feature.SPEED_BY_COUNT: bool(queue.speeds) and not queue.speed_at_start,
        Feature.SPEED_AT_START: queue.speed_at_start,
        Feature.BATCHING: queue.batching is not None,
        Feature.SHIFTS: queue.shifts is not None,
        Feature.OUTAGES: queue.outages is not None,
    }
    discipline = [] if queue.discipline == "fcfs" else [Feature[queue.discipline.upper()]]
    return [feature for feature in used if used[feature]] + discipline
