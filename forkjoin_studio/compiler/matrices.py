"""Osipov's routing matrices Θ(0) … Θ(K), read off the compiled network."""

from collections import defaultdict
from dataclasses import dataclass

from scipy import sparse

from forkjoin_studio.compiler.network import CompiledNetwork
from forkjoin_studio.model import EdgeId

OUTSIDE = "source/sink"


@dataclass(frozen=True, eq=False)
class RoutingMatrix:
    """Θ(k) for one class: k is 0 for whole jobs, and counts the dividers in the drawing's order.

    `matrix` is (L + 1) × (L + 1) over `labels`: index 0 stands for all sources and sinks, and the L other nodes
    follow in the drawing's order. An entry is a probability or, in the row of `divider`, a mean number of
    fragments. A node that these jobs or fragments never leave has an empty row. Sources share row 0 by their rates.
    """

    k: int
    divider: str | None
    job_class: str | None
    labels: tuple[str, ...]
    matrix: sparse.csr_array

    @property
    def title(self) -> str:
        who = "whole jobs" if self.divider is None else f"fragments of {self.divider}"
        return f"Θ({self.k}): {who}" + ("" if self.job_class is None else f", class {self.job_class}")


def divider_numbers(network: CompiledNetwork) -> dict[str | None, int]:
    """Osipov's k: 0 for no divider, and then the dividers in the drawing's order."""
    dividers = [None, *(node for node, role in network.roles.items() if role == "divider")]
    return {divider: k for k, divider in enumerate(dividers)}


def routing_matrices(network: CompiledNetwork) -> list[RoutingMatrix]:
    """A matrix for each class and divider that occur together."""
    inner = [node for node, role in network.roles.items() if role not in ("source", "sink")]
    position = defaultdict(int, {node: index for index, node in enumerate(inner, 1)})
    number = divider_numbers(network)
    dividers = list(number)
    class_rates: dict[int, float] = defaultdict(float)
    for index, rate in network.entries.items():
        class_rates[network.stops[index].job_class] += rate

    # Keyed by edge, so that stops which differ only in size count once.
    cells: dict[tuple[int, int], dict[EdgeId, tuple[float, int, int]]] = defaultdict(dict)
    for index, stop in enumerate(network.stops):
        row, share = position[stop.node], 1.0
        if stop.role == "source":
            share = network.entries[index] / class_rates[stop.job_class]
        if stop.subnet is not None:
            subnet = network.subnets[stop.subnet]
            for branch in subnet.branches:
                column = position[network.stops[branch.target].node]
                cells[number[stop.node], stop.job_class][branch.edge] = (branch.mean_count, row, column)
            row = position[subnet.integrator]
        for route in stop.routes:
            column = position[network.stops[route.target].node]
            cells[number[stop.divider], stop.job_class][route.edge] = (share * route.probability, row, column)

    labels = (OUTSIDE, *inner)
    matrices = []
    for (k, job_class), entries in sorted(cells.items()):
        values, rows, columns = zip(*entries.values(), strict=True)
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(labels), len(labels)))
        matrices.append(RoutingMatrix(k, dividers[k], network.classes[job_class].id, labels, matrix))
    return matrices
