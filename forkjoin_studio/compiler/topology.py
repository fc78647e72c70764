"""Checks that everything ends where it should: jobs at a sink, fragments at their own integrator."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from forkjoin_studio import model
from forkjoin_studio.compiler.graph import Graph, level, reachable
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.compiler.routing import RouteFinder
from forkjoin_studio.errors import listing

DEEPEST_NESTING = 100


def check_topology(graph: Graph, finder: RouteFinder, sources: range, references: range, report: Report) -> None:
    """`sources` and `references` are the stops where open and closed classes start."""
    _check_ends(graph, finder, report)
    _check_traps(graph, finder, level(graph.stops, sources), "a sink", report)
    for subnet in graph.subnets:
        _check_traps(graph, finder, subnet.stops, f"their integrator '{subnet.integrator}'", report)
        most = subnet.most
        if subnet.required is not None and subnet.required > most > 0:
            report.error(
                f"Integrator '{subnet.integrator}' has required = {subnet.required}, "
                f"but '{subnet.divider}' makes only {most} {'fragments' if most > 1 else 'fragment'}.",
                subnet.integrator,
            )
    for start in references:
        _check_cycle(graph, finder, start, report)
    _check_unused(graph, finder, report)


def _check_ends(graph: Graph, finder: RouteFinder, report: Report) -> None:
    integrators = {subnet.divider: subnet.integrator for subnet in graph.subnets}
    moves = [(route.target, route.edge) for stop in graph.stops for route in stop.routes]
    moves += [(branch.target, branch.edge) for subnet in graph.subnets for branch in subnet.branches]
    for target, edge in moves:
        stop = graph.stops[target]
        own = integrators.get(stop.divider or "")
        by = f"by the edge {finder.network.edges_by_id[edge]}"
        if stop.role == "integrator" and stop.divider is None:
            report.error(f"Whole jobs enter the integrator '{stop.node}' {by}. It takes only fragments.", edge=edge)
        elif stop.role in ("integrator", "sink") and stop.divider is not None and stop.node != own:
            report.error(
                f"Fragments of '{stop.divider}' reach the {stop.role} '{stop.node}' {by}. "
                f"They must merge at '{own}' first.",
                edge=edge,
            )
    for fallback in {fallback for stop in graph.stops for fallback in stop.fallbacks}:
        stop = graph.stops[fallback.target]
        if stop.role in ("integrator", "sink") and stop.node != integrators.get(stop.divider or "", stop.node):
            fault = f"Fragments of '{stop.divider}' must merge at '{integrators[stop.divider or '']}' first."
        elif stop.role == "integrator" and stop.divider is None:
            fault = "Whole jobs call it, and an integrator takes only fragments."
        else:
            continue
        report.error(f"Group '{fallback.group}' cannot fall back on '{stop.node}'. {fault}", fallback.group)


def _stranded(graph: Graph, stops: Collection[int], goals: Collection[int]) -> list[int]:
    """The stops from which neither a goal nor a stop without routes can be reached. Other checks judge the latter."""
    earlier = defaultdict(list)
    for index in stops:
        for route in graph.stops[index].routes:
            earlier[route.target].append(index)
    ends = [index for index in stops if not graph.stops[index].routes]
    safe = set(reachable([*goals, *ends], earlier.__getitem__))
    return [index for index in stops if index not in safe]


def _check_traps(
    graph: Graph, finder: RouteFinder, stops: Sequence[int], goal: str, report: Report, goals: Collection[int] = ()
) -> None:
    if stranded := _stranded(graph, stops, goals):
        last = graph.stops[stranded[-1]]
        loop = listing(dict.fromkeys(graph.stops[index].node for index in level(graph.stops, stranded[-1:])))
        who = finder.describe(last.job_class, last.divider)
        report.error(f"{who[0].upper()}{who[1:]} go round {loop} for ever and never reach {goal}.", last.node)


def _check_cycle(graph: Graph, finder: RouteFinder, start: int, report: Report) -> None:
    reference = graph.stops[start]
    stops = level(graph.stops, [start])
    returns = [index for index in stops if graph.stops[index].node == reference.node]
    _check_traps(graph, finder, stops, f"their reference station '{reference.node}' again", report, returns)
    for stop in (graph.stops[index] for index in stops):
        if stop.role == "sink":
            name = finder.class_ids[reference.job_class]
            report.error(f"Class '{name}' is closed, but its jobs can leave at the sink '{stop.node}'.", stop.node)


def _check_unused(graph: Graph, finder: RouteFinder, report: Report) -> None:
    """Warn of what has no part in the result, unless the user switched it off with a 0."""
    network = finder.network
    if not graph.stops:
        return
    used = {stop.node for stop in graph.stops} | {subnet.integrator for subnet in graph.subnets}
    numbers = {node.id: number for number, node in enumerate(network.nodes)}
    following = defaultdict(list)
    for edge in network.edges:
        if edge.from_ not in used:
            following[numbers[edge.from_]].append(numbers[edge.to])
    switched_off = reachable((numbers[edge.to] for edge in finder.offered), following.__getitem__)
    for number in sorted(set(numbers.values()).difference(switched_off)):
        node = network.nodes[number]
        if node.id not in used and not isinstance(node, model.Source):
            report.warning(f"Nothing reaches the {node.kind} '{node.id}'.", node.id)
    if not report.failed:
        for edge_id, edge in network.edges_by_id.items():
            if edge_id not in finder.offered and edge.from_ in used:
                report.warning(f"Nothing takes the edge {edge}: no such job or fragment gets there.", edge=edge_id)


def nesting_order(graph: Graph, report: Report) -> list[int]:
    """The subnets with inner ones first. Reports a divider inside itself, and nesting past the limit."""
    inner = [{n for i in subnet.stops if (n := graph.stops[i].subnet) is not None} for subnet in graph.subnets]
    outer = defaultdict(list)
    for number, held in enumerate(inner):
        for child in held:
            outer[child].append(number)
    waiting = [len(held) for held in inner]
    order = [number for number, count in enumerate(waiting) if count == 0]
    depth: dict[int, int] = {}
    holds: dict[int, set[str]] = {}
    for number in order:
        divider = graph.subnets[number].divider
        depth[number] = 1 + max((depth[child] for child in inner[number]), default=0)
        if depth[number] > DEEPEST_NESTING:
            report.error(f"Dividers are nested more than {DEEPEST_NESTING} deep in '{divider}', the limit.", divider)
            return order
        holds[number] = set().union(*(holds[child] for child in inner[number]))
        if divider in holds[number]:
            _report_recursion(divider, report)
        holds[number].add(divider)
        for parent in outer[number]:
            waiting[parent] -= 1
            if waiting[parent] == 0:
                order.append(parent)
    # Each remaining subnet contains a cycle of nesting, which a walk inwards from it must reach.
    walked: dict[int, int] = {}
    for start in (number for number, count in enumerate(waiting) if count):
        number = start
        while number not in walked:
            walked[number] = start
            number = min(child for child in inner[number] if waiting[child])
        if walked[number] == start:
            _report_recursion(graph.subnets[number].divider, report)
    return order


def _report_recursion(divider: str, report: Report) -> None:
    report.error(
        f"Fragments of '{divider}' can enter '{divider}' again before they merge, and would split without end.",
        divider,
    )
