"""The problems that the compiler finds, located in the drawing."""

from typing import Literal

from forkjoin_studio.compiler.origins import Origins
from forkjoin_studio.errors import ModelError, Problem
from forkjoin_studio.model import EdgeId, Network


class Report:
    """Problems in the order found, each once.

    Checks name the nodes and edges of the network that they are looking at. `origins` leads from that network back to
    the drawing, and expansion updates it after each step.
    """

    def __init__(self, drawing: Network) -> None:
        self.origins = Origins()
        self._drawing = drawing
        self._found: dict[Problem, None] = {}

    def error(self, message: str, node: str | None = None, edge: EdgeId | None = None) -> None:
        self._add(message, node, edge, "error")

    def warning(self, message: str, node: str | None = None, edge: EdgeId | None = None) -> None:
        self._add(message, node, edge, "warning")

    def _add(self, message: str, node: str | None, edge: EdgeId | None, severity: Literal["error", "warning"]) -> None:
        drawn_node, drawn_edge = self.origins.node(node), self.origins.edge(edge)
        if isinstance(drawn_node, EdgeId):
            drawn_node, drawn_edge = None, drawn_edge or drawn_node
        index = None if drawn_edge is None else self._drawing.edge_indices[drawn_edge]
        self._found[Problem(message, drawn_node, index, severity)] = None

    @property
    def failed(self) -> bool:
        return any(problem.severity == "error" for problem in self._found)

    def raise_if_failed(self) -> None:
        if self.failed:
            raise ModelError(self.problems)

    @property
    def problems(self) -> tuple[Problem, ...]:
        """Errors first, then warnings."""
        return tuple(sorted(self._found, key=lambda problem: problem.severity != "error"))
