"""Whether a network that is run station by station would break ties as the event loop does.

A stage keeps the order of what reaches it at one instant by one way, as the event loop does. Between several ways it
would go by the order of the file, where chance must decide. So each way is marked with its *causes* of ties, as bits:
the splits, batches, clockwork and fixed service times that its items have met since their last continuous service. Only
ways that share a cause can tie.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.compiler.network import Stream
from forkjoin_studio.compiler.stops import Subnet
from forkjoin_studio.probability.distributions.arrivals import Renewal, Replay
from forkjoin_studio.simulation.engine.influences import own_weight

_MIXED, _CLOCKWORK = 1, 2
"""Items that tie on a _MIXED way may be in the wrong order already."""


class Moves(NamedTuple):
    """The stops that one of the kernel's stops leads to. A divider's routes are its integrator's."""

    routes: list[int]
    branches: list[int]


def _may_be_empty(subnet: Subnet) -> bool:
    """Whether a split can have no fragments."""
    return not any(branch.counts[0][0] for branch in subnet.branches)


def ties_matter(network: CompiledNetwork, moves: Sequence[Moves], order: Sequence[list[int]]) -> bool:
    """Whether items may reach a queue together in the wrong order. `order` has the stops of each stage."""
    bits: dict[Hashable, int] = defaultdict(lambda: 4 << len(bits))
    ways: dict[int, list[int]] = defaultdict(list)

    def send(targets: Iterable[int], causes: int) -> None:
        for target in targets:
            ways[target].append(causes)

    for stream in network.streams:
        causes = (bits[stream.node] if len(stream.batch) > 1 else 0) | (_CLOCKWORK if _has_atoms(stream) else 0)
        send((target for stop in stream.stops if stop is not None for target in moves[stop].routes), causes)
    for stops in order[1:-1]:
        arriving = [way for index in stops for way in ways[index]]
        if stops[0] >= len(network.stops):
            send(moves[stops[0]].routes, _together(arriving))
            continue
        first = network.stops[stops[0]]
        if first.role == "station":
            causes = _together(arriving)
            if causes & _MIXED and network.queues[first.node].servers:
                return True
            fixed = any(len(law.atoms.times) for index in stops if (law := network.stops[index].service))
            fixed |= not all(own_weight(network, network.stops[index]) for index in stops)
            send(
                (target for index in stops for target in moves[index].routes), causes | bits[first.node] if fixed else 0
            )
        elif first.role == "divider":
            for index in stops:
                own = _together(ways[index]) | _together(arriving) & _MIXED
                send(moves[index].branches, own | bits["split", index])
        else:
            splits = network.stops_at[first.divider or ""]
            own = sum(bits["split", index] for index in splits)
            for index in splits:
                if _may_be_empty(network.subnets[network.stops[index].subnet or 0]):
                    arriving.append(_together(ways[index]))
            # Fragments that tie only because of their own split belong to one merge.
            causes = _together(arriving) & ~own if any(way & ~own for way in arriving) else 0
            send((target for index in splits for target in moves[index].routes), causes)
    return False


def _together(ways: Iterable[int]) -> int:
    causes = 0
    for way in ways:
        causes |= way | (_MIXED if causes & way else 0)
    return causes


def _has_atoms(stream: Stream) -> bool:
    process = stream.arrivals
    return isinstance(process, Replay) or (isinstance(process, Renewal) and len(process.interval.atoms.times) > 0)
