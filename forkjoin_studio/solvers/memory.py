"""How much memory the jobs at a station need."""

from forkjoin_studio.model import Network
from forkjoin_studio.solvers.dispatch import solve
from forkjoin_studio.solvers.stations.volumes import memory_for


def memory_needed(network: Network, overflow: float) -> float:
    """The memory that the jobs' total volume exceeds with the chance `overflow`.

    The figure is approximate: it comes from the method `gaussian`, and raises MethodError where that does not apply.
    """
    [figures] = (figures for figures in solve(network, "gaussian").nodes.values() if figures.mean_volume is not None)
    return memory_for(figures, overflow)
