"""The Markov chains of a network with independent sojourn times. They can be large, so `solve` does not need them."""

import threading

from forkjoin_studio.compiler import CompiledNetwork, compile_network
from forkjoin_studio.errors import MethodError
from forkjoin_studio.model import Network
from forkjoin_studio.probability.calculus.phase_algebra import TooLarge
from forkjoin_studio.probability.distributions.phase_type import PhaseType
from forkjoin_studio.results import Request
from forkjoin_studio.solvers import infinite_server, load_dependent, placements, product_form
from forkjoin_studio.solvers.reduction import Reduction, without_phase_type
from forkjoin_studio.solvers.structure import calculus_for

LARGEST_ORDER = 20_000


def phase_type_form(network: Network, method: str = "exact", *, cancel: threading.Event | None = None) -> PhaseType:
    """Build the response time as a phase-type distribution PH(α, A), with identical branches lumped.

    Args:
        network: A model whose sojourn times are independent and of phase type, such as one with infinite servers and
            exponential or Erlang service.
        method: "exact", or "load-dependent" for the form of that approximation.
        cancel: An event that another thread can set to stop the run.

    Returns:
        A Distribution that also has `alpha`, `subgenerator` (A, as a sparse array) and `order`. `save_phase_type`
        writes it to a file.

    Raises:
        ModelError: The model is not valid.
        MethodError: The model has no such form, or it has over 20,000 phases.
        Cancelled: `cancel` was set.
    """
    compiled, request = compile_network(network), Request(cancel=cancel)
    _refuse("phase-type form", phase_type_refusals(compiled, method))
    sojourns = load_dependent.sojourns_in_isolation(compiled, calculus_for(compiled, request))
    _refuse("phase-type form", without_phase_type(compiled, sojourns))
    try:
        return Reduction(compiled, sojourns, LARGEST_ORDER, lump=True, checkpoint=request.checkpoint).response_time
    except TooLarge:
        raise _too_large("phase-type form") from None


def phase_type_refusals(network: CompiledNetwork, method: str) -> list[str]:
    """The reasons why the method cannot treat the sojourn times as independent and of phase type."""
    if method not in ("exact", "load-dependent"):
        raise MethodError(f"A phase-type form comes from the method exact or load-dependent, not '{method}'.")
    reasons = (infinite_server if method == "exact" else load_dependent).SOLVER.refusals(network)
    if method == "exact" and reasons and not product_form.SOLVER.refusals(network):
        reasons = [] if product_form.SOLVER.gives_distribution(network) else ["Only its means are exact."]
    return reasons or without_phase_type(network, infinite_server.services(network))


def placement_network(network: Network, *, cancel: threading.Event | None = None) -> placements.PlacementNetwork:
    """Build Osipov's network of placements, which gives the joint distribution of the numbers at the stations.

    A placement says at which stations the fragments of one job are.

    Args:
        network: A model with infinite servers, Poisson arrivals and phase-type service, and without batches or quorums.
        cancel: An event that another thread can set to stop the run.

    Returns:
        An object with the `placements`, `count_pmf(station)` for the distribution at one station, and
        `probability({station: count, ...})` for a joint probability.

    Raises:
        ModelError: The model is not valid.
        MethodError: The model is not of that kind, or its chain has over 20,000 phases.
        Cancelled: `cancel` was set.
    """
    compiled = compile_network(network)
    sojourns = infinite_server.services(compiled)
    reasons = infinite_server.SOLVER.refusals(compiled) or placements.objections(compiled, sojourns)
    _refuse("network of placements", reasons)
    try:
        return placements.reduce_to_placements(compiled, sojourns, LARGEST_ORDER, Request(cancel=cancel).checkpoint)
    except TooLarge:
        raise _too_large("network of placements") from None


def _refuse(what: str, reasons: list[str]) -> None:
    if reasons:
        raise MethodError(f"This model has no {what}. {' '.join(reasons)}")


def _too_large(what: str) -> MethodError:
    return MethodError(f"The {what} has over {LARGEST_ORDER:,} phases, the limit. Solving does not need it.")
