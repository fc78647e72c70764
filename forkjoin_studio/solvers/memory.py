"""How much memory the jobs at a station need."""

from forkjoin_studio.model import Network
from forkjoin_studio.solvers.dispatch import solve
from forkjoin_studio.solvers.stations.volumes import memory_for


def memory_needed(network: Network, overflow: float) -> float:
    """Estimate the memory that the jobs at a station need, by the Gaussian approximation.

    The real volume is skewed, so the estimate tends to be low for rare overflows.

    Args:
        network: A model of one station with infinite servers, whose source gives its jobs a `volume`.
        overflow: The accepted probability that the jobs' total volume exceeds the memory: above 0 and at most 0.5.

    Returns:
        The memory, in the unit of the volumes.

    Raises:
        ModelError: The model is not valid.
        MethodError: The method "gaussian" does not apply, or `overflow` is out of range.
    """
    [metrics] = (metrics for metrics in solve(network, "gaussian").nodes.values() if metrics.mean_volume is not None)
    return memory_for(metrics, overflow)
