"""One module for each way of solving, and the dispatch among them."""

from forkjoin_studio.solvers.dispatch import METHODS, refusals, solve
from forkjoin_studio.solvers.explicit import phase_type_form, placement_network

__all__ = ["METHODS", "phase_type_form", "placement_network", "refusals", "solve"]
