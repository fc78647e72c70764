"""One module for each way of solving, and the dispatch among them."""

from forkjoin_studio.solvers.dispatch import METHODS, auto_outlook, refusals, solve
from forkjoin_studio.solvers.embedded import embedded_chain
from forkjoin_studio.solvers.explicit import phase_type_form, placement_network
from forkjoin_studio.solvers.memory import memory_needed

__all__ = [
    "METHODS",
    "auto_outlook",
    "embedded_chain",
    "memory_needed",
    "phase_type_form",
    "placement_network",
    "refusals",
    "solve",
]
