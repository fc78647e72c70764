"""JMT's routing strategies, read and written."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from forkjoin_studio import model
from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.stops import Stop
from forkjoin_studio.formats.jmt.elements import STRATEGIES, Entry, Unreadable, add, add_value
from forkjoin_studio.formats.jmt.exits import ENTRY, Exits, Node, add_chance, by_chance, chances_in, normalised
from forkjoin_studio.model.disciplines import PREEMPTING, SHARING
from forkjoin_studio.model.support import Support

FEATURES = {
    Feature.POWER_OF_K,
    Feature.POWER_OF_K_MEMORY,
    Feature.FREE_SERVER,
    Feature.LEAST_UTILIZED,
    Feature.FASTEST_SERVICE,
    Feature.SHORTEST_RESPONSE,
    Feature.BY_COUNT,
}
FIELDS = Support(
    {model.Source: "choices", model.Station: "choices", model.Integrator: "choices", model.Edge: "from_count"}
)

_JAVA = STRATEGIES + "RoutingStrategies."
_STRATEGIES: Mapping[model.Routing, tuple[str, str]] = {
    "round_robin": ("RoundRobinStrategy", "Round Robin"),
    "shortest_queue": ("ShortestQueueLengthRoutingStrategy", "Join the Shortest Queue (JSQ)"),
    "power_of_k_memory": ("PowerOfKRoutingStrategy", "Power of k"),
    "least_utilized": ("LeastUtilizationRoutingStrategy", "Least Utilization"),
    "fastest_service": ("FastestServiceRoutingStrategy", "Fastest Service"),
    "shortest_response": ("ShortestResponseTimeRoutingStrategy", "Shortest Response Time"),
    "by_count": ("LoadDependentRoutingStrategy", "Load Dependent Routing"),
}
_ROUTINGS = {java: routing for routing, (java, _) in _STRATEGIES.items()}
_INTERRUPTING = ("FCFSPR", "LCFSPR", "SRPT", "PSServer", "PreemptiveServer")
"""How the names begin of the orders and servers under which a service does not run straight through."""


@dataclass(frozen=True)
class RouterReader:
    """For one class at one node. `ends` has the nodes that the class may go to."""

    node: Node
    job_class: str
    ends: Mapping[str, Node]
    classes: Sequence[str]
    warn: Callable[[str], None]

    def exits(self) -> Exits:
        strategy = self.node.exit.of_kind("RoutingStrategy").for_class(self.job_class)
        entries = strategy.parts[0] if strategy.parts else Entry(None)
        if strategy.kind == "DisabledRoutingStrategy":
            return by_chance({})
        if strategy.kind == "ClassSwitchRoutingStrategy":
            return self._switching(entries)
        if strategy.kind in ("", "RandomStrategy") or (len(self.ends) < 2 and "ClassSwitch" not in strategy.kind):
            return by_chance(dict.fromkeys(self.ends, 1.0))
        if strategy.kind == "EmpiricalStrategy":
            return by_chance(self._chances(chances_in(entries)))
        if strategy.kind not in _ROUTINGS:
            raise Unreadable(f"routes class '{self.job_class}' by the strategy {strategy.name or strategy.kind}.")
        routing = _ROUTINGS[strategy.kind]
        if routing == "by_count":
            return self._by_count(entries)
        if routing != "round_robin" and any(end.role not in ("station", "passage") for end in self.ends.values()):
            rule = "to the shortest queue" if routing == "shortest_queue" else f"by {_STRATEGIES[routing][1]}"
            raise Unreadable(f"routes {rule} among nodes that are not all queues.")
        exits = Exits(routing, tuple((to, {}) for to in self.ends))
        if routing == "fastest_service" and any(map(_interrupts, self.ends.values())):
            raise Unreadable("routes by Fastest Service among stations that share or interrupt their servers.")
        if routing in ("fastest_service", "shortest_response"):
            self.warn(
                f"routes by {_STRATEGIES[routing][1]} as current JMT does, by each station's last visit. Early "
                "versions went by the mean of all visits, so results that they stored in the file may differ."
            )
        if routing == "least_utilized":
            return exits._replace(routing=self._by_utilization())
        return self._sampling(strategy, exits) if routing == "power_of_k_memory" else exits

    def _chances(self, given: Mapping[str, float]) -> dict[str, float]:
        chances = {to: given.get(to, 0.0) for to in self.ends}
        if not math.isclose(total := sum(chances.values()), 1, abs_tol=1e-4):
            if not total > 0:
                raise Unreadable(f"routes class '{self.job_class}' by probabilities, but gives none.")
            self.warn(f"has probabilities for class '{self.job_class}' that sum to {total:.6g}. They are scaled to 1.")
        return normalised(chances)

    def _switching(self, paths: Entry) -> Exits:
        """A path is drawn, and then the class by that path's own chances."""
        switches = {path["stationName"].text: chances_in(path["EmpiricalEntryArray"]) for path in paths.parts}
        targets = []
        for to, chance in self._chances(chances_in(paths)).items() if any(chances_in(paths).values()) else ():
            if not (shares := normalised(switches[to])) or shares.keys() - set(self.classes):
                raise Unreadable(f"sends class '{self.job_class}' to '{to}' without a class of the model to become.")
            targets += [(to, {"probability": chance * share, "becomes": name}) for name, share in shares.items()]
        return Exits("probability", tuple(targets))

    def _by_count(self, ranges: Entry) -> Exits:
        """JMT counts the job's own class at the node that it is leaving, with the job itself."""
        starts = sorted(ranges.parts, key=lambda band: band["from"].number())
        bands = {max(band["from"].number(), 1): chances_in(band["EmpiricalEntryArray"]) for band in starts}
        if 1 not in bands:
            raise Unreadable(f"routes class '{self.job_class}' by its load, but has no range that begins at 1.")
        if len(bands) == 1:
            return by_chance(self._chances(bands[1]))
        if self.node.role != "station":
            raise Unreadable("routes by its own load, but is no queue or delay.")
        targets = (
            (to, {"probability": chance, "from_count": start})
            for start, given in bands.items()
            for to, chance in self._chances(given).items()
        )
        return Exits("by_count", tuple(targets))

    def _by_utilization(self) -> model.Routing:
        """JMT takes a delay's count for its utilization, and rounds a queue's down unless it shares its servers."""
        kinds = {end.service.kind for end in self.ends.values()}
        queues = (end.service for end in self.ends.values() if end.service.kind in ("Server", "PreemptiveServer"))
        several = any(service["maxJobs"].number(1) != 1 for service in queues)
        if kinds == {"Delay"}:
            return "shortest_queue"
        if "Delay" in kinds or (several and "PSServer" in kinds):
            raise Unreadable("routes by Least Utilization among stations whose utilizations JMT measures differently.")
        if several:
            self.warn(
                "routes to any station with a free server. That is what JMT's Least Utilization does among stations "
                "with several servers, as it rounds the share in use down."
            )
        return "free_server" if several else "least_utilized"

    def _sampling(self, strategy: Entry, exits: Exits) -> Exits:
        choices = strategy["k"].number()
        if choices < 1 or choices % 1:
            raise Unreadable(f"routes by Power of k with k = {choices:g}, which is not a positive whole number.")
        if choices < len(self.ends) and strategy["withMemory"].text.lower() == "true":
            return exits._replace(choices=int(choices))
        if choices < len(self.ends):
            self.warn(
                f"routes class '{self.job_class}' to the shortest of all queues, as JMT's Power of k does when it has "
                f"no memory. To look at only {choices:g} of them, choose the routing power_of_k."
            )
        return exits._replace(routing="shortest_queue")


