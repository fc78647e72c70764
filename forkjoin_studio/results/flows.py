"""The flows by kind of fragment, as a caller gets them and as tables."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from forkjoin_studio.compiler import CompiledNetwork, compile_network
from forkjoin_studio.compiler.kinds import Flow, flows_by_kind
from forkjoin_studio.errors import ForkJoinError, suggestion
from forkjoin_studio.model import Network
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.tables import Grid, summary_html
from forkjoin_studio.results.text import figure

UNKNOWN = "unknown"


@dataclass(frozen=True)
class FragmentFlows:
    """The rates into and out of each node by kind of fragment. `fragment_flows` returns it.

    Attributes:
        flows: An entry for each node and each kind that comes to it or leaves it. It has the `node`, the `dividers`
            that made the fragment and its ancestors, the same in numbers as the movement `vector`, the `job_class`,
            the `size`, and the `inflow` and `outflow` of one copy. A rate that depends on the queues is None.
        notes: Sentences on how to read the rates.
        warnings: The model's warnings, and its overloads.
    """

    flows: tuple[Flow, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, network: CompiledNetwork) -> "FragmentFlows":
        """For a network that is already compiled."""
        flows = tuple(flows_by_kind(network))
        notes = {
            "A copied node's rates are those of one copy.": network.copied,
            "An unknown rate depends on the queues, and solving gives its node's total.": any(
                None in (flow.inflow, flow.outflow) for flow in flows
            ),
            "A schedule without a period counts at its highest rate.": network.transient,
            "The network is overloaded, so these are the rates offered, and not those carried.": any(
                problem.severity == "error" for problem in network.warnings
            ),
        }
        return cls(flows, tuple(note for note in notes if notes[note]), tuple(w.message for w in network.warnings))

    def inflow(self, node: str, dividers: Sequence[str] | None = None) -> float | None:
        """The rate into a node: of all kinds, or of the fragments of these `dividers`. Whole jobs have none, `[]`."""
        return _total(flow.inflow for flow in self._at(node, dividers))

    def outflow(self, node: str, dividers: Sequence[str] | None = None) -> float | None:
        """The rate out of a node, for the same arguments as `inflow`."""
        return _total(flow.outflow for flow in self._at(node, dividers))

    def _at(self, node: str, dividers: Sequence[str] | None) -> list[Flow]:
        wanted = (dividers,) if isinstance(dividers, str) else None if dividers is None else tuple(dividers)
        nodes, splitting = {flow.node for flow in self.flows}, {d for flow in self.flows for d in flow.dividers}
        for name, known, noun in [(node, nodes, "node"), *((name, splitting, "divider") for name in wanted or ())]:
            if name not in known:
                raise ForkJoinError(f"Nothing flows through a {noun} '{name}'.{suggestion(name, known)}")
        return [flow for flow in self.flows if flow.node == node and wanted in (None, flow.dividers)]

    def to_dict(self) -> dict[str, Any]:
        """The flows as data for strict JSON. A rate that is not known is left out."""
        return plain({"flows": [flow._asdict() for flow in self.flows], "notes": self.notes, "warnings": self.warnings})

    def rows(self) -> list[Sequence[object]]:
        """The flows under a heading, as a CSV file has them."""
        heading = ["node", "vector", "kind", "job_class", "size", "inflow", "outflow"]
        return [heading, *([f.node, *_kind(f), f.job_class or "", f.size, f.inflow, f.outflow] for f in self.flows)]

    def table(self) -> Grid:
        """The flows as a heading and rows of text, with a total for each node that has several kinds."""
        has_sizes = any(flow.size != 1 for flow in self.flows)
        shown = {"node": True, "vector": True, "kind": True, "class": any(flow.job_class for flow in self.flows)}
        shown |= {"size": has_sizes, "inflow": True, "outflow": True, "weighted inflow": has_sizes}
        rows = []
        for node, group in groupby(self.flows, lambda flow: flow.node):
            own = list(group)
            rows += [[node, *_kind(f), f.job_class or "", figure(f.size), *_rates([f])] for f in own]
            if sum(flow.inflow != 0 for flow in own) > 1 or sum(flow.outflow != 0 for flow in own) > 1:
                rows.append([node, "", "all kinds", "", "", *_rates(own)])
        kept = [place for place, is_shown in enumerate(shown.values()) if is_shown]
        return Grid([title for title in shown if shown[title]], [[row[place] for place in kept] for row in rows])

    def _repr_html_(self) -> str:
        return summary_html(self.notes, self.warnings, [self.table()])


def _total(rates: Iterable[float | None]) -> float | None:
    total = math.fsum(math.nan if rate is None else rate for rate in rates)
    return None if math.isnan(total) else total


def _kind(flow: Flow) -> tuple[str, str]:
    """The movement vector, and the same in words. A spreadsheet would read (0) as a number."""
    words = f"fragments of {' in '.join(reversed(flow.dividers))}" if flow.dividers else "whole jobs"
    return f"[{', '.join(map(str, flow.vector))}]", words


def _rates(flows: Sequence[Flow]) -> list[str]:
    weighted = (None if flow.inflow is None else flow.inflow * flow.size for flow in flows)
    totals = (_total(flow.inflow for flow in flows), _total(flow.outflow for flow in flows), _total(weighted))
    return [UNKNOWN if total is None else figure(total) if total else "·" for total in totals]


def fragment_flows(network: Network) -> FragmentFlows:
    """Work out the rates into and out of each node by kind of fragment (Osipov 2019, equations 1 to 5).

    Args:
        network: The model. It may be overloaded. An MPTCP network gives the flows of its equivalent network.

    Returns:
        The FragmentFlows.

    Raises:
        ModelError: The model is not valid.
        MethodError: There are over 100,000 pairs of a node and a kind.
    """
    return FragmentFlows.of(compile_network(network, allow_overload=True))
