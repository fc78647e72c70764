"""The embedded chains of M/D/n and of the batch queue, laid open. `solve` needs neither their roots nor their lists."""

import threading

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature, compile_network
from forkjoin_studio.compiler.lone import LoneStation, lone_station
from forkjoin_studio.errors import MethodError
from forkjoin_studio.model import Network
from forkjoin_studio.probability.distributions import counts
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import Request
from forkjoin_studio.results.embedded import EmbeddedChain
from forkjoin_studio.solvers.stations import batches, fixed_service
from forkjoin_studio.solvers.stations.common import NOT_ALONE, calculus_of

MOST_ROOTS = 100_000


def embedded_chain(network: Network, *, cancel: threading.Event | None = None) -> EmbeddedChain:
    """Find the auxiliary distributions of Sobolev and Kondratenko (2021), and for M/D/n the roots in the unit disc.

    Args:
        network: A single station with unlimited room: M/D/n, or GI/M/1 with or without batches.
        cancel: An event that another thread can set to stop the run.

    Returns:
        An EmbeddedChain, with the `distributions` and the `roots`. `save_plot` draws it, and `rows()` is its CSV.

    Raises:
        ModelError: The model is not valid, or is overloaded.
        MethodError: The model is not of those kinds, it has over 100,000 servers, or its load is too near 1.
        Cancelled: `cancel` was set.
    """
    compiled, request = compile_network(network), Request(cancel=cancel)
    if (station := lone_station(compiled)) is None:
        raise MethodError(f"This model has no embedded chain to show. {NOT_ALONE}")
    if not (not_fixed := fixed_service.SOLVER.refusals(compiled)):
        return _of_fixed_service(station, request)
    if not (not_batches := batches.SOLVER.refusals(compiled)):
        return _of_batches(station, request)
    raise MethodError(
        f"This model has no embedded chain to show.\nAs M/D/n: {' '.join(not_fixed)}\n"
        f"As GI/M/1 with batches: {' '.join(not_batches)}"
    )


def has_auxiliary_distributions(network: CompiledNetwork) -> bool:
    """Whether it is M/D/n with several servers or GI/M/1 with batches, at any load. Otherwise they are trivial."""
    if (station := lone_station(network)) is None:
        return False
    if Feature.BATCH in network.uses:
        return not batches.SOLVER.refusals(network)
    is_supported = set(network.uses).issubset(fixed_service.SOLVER.supports)
    return is_supported and station.queue.servers != 1 and not fixed_service.other_system(station)


def _listed(**distributions: Array) -> dict[str, Array]:
    return {name: np.array(counts.listed(pmf)) for name, pmf in distributions.items()}


def _of_fixed_service(station: LoneStation, request: Request) -> EmbeddedChain:
    servers, load = station.queue.servers or 1, float(station.network.flows.loads[station.node])
    if servers > MOST_ROOTS:
        raise MethodError(f"The roots are listed for at most {MOST_ROOTS:,} servers. Solving does not need them.")
    present = fixed_service.present_pmf(fixed_service.waiting_pmf(servers, load, request.checkpoint), servers * load)
    free, roots = float(present[:servers].sum()), np.append(1, fixed_service.inner_roots(servers, load))
    if servers % 2 == 0:
        # This root is real, but for rounding.
        roots[servers // 2] = roots[servers // 2].real
    return EmbeddedChain(
        station=station.node,
        system=station.kendall,
        load=load,
        distributions=_listed(
            arrivals=counts.poisson_pmf(servers * load), present=present, truncated=present[:servers] / free
        ),
        free_probability=min(free, 1.0),
        roots=roots,
        residuals=np.abs(np.expm1(servers * (load * (roots - 1) - np.log(roots)))),
    )


def _of_batches(station: LoneStation, request: Request) -> EmbeddedChain:
    chain = batches.chain_of(station, calculus_of(request))
    mean = float(chain.tail.sum())
    return EmbeddedChain(
        station=station.node,
        system=station.kendall,
        load=float(station.network.flows.loads[station.node]),
        distributions=_listed(
            batch=chain.batch,
            batch_tail=chain.tail,
            position=chain.tail / mean,
            found=chain.found,
            over_time=chain.present,
        ),
        mean_batch=mean,
    )