def _interrupts(node: Node) -> bool:
    return any(kind.startswith(_INTERRUPTING) for kind in (node.service.kind, *node.entry.kinds))


def bands_of(stop: Stop, target: Callable[[model.EdgeId], str]) -> dict[int, dict[str, float]]:
    """The chance of each target from each count on. There is one band unless the stop routes by its count."""
    bands: dict[int, dict[str, float]] = {route.from_count: defaultdict(float) for route in stop.routes}
    for route in stop.routes:
        bands[route.from_count][target(route.edge)] += route.probability * len(bands)
    return bands


def write_router(
    array: Element, bands: Mapping[int, Mapping[str, float]], stop: Stop | None, network: CompiledNetwork
) -> None:
    """One class's strategy. It has no `bands` if it never comes, and no `stop` at a node that the export has added."""
    if not bands:
        add(array, _JAVA + "RandomStrategy", "Random")
    elif stop is None or stop.routing == "probability":
        _add_chances(add(array, _JAVA + "EmpiricalStrategy", "Probabilities"), bands[1])
    else:
        java, title = _STRATEGIES[routing := _written_as(stop, network)]
        strategy = add(array, _JAVA + java, title)
        if routing == "power_of_k_memory":
            add_value(strategy, "k", stop.choices)
            add_value(strategy, "withMemory", True)
        elif routing == "by_count":
            kind = "LoadDependentRoutingParameter"
            ranges = add(strategy, _JAVA + kind, kind, array=True)
            for start, chances in bands.items():
                add_value(band := add(ranges, _JAVA + kind, kind), "from", start)
                _add_chances(band, chances)


def _add_chances(parent: Element, chances: Mapping[str, float]) -> None:
    entries = add(parent, ENTRY, "EmpiricalEntryArray", array=True)
    for to, chance in chances.items():
        add_chance(entries, "EmpiricalEntry", "stationName", to, chance)


def _written_as(stop: Stop, network: CompiledNetwork) -> model.Routing:
    """The routing whose strategy makes the same choices in JMT."""
    if stop.routing in ("round_robin", "by_count"):
        return stop.routing
    queues = [network.queues[network.stops[route.target].node] for route in stop.routes]
    if stop.routing == "power_of_k" and stop.choices < len(queues):
        raise Unreadable("looks at only some of the queues. Without memory, JMT's Power of k looks at them all.")
    if stop.routing == "fastest_service" and any(queue.discipline in (*PREEMPTING, *SHARING) for queue in queues):
        raise Unreadable("routes by the fastest service, which JMT measures differently under these disciplines.")
    if stop.routing in ("least_utilized", "free_server"):
        shared = stop.routing == "least_utilized"
        if not all(q.servers == 1 or (q.servers and (q.discipline in SHARING) == shared) for q in queues):
            raise Unreadable("routes by the servers in use, which JMT counts differently at these stations.")
        return "least_utilized"
    return "shortest_queue" if stop.routing in ("power_of_k", "least_loaded") else stop.routing
