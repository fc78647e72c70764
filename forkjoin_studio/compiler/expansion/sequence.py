"""The steps of expansion, in their order."""

from forkjoin_studio.compiler.expansion import mptcp
from forkjoin_studio.compiler.expansion.step import Expanded, Step
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.model import Network

STEPS: tuple[Step, ...] = (mptcp.STEP,)


def expand(drawing: Network, report: Report) -> Expanded:
    """Run the steps and compose their maps. Raises ModelError with the problems of the first step that fails."""
    network = drawing
    for step in STEPS:
        if step.applies(network):
            network, origins = step.expand(network, report)
            report.raise_if_failed()
            report.origins = report.origins.followed_by(origins)
    return Expanded(network, report.origins)


def equivalent_network(network: Network) -> Network:
    """The ordinary fork-join network that an MPTCP network stands for.

    Args:
        network: Any model. One without terminals, routers, channels or connections is returned as it is.

    Returns:
        A network with the same results. Each connection is a class with its own source, divider, integrator and
        sink. Each router and channel that a path uses is a load-dependent station, a channel's being named `FROM->TO`.

    Raises:
        ModelError: The MPTCP parts are incomplete or inconsistent. Its `problems` lists every cause.
    """
    return expand(network, Report(network)).network
