"""Priority MMAP/PH/N with a finite buffer and joining probabilities, for any number of classes."""

import math
from dataclasses import replace

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.lone import MOST_ORDER, LoneStation, lone_station
from forkjoin_studio.errors import MethodError
from forkjoin_studio.probability.distributions.arrivals import Markovian, as_markovian, superposed
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.phase_type import PhaseType, as_phase_type
from forkjoin_studio.probability.effort import Checkpoint, unchecked
from forkjoin_studio.probability.markov.stationary import NotConverged, stationary
from forkjoin_studio.probability.queues.occupancy import Servers, configuration_count
from forkjoin_studio.probability.queues.stages import sojourn_and_wait
from forkjoin_studio.probability.queues.waiting import Wait
from forkjoin_studio.results import ChainSummary, NodeMetrics, Occupancy, Progress, Request, Result
from forkjoin_studio.results.metrics import MOST_OCCUPANCIES
from forkjoin_studio.solvers.stations.common import (
    BASICS,
    CLASSES,
    Outcome,
    calculus_of,
    count_metrics,
    station_result,
    station_solver,
    turned_away,
)
from forkjoin_studio.solvers.stations.priority_chain import PriorityChain
from forkjoin_studio.solvers.stations.waiting_room import WaitingRoom, count_states

MOST_STATES = 2_500_000
MOST_TRANSITIONS = 100_000_000
MOST_ROOMS = 300_000
MOST_COUNTED = 10**100

MOST_PHASES = 200_000
"""The limit on a tagged job's chain. Beyond it the result has means but no distribution."""


def _services(station: LoneStation) -> list[PhaseType]:
    forms = (as_phase_type(service, MOST_ORDER) for service in station.services)
    return [form for form in forms if form is not None and not form.instant]


def _sources(station: LoneStation) -> list[Markovian]:
    forms = (as_markovian(stream.arrivals, MOST_ORDER) for stream in station.network.streams)
    return [form.thinned(1 / station.copies) for form in forms if form is not None]


def _sizes(station: LoneStation, most_rooms: int = MOST_ROOMS) -> tuple[int, list[int], int, int]:
    """The numbers of all-busy server configurations, buffer states by queue length, arrival phases and states."""
    servers, phases = station.queue.servers or 1, sum(service.order for service in _services(station))
    full, order = (
        configuration_count(servers, phases - 1),
        math.prod(len(source.hidden) for source in _sources(station)),
    )
    rooms = count_states(station.priorities, station.places or 0, most_rooms)
    return full, rooms, order, (configuration_count(servers - 1, phases) + full * sum(rooms)) * order


def _transitions(station: LoneStation, states: int) -> float:
    services, sources, servers = _services(station), _sources(station), station.queue.servers or 1
    starts, phases = max(np.count_nonzero(s.alpha) for s in services), sum(s.order for s in services)
    onward = sum(s.moves.nnz + starts * np.count_nonzero(s.exits) for s in services)
    arriving = sum((np.count_nonzero(s.hidden) + np.count_nonzero(s.marked) * 2) / len(s.hidden) for s in sources)
    return float(states * max(onward * servers / (servers + phases) + arriving, phases / 2))


def _building_seconds(station: LoneStation) -> float:
    """The estimated cost of building the buffer states, the generator and each class's tagged-job chain."""
    _, rooms, _, states = _sizes(station)
    classes = len(station.stops)
    return 1e-3 * classes**2 + 4e-6 * classes * sum(rooms) + 6e-8 * _transitions(station, states)


def _seconds(station: LoneStation) -> float:
    """The estimated cost of a run, assuming the hundred or so iterations that the easiest chain needs."""
    return _building_seconds(station) + 1e-7 * _transitions(station, _sizes(station)[3])


def _without_chain(station: LoneStation) -> list[str]:
    services, sources, reasons = _services(station), _sources(station), []
    if station.places is None:
        reasons.append(f"It needs a finite buffer ('{station.node}').")
    if len(services) < len(station.stops):
        reasons.append(f"It needs phase-type services of at most {MOST_ORDER} phases, with no chance of no time.")
    if len(sources) < len(station.network.streams) or math.prod(len(s.hidden) for s in sources) > MOST_ORDER:
        reasons.append(f"It needs Markovian arrivals or phase-type intervals, of at most {MOST_ORDER} phases in all.")
    return reasons


