"""The steps of expansion, in their order, and the refusal of what neither they nor the compiler handle."""

import functools
import operator

from forkjoin_studio import model
from forkjoin_studio.compiler.expansion import formulas, mptcp
from forkjoin_studio.compiler.expansion.step import Expanded, Step
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.model import Network
from forkjoin_studio.model.support import BY_MOMENTS, VERSION_1_BASIC, Support

STEPS: tuple[Step, ...] = (formulas.STEP, mptcp.STEP)

COMPILED = VERSION_1_BASIC | Support(
    {
        model.Network: "groups think_time",
        model.Group: "id nodes copies balance capacity capacity_by_class buffer timeout cancel retries backoff "
        "backoff_factor fallback",
        model.Station: "copies balance when_full patience failures speed_by_count batching outages shifts "
        "weight_by_class speed_at_start influences measured_at choices rate_under_load",
        model.Source: "choices",
        model.Divider: "subset subset_by_class",
        model.Integrator: "required_by_class choices",
        model.Edge: "from_count",
        model.Empirical: "scale",
        model.Shifts: "times servers period",
        model.Schedule: "times rates period",
        model.Failures: "up down",
        model.Batching: "size max_wait per_item",
        model.PoissonByClass: "rates",
    }
)
"""The parts and fields that `compile_network` carries into the compiled network. Expansion must leave no others."""
COMPILED |= BY_MOMENTS


def expand(drawing: Network, report: Report) -> Expanded:
    """Run the steps and compose their maps.

    Raises ModelError if the drawing uses what neither a step nor the compiler handles, or if a step fails.
    """
    # A step builds new parts, and would drop a field that it does not know before the last check could see it.
    if any(step.applies(drawing) for step in STEPS):
        _refuse_unsupported(drawing, _accepted(COMPILED, STEPS), report)
    network = drawing
    for step in STEPS:
        if step.applies(network):
            network, origins = step.expand(network, report)
            report.raise_if_failed()
            report.origins = report.origins.followed_by(origins)
    _refuse_unsupported(network, COMPILED, report)
    return Expanded(network, report.origins)


@functools.cache
def _accepted(compiled: Support, steps: tuple[Step, ...]) -> Support:
    return functools.reduce(operator.or_, (step.removes for step in steps), compiled)


def _refuse_unsupported(network: Network, support: Support, report: Report) -> None:
    for what, owner, node, edge in support.unsupported(network):
        report.error(f"This release cannot solve a model with {what} ({owner}).", node, edge)
    report.raise_if_failed()


def equivalent_network(network: Network) -> Network:
    """The ordinary fork-join network that an MPTCP network stands for.

    Args:
        network: Any model. One without terminals, routers, channels or connections is returned as it is, but
            for its formulas, which give way to their values.

    Returns:
        A network with the same results. Each connection is a class with its own source, divider, integrator and
        sink. Each router and channel that a path uses is a load-dependent station, a channel's being named `FROM->TO`.

    Raises:
        ModelError: The MPTCP parts are incomplete or inconsistent. Its `problems` lists every cause.
    """
    return expand(network, Report(network)).network
