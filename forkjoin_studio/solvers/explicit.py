"""The Markov chains behind a network of independent stays, built on request since they can be large."""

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
    """The response time as PH(α, A), with identical branches lumped.

    The result is a Distribution that also has `alpha`, `subgenerator` (A, sparse) and `order`. With the method
    `load-dependent` it is that approximation's. Raises MethodError where there is none, or past 20,000 phases.
    """
    compiled, request = compile_network(network), Request(cancel=cancel)
    _refuse("phase-type form", phase_type_refusals(compiled, method))
    stays = load_dependent.stays_alone(compiled, calculus_for(compiled, request))
    _refuse("phase-type form", without_phase_type(compiled, stays))
    try:
        return Reduction(compiled, stays, LARGEST_ORDER, lump=True, checkpoint=request.checkpoint).response_time
    except TooLarge:
        raise _too_large("phase-type form") from None


def phase_type_refusals(network: CompiledNetwork, method: str) -> list[str]:
    """Why the method does not treat the network as one of independent phase-type stays."""
    if method not in ("exact", "load-dependent"):
        raise MethodError(f"A phase-type form comes from the method exact or load-dependent, not '{method}'.")
    reasons = (infinite_server if method == "exact" else load_dependent).SOLVER.refusals(network)
    if method == "exact" and reasons and not product_form.SOLVER.refusals(network):
        reasons = [] if product_form.SOLVER.gives_distribution(network) else ["Only its means are exact."]
    return reasons or without_phase_type(network, infinite_server.services(network))


def placement_network(network: Network, *, cancel: threading.Event | None = None) -> placements.PlacementNetwork:
    """The network of placements, which gives the stationary distribution of the numbers at the stations.

    It needs infinite servers, Poisson arrivals and phase-type service. Raises MethodError otherwise, or past
    20,000 phases.
    """
    compiled = compile_network(network)
    stays = infinite_server.services(compiled)
    reasons = infinite_server.SOLVER.refusals(compiled) or placements.objections(compiled, stays)
    _refuse("network of placements", reasons)
    try:
        return placements.reduce_to_placements(compiled, stays, LARGEST_ORDER, Request(cancel=cancel).checkpoint)
    except TooLarge:
        raise _too_large("network of placements") from None


def _refuse(what: str, reasons: list[str]) -> None:
    if reasons:
        raise MethodError(f"This model has no {what}. {' '.join(reasons)}")


def _too_large(what: str) -> MethodError:
    return MethodError(f"The {what} has over {LARGEST_ORDER:,} phases, the limit. Solving does not need it.")