def _objections(station: LoneStation) -> list[str]:
    if reasons := _without_chain(station):
        return reasons
    _, rooms, _, states = _sizes(station)
    if sum(rooms) > MOST_ROOMS:
        return [f"The waiting room can be filled in over {MOST_ROOMS:,} ways, the limit."]
    if states > MOST_STATES:
        count = f"{states:,}" if states < 10**15 else "over 10¹⁵"
        return [f"The chain would have {count} states, and the limit is {MOST_STATES:,}."]
    if _transitions(station, states) > MOST_TRANSITIONS:
        return [f"The chain's {states:,} states would have over {MOST_TRANSITIONS:,} transitions, the limit."]
    return []


def _may_give_distribution(station: LoneStation) -> bool:
    full, rooms, order, _ = _sizes(station)
    overtaking = len(set(station.priorities)) > 1 and len(rooms) > 2
    positions = sum(count * (len(rooms) - 1 - length if overtaking else 1) for length, count in enumerate(rooms[:-1]))
    return positions * full * (order if overtaking else 1) + max(s.order for s in _services(station)) <= MOST_PHASES


def chain_states(network: CompiledNetwork) -> int:
    """The number of states of the chain, even of one too large to solve. Raises MethodError if there is no chain."""
    station = lone_station(network)
    if reasons := replace(SOLVER, objections=lambda _: _without_chain(station) if station else []).refusals(network):
        raise MethodError(f"Only the chain of a priority MMAP/PH/N/K station is counted. {' '.join(reasons)}")
    assert station is not None
    if (station.places or 0) > MOST_ROOMS:
        raise MethodError(f"States are counted for at most {MOST_ROOMS:,} waiting places ('{station.node}').")
    if (states := _sizes(station, MOST_COUNTED)[3]) > MOST_COUNTED:
        raise MethodError(f"The chain has over {MOST_COUNTED:.0e} states.")
    return states


def chain_of(station: LoneStation, checkpoint: Checkpoint = unchecked) -> PriorityChain:
    services, places, streams = _services(station), station.places or 0, station.network.streams
    arrivals = superposed(_sources(station), [station.marks(stream) for stream in streams], len(services))
    joining = np.array([[*station.joining(position, places), 0.0] for position in range(len(services))])
    servers, room = Servers(station.queue.servers or 1, services), WaitingRoom(station.priorities, places)
    return PriorityChain(arrivals, services, station.priorities, joining, servers, room, checkpoint)


def _run(station: LoneStation, request: Request) -> Result:
    full, rooms, order, states = _sizes(station)
    request.report(Progress(f"Solving a chain of {states:,} states", 0.0))
    request.checkpoint(_building_seconds(station))
    chain, calculus = chain_of(station, request.checkpoint), calculus_of(request)
    # With two priorities the buffer states form a lattice, whose separator is smaller than its widest level.
    width = full * order * math.ceil(math.sqrt(max(rooms)) if len(set(station.priorities)) == 2 else max(rooms))
    # With at most two servers, the server configurations form a planar lattice too.
    width = math.ceil(width / math.sqrt(full)) if (station.queue.servers or 1) <= 2 else width
    try:
        balance = stationary(chain.rates(), width, request.checkpoint)
    except NotConverged as error:
        raise MethodError(f"The chain of '{station.node}' could not be solved: {error}. Simulate it.") from None
    shares = balance.shares.reshape(-1, order)
    # A small residual does not pin down slowly changing arrival phases, so scale to their known distribution.
    shares = shares * chain.arrivals.phases / np.maximum(shares.sum(axis=0), 1e-300)
    free, busy = shares[: chain.servers.free], shares[chain.servers.free :].reshape(chain.room.size, full, order)
    metrics, serving, waiting = _station_metrics(station, chain, free.sum(axis=1), busy.sum(axis=2))
    outcomes = []
    for job_class, marked in enumerate(chain.arrivals.marked):
        request.report(Progress("Following a job of each class", (job_class + 1) / (len(serving) + 1)))
        joins = chain.joining[job_class, chain.room.lengths]
        at_once, offered = float(free.sum(axis=0) @ marked.sum(axis=1)), busy.sum(axis=1) @ marked.sum(axis=1)
        admitted, total = at_once + float(offered @ joins), at_once + float(offered.sum())
        # Check that the busy servers equal the admitted work (Little's law), which the chain does not assume.
        imbalance = abs(admitted * chain.services[job_class].mean - serving[job_class]) / (
            serving[job_class] + 1e-6 * sum(serving)
        )
        if not imbalance < 1e-6:
            raise MethodError(
                f"The rates at '{station.node}' are too far apart to solve its chain accurately. Simulate it."
            )
        times = None
        if admitted and _may_give_distribution(station):
            job = chain.sojourn(job_class, at_once, busy @ marked * joins[:, None, None])
            in_room = np.arange(job.order) < job.order - chain.services[job_class].order
            times = sojourn_and_wait(
                job, in_room, imbalance + (1e-9 if balance.iterated else 1e-11), request.checkpoint
            )
        time, queued = map(calculus.table, times) if times else (None, None)
        wait = Wait.of(float(offered @ joins) / admitted, waiting[job_class] / admitted, queued) if admitted else None
        more = {"arrival_rate": total, "mean_in_service": serving[job_class], "mean_waiting": waiting[job_class]}
        present, losses = serving[job_class] + waiting[job_class], offered * (1 - joins) / total
        is_full = chain.room.lengths == station.queue.buffer
        outcomes.append(Outcome(admitted / total, turned_away(losses, is_full), present, time, wait, more))
    result = station_result(station, f"as a chain of {states:,} states", metrics, outcomes, calculus)
    warnings = []
    if result.response_time.distribution is None:
        warnings.append("The chain that follows one job is too large or too slow for its distribution. Simulate it.")
    if balance.iterated and min(min(o.lost or 1, o.served) for o in outcomes) < 1e-7:
        warnings.append("In a chain of this size, probabilities below about 1e-12 are lost in the numerical error.")
    return replace(
        _with_intervals(result, station),
        chain=ChainSummary(states, balance.residual),
        warnings=tuple(warnings),
    )


