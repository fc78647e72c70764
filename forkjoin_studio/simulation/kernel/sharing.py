"""Processor sharing by weights. The items of a class have one speed, so each class has a clock of its own."""

from forkjoin_studio.simulation.kernel import heaps
from forkjoin_studio.simulation.kernel.jit import entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Rules, Sharer, State
from forkjoin_studio.simulation.kernel.records import NEVER, NONE


@hot
def sharer_of(s: State, rules: Rules, item: int) -> Sharer:
    return s.sharers[rules.sharers + s.stops[s.items[item].stop].rank]


@entry_point(Mechanism.SHARING)
def advance(s: State, rules: Rules, elapsed: float) -> None:
    """Bring the classes' integrals up to now."""
    for index in range(rules.sharers, rules.sharers + rules.sharer_count):
        own = s.sharers[index]
        own.attained = own.attained + rules.speed * own.share * elapsed if own.count else 0.0
        own.server_time = own.server_time + rules.share * own.share * elapsed if own.count else 0.0


@entry_point(Mechanism.SHARING)
def join(s: State, rules: Rules, item: int) -> None:
    own = sharer_of(s, rules, item)
    s.items[item].key, s.visits[item].served_from = own.attained + s.items[item].work, own.server_time
    own.in_service = heaps.insert(s, own.in_service, item)
    own.count += 1


@entry_point(Mechanism.SHARING)
def leave(s: State, rules: Rules, item: int) -> float:
    """Returns the server time that the item has had."""
    own = sharer_of(s, rules, item)
    own.in_service = heaps.remove(s, own.in_service, item)
    own.count -= 1
    return float(own.server_time - s.visits[item].served_from)


@hot
def _divide_servers(s: State, rules: Rules, servers: int) -> None:
    """No item can use more than one server. What a class therefore leaves goes to the others, by their weights."""
    first, end = rules.sharers, rules.sharers + rules.sharer_count
    for index in range(first, end):
        s.sharers[index].share = 0.0
    left, again = servers, True
    while again:
        total, again = 0.0, False
        for index in range(first, end):
            own = s.sharers[index]
            if own.count and own.share < 1:
                total += own.weight * (1 if rules.weighs_classes else own.count)
        spare = max(left, 0)
        for index in range(first, end):
            own = s.sharers[index]
            if own.count and own.share < 1:
                own.share = min(spare * own.weight / (total * (own.count if rules.weighs_classes else 1)), 1.0)
                if own.share == 1:
                    left, again = left - own.count, True


@entry_point(Mechanism.SHARING)
def share_out(s: State, rules: Rules, servers: int) -> int:
    """Set each class's share of that many servers. Returns the item that will then finish first, or NONE."""
    _divide_servers(s, rules, servers)
    found, soonest = NONE, NEVER
    for index in range(rules.sharers, rules.sharers + rules.sharer_count):
        own = s.sharers[index]
        left = (s.items[own.in_service].key - own.attained) / own.share if own.share else NEVER
        if left < soonest:
            found, soonest = own.in_service, left
    return found
