"""The stations whose own mean response time is known, against which a run can be checked."""

import math
from collections import Counter
from collections.abc import Iterator

from scipy import special

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.compiler.stops import Branch, Fallback, Move, Route, Stop
from forkjoin_studio.model.disciplines import BY_SIZE
from forkjoin_studio.probability.distributions.arrivals import is_poisson
from forkjoin_studio.probability.distributions.laws import Exponential
from forkjoin_studio.probability.queues.waiting import erlang_c
from forkjoin_studio.results import Metrics

FALSE_ALARMS = 1e-4
"""The chance that a sound run fails the check at any of its stations."""

FEWEST_VISITS = 1000


def known_means(network: CompiledNetwork) -> dict[str, float]:
    """For delays, and for the M/G/1, M/M/c and processor-sharing stations that Poisson arrivals reach directly."""
    sources = _poisson_sources(network)
    means = {}
    for node, queue in network.queues.items():
        stops, rate = network.stops_at[node], network.arrival_rate(node)
        altered = queue.can_lose or not queue.is_steady or queue.when_full == "block"
        if not rate or altered or any(network.may_be_blocked(network.stops[index]) for index in stops):
            continue
        mix = [(network.flows.rates[i] / rate, law) for i in stops if (law := network.stops[i].service)]
        mean = sum(share * law.mean for share, law in mix)
        if queue.servers is None:
            means[node] = mean
            continue
        load = network.flows.loads[node]
        if len({sources[stop] for stop in stops if stop in sources}) < len(stops) or not 0 < load < 1:
            continue
        laws = {law for _, law in mix}
        insensitive = queue.discipline == "ps" or (queue.discipline == "lcfs_pr" and queue.servers == 1)
        memoryless = len(laws) == 1 and isinstance(laws.pop(), Exponential) and queue.discipline not in BY_SIZE
        if insensitive or memoryless:
            means[node] = mean + erlang_c(queue.servers, load) * mean / queue.servers / (1 - load)
        elif queue.servers == 1 and queue.discipline in ("fcfs", "lcfs", "random"):
            means[node] = mean + rate / network.copies(node) * sum(
                share * (law.variance + law.mean**2) for share, law in mix
            ) / 2 / (1 - load)
    return {node: mean for node, mean in means.items() if math.isfinite(mean)}


def _poisson_sources(network: CompiledNetwork) -> dict[int, int]:
    """The stops that get at most one arrival from each job of one Poisson source, at once. Gives that source's stop."""

    def onward(index: int) -> list[tuple[int, bool]]:
        """Each stop that follows, and whether the arrivals stay Poisson on the way."""
        stop = network.stops[index]
        return [(move.target, _keeps_poisson(network, stop, move)) for move in network.moves(stop)]

    inflows = Counter(target for index in range(len(network.stops)) for target, _ in onward(index))
    found = [
        (stop, stop)
        for stream in network.streams
        if is_poisson(stream.arrivals) and len(stream.batch) == 1
        for stop in stream.stops
        if stop is not None
    ]
    for stop, source in found:
        found += [(target, source) for target, poisson in onward(stop) if poisson and inflows[target] == 1]
    return dict(found)


def _keeps_poisson(network: CompiledNetwork, stop: Stop, move: Move) -> bool:
    """Whether each copy at the move's end gets at most one item for each at the stop, at once and by chance."""
    boxes = network.crossing(stop, move)
    if isinstance(move, Fallback) or any(box.rules.limits for box in boxes.enters):
        return False
    spread = boxes.first_copied if isinstance(move, Branch) and move.most > 1 else None
    if isinstance(move, Route):
        passes = stop.role == "source" and stop.routing == "probability"
    else:
        passes = move.most <= (spread.copies if spread and len(move.counts) == 1 else 1)
    return passes and all(box.copies == 1 or box.balance == "random" or box is spread for box in boxes.enters)


def disagreements(
    means: dict[str, float], values: Metrics, widths: Metrics, time: float, replications: int
) -> Iterator[tuple[str, float, float]]:
    """Each station whose simulated mean is too far from the known one for chance, with the two means."""
    level = 1 - FALSE_ALARMS / 2 / max(len(means), 1)
    factor = float(special.stdtrit(replications - 1, level) / special.stdtrit(replications - 1, 0.975))
    for node, known in means.items():
        figures, width = values.nodes[node], widths.nodes[node].mean_response_time
        if figures.mean_response_time is None or width is None or (figures.throughput or 0) * time < FEWEST_VISITS:
            continue
        if abs(figures.mean_response_time - known) > max(factor * width, 0.01 * known):
            yield node, figures.mean_response_time, known