def _with_intervals(result: Result, station: LoneStation) -> Result:
    """Describe the intervals between one copy's arrivals. They are those of a class only if it has no other copy."""
    nodes, classes = dict(result.nodes), dict(result.classes)
    for mark, index in enumerate(station.classes):
        cv, correlation = station.intervals(mark) or (None, None)
        if station.copies == 1 and (name := station.network.classes[index].id) is not None:
            classes[name] = replace(classes[name], arrival_cv=cv, arrival_lag_correlation=correlation)
        if len(station.classes) == 1:
            nodes[station.node] = replace(nodes[station.node], arrival_cv=cv, arrival_lag_correlation=correlation)
    return replace(result, nodes=nodes, classes=classes)


def _station_metrics(
    station: LoneStation, chain: PriorityChain, free: Array, busy: Array
) -> tuple[NodeMetrics, list[float], list[float]]:
    """The station's metrics, and each class's mean numbers in service and waiting, from the state probabilities."""
    servers, room, number = chain.servers, chain.room, station.queue.servers or 1
    configurations, rooms = np.concatenate([free, busy.sum(axis=0)]), busy.sum(axis=1)
    pmf = np.concatenate(
        [np.bincount(servers.busy[: servers.free].sum(axis=1), free), np.bincount(room.lengths, rooms)]
    )
    serving, serving_index = np.unique(servers.busy, axis=0, return_inverse=True)
    waiting, waiting_index = np.unique(room.waiting, axis=0, return_inverse=True)
    names = [station.network.classes[index].id or "" for index in station.classes]
    joint = None
    if len(names) > 1 and len(serving) * len(waiting) <= 5 * MOST_OCCUPANCIES:
        cells = waiting_index.reshape(-1, 1) * len(serving) + serving_index.reshape(1, -1)[:, servers.free :]
        every = np.concatenate([serving_index.ravel()[: servers.free], cells.ravel()])
        table = np.bincount(every, np.concatenate([free, busy.ravel()]))
        rows = [
            Occupancy(
                dict(zip(names, serving[cell % len(serving)].tolist(), strict=True)),
                dict(zip(names, waiting[cell // len(serving)].tolist(), strict=True)),
                float(table[cell]),
            )
            for cell in np.flatnonzero(table)
        ]
        rows.sort(key=lambda row: sum(row.in_service.values()) + sum(row.waiting.values()))
        joint = tuple(rows) if len(rows) <= MOST_OCCUPANCIES else None
    metrics = replace(count_metrics(pmf, number), occupancy=joint)
    return metrics, (configurations @ servers.busy).tolist(), (rooms @ room.waiting).tolist()


SOLVER = station_solver(
    "priority MMAP/PH/N/K",
    "exact",
    _run,
    BASICS | CLASSES | {Feature.NON_POISSON, Feature.BUFFER, Feature.JOIN_PROBABILITY, Feature.PRIORITY},
    _objections,
    _may_give_distribution,
    _seconds,
)
