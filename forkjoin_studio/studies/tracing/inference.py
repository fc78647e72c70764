"""From traces to a model that has been checked against them."""

import math
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from forkjoin_studio.errors import ForkJoinError, counted, listing, suggestion
from forkjoin_studio.model import Network
from forkjoin_studio.model.network import MOST_VARIABLES, fresh_name
from forkjoin_studio.model.values import is_whole
from forkjoin_studio.results import Progress, Request, Result
from forkjoin_studio.results.traces import Traces
from forkjoin_studio.solvers import solve
from forkjoin_studio.studies.tracing.blocks import Floats, Fork, Ints, Time, walk
from forkjoin_studio.studies.tracing.dependence import fit_influences
from forkjoin_studio.studies.tracing.drawing import Fitted, draw
from forkjoin_studio.studies.tracing.laws import fit_laws
from forkjoin_studio.studies.tracing.outcome import PERCENTILES, TracedModel
from forkjoin_studio.studies.tracing.pools import held_pools
from forkjoin_studio.studies.tracing.queues import recover_work, suggested_queues, trace_weights, traced_time
from forkjoin_studio.studies.tracing.shapes import find_shapes
from forkjoin_studio.studies.tracing.spans import Spans, plain_name
from forkjoin_studio.studies.tracing.structure import infer_structure
from forkjoin_studio.studies.tracing.summaries import other_requests

MOST_SERVERS = 10**6

UNKNOWN_RATE = 0.001
"""One request a second, for traces that do not show a rate."""

CHECKED_VISITS = 4_000_000
"""The simulation that checks the model makes about this many visits to stations."""

TOLERATED = {"p50": 0.1, "p90": 0.1, "p99": 0.2}


def infer_model(
    traces: Traces,
    root: str | None = None,
    servers: Mapping[str, int] | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> TracedModel:
    """`from_traces`, which documents the arguments, for traces that have been read."""
    request = Request(progress=progress, cancel=cancel)
    request.report(Progress("Finding the structure of the requests"))
    roots = traces_by_root(traces)
    root = _chosen_root(traces, roots, root)
    chosen, spans = roots[root], Spans(traces)
    durations = spans.duration[traces.root[chosen]]
    if not durations.any():
        raise ForkJoinError(f"The traces of '{root}' have no durations, so there is nothing to model.")
    services = np.unique(traces.service[np.isin(traces.trace, chosen)])
    work = recover_work(spans, _servers_by_service(traces, services, root, servers or {}))
    structure = infer_structure(spans, traces.root[chosen], work, request.checkpoint)

    request.report(Progress("Fitting the times"))
    time = traced_time(traces)
    rate = float(f"{trace_weights(traces)[chosen].sum() / time:.4g}") if time else UNKNOWN_RATE
    others = other_requests(spans, work, chosen, rate)
    steps = [*others, *structure.steps]
    shapes = find_shapes(steps, durations)
    laws = fit_laws(steps, shapes, durations.std())
    request.checkpoint()
    awaited = [block for block in walk(steps, awaited_only=True) if isinstance(block, Time)]
    influences = fit_influences(awaited, laws, durations)
    names = {service: spans.service_name(service) for service in services.tolist()}
    used = {service for time in laws for service in time.services}
    fitted = Fitted(steps, rate, shapes, laws, influences, work.queues, names, _variables(traces, services, used))
    pools = held_pools(spans, services)
    origin = f"Inferred from {counted(len(chosen), 'trace')} of {plain_name(root)}."
    # The project keeps these cautions, since they matter only later: in an explanation, or at another load.
    limits = [*_notes_on_pools({plain_name(name): workers for name, workers in list(pools.items())[:3]})]
    if any(time.queue is None for time in laws):
        limits.insert(0, "At a delay, “service” is the whole measured time, including any queueing.")
    network = replace(draw(fitted), name=plain_name(root), description="\n".join([origin, *limits]))

    request.report(Progress("Checking the model against the traces"))
    result = _solved(network, sum(len(time.values) for time in laws) / len(chosen), request)
    percentiles = {
        name: (float(np.quantile(durations, level, method="inverted_cdf")), result.figure(name).value)
        for name, level in PERCENTILES.items()
    }
    errors = {name: b / a - 1 if a else math.inf if b else 0.0 for name, (a, b) in percentiles.items()}
    likely = suggested_queues(spans, np.setdiff1d(services, list(work.queues)))
    suggested = {name: count for name, count in likely.items() if name not in pools}
    notes = [
        *traces.notes,
        *_notes_on_data(traces, chosen, root, queues=bool(work.queues), others=bool(others)),
        *work.notes,
        *_notes_on_pools(pools),
        *_notes_on_model(fitted, structure.unopened, suggested),
        *_notes_on_fit(errors),
        *result.warnings,
    ]
    return TracedModel(
        network=network,
        root=root,
        roots={name: len(numbers) for name, numbers in roots.items()},
        services=tuple(sorted(traces.services[service] for service in services)),
        measured=durations,
        result=result,
        percentiles=percentiles,
        errors=errors,
        suggested=suggested,
        notes=tuple(notes),
    )


def traces_by_root(traces: Traces) -> dict[str, Ints]:
    """The traces of each root operation, commonest first. One that several services have is named with its service."""
    if not len(traces):
        raise ForkJoinError("There are no traces to infer a model from.")
    keys = traces.operation[traces.root] * len(traces.services) + traces.service[traces.root]
    kinds, counts = np.unique(keys, return_counts=True)
    members = np.split(np.argsort(keys, kind="stable"), np.cumsum(counts)[:-1])
    operations, services = np.divmod(kinds, len(traces.services))
    shared = np.bincount(operations) > 1
    roots = {}
    for index in np.argsort(-counts, kind="stable"):
        name = traces.operations[operations[index]]
        roots[f"{traces.services[services[index]]} {name}" if shared[operations[index]] else name] = members[index]
    return roots


def _chosen_root(traces: Traces, roots: Mapping[str, Ints], wanted: str | None) -> str:
    if wanted is None or wanted in roots:
        return next(iter(roots)) if wanted is None else wanted
    for name, numbers in roots.items():
        row = traces.root[numbers[0]]
        operation = traces.operations[traces.operation[row]]
        if wanted in (operation, f"{traces.services[traces.service[row]]} {operation}"):
            return name
    raise ForkJoinError(
        f"No trace has the root operation '{wanted}'.{suggestion(wanted, list(roots)[:1000])} "
        f"The roots are {listing(roots)}."
    )


def _servers_by_service(traces: Traces, services: Ints, root: str, servers: Mapping[str, int]) -> dict[int, int]:
    known = {traces.services[service]: service for service in services.tolist()}
    for name, count in servers.items():
        if name not in known:
            raise ForkJoinError(
                f"The traces of '{root}' have no service '{name}'.{suggestion(str(name), known)} "
                f"Their services are {listing(sorted(known), 12)}."
            )
        if not is_whole(count) or not 1 <= count <= MOST_SERVERS:
            raise ForkJoinError(
                f"The servers of '{name}' must be a whole number from 1 to {MOST_SERVERS:,}, not {count!r}."
            )
    return {known[name]: int(count) for name, count in servers.items()}


def _variables(traces: Traces, services: Ints, used: set[int]) -> dict[int, str]:
    """`time_SERVICE` for each service. Of very many services, those that the model does not use are left out."""
    variables: dict[int, str] = {}
    taken: set[str] = set()
    for service in sorted(services.tolist(), key=lambda service: service not in used)[: MOST_VARIABLES - 1]:
        variables[service] = fresh_name(taken, "time_" + re.sub(r"\W", "_", traces.services[service])[:150])
        taken.add(variables[service])
    return variables


def _solved(network: Network, visits: float, request: Request) -> Result:
    jobs = int(np.clip(CHECKED_VISITS / max(visits, 1), 200, 400_000))
    return solve(network, "simulation", jobs=jobs, seed=1, progress=request.progress, cancel=request.cancel)


def _notes_on_data(traces: Traces, chosen: Ints, root: str, *, queues: bool, others: bool) -> Iterator[str]:
    if rest := len(traces) - len(chosen):
        kept = " Their load on the real queues is kept, and grows with `rate`." if others else ""
        yield f"The model is of '{root}'. It leaves out {rest:,} of {len(traces):,} traces, with other roots.{kept}"
    if len(chosen) < 500:
        yield (
            f"With only {counted(len(chosen), 'trace')}, the model knows little of the tail, "
            "and nothing of shapes and times that were not seen."
        )
    if failed := int(traces.failed[traces.root[chosen]].sum()):
        yield f"{failed:,} of the requests failed. Their times are in the model like those of the others."
    weights = trace_weights(traces)[chosen]
    if traced_time(traces) is None:
        yield "The traces do not show how often requests come, so `rate` is set to one a second."
    elif weights.mean() > 1:
        percent = 100 / weights.mean()
        yield f"The traces are a sample of {percent:.3g}% of the requests, and the arrival rate is scaled up."
    elif np.isnan(traces.sampling[chosen]).all():
        rests = " The real queues' service times rest on that too." if queues else ""
        yield f"The traces do not say if they are a sample, so `rate` assumes that every request was traced.{rests}"
    if queues:
        yield from _notes_on_arrivals(np.diff(traces.began[chosen]))


def _notes_on_arrivals(gaps: Floats) -> Iterator[str]:
    if len(gaps) < 100 or not (gaps := gaps[gaps <= np.quantile(gaps, 0.99)]).any():
        return
    # Without the longest 1%, exponential gaps have a coefficient of variation of 0.93.
    if not 0.7 < (variation := gaps.std() / gaps.mean()) < 1.3:
        how, effect = ("more evenly", "more") if variation < 1 else ("in more bursts", "less")
        yield f"Warning: the requests came {how} than the model's Poisson arrivals, so it may show {effect} waiting."


def _notes_on_pools(pools: Mapping[str, int]) -> Iterator[str]:
    for name, workers in pools.items():
        yield (
            f"Warning: '{name}' seems to work on only {counted(workers, 'request')} at a time, "
            "even while they wait for its calls. The model has no such limit, with or without servers, so it will be "
            f"too fast at a higher load. Put its own time and its calls in a group with a capacity of {workers:,}, "
            "and take the measured waiting out of its own time."
        )


def _notes_on_model(fitted: Fitted, unopened: list[str], suggested: Mapping[str, int]) -> Iterator[str]:
    if unopened:
        yield (
            f"To stay small, the model does not show the calls within {listing(dict.fromkeys(unopened))}. "
            "A change to a service's time acts there by that service's mean share."
        )
    if any(isinstance(block, Fork) and not block.awaited for block in walk(fitted.steps)):
        yield "Calls that nobody waits for are in the model, and add nothing to a request's time."
    if any(time.queue is None for time in fitted.laws):
        which = "The other services" if fitted.queues else "All services"
        yield (
            f"{which} are delays, whose times include the waiting at the measured load and do not change with the "
            "arrival rate. To predict another load, give the busy services their numbers of servers."
        )
    if suggested:
        yield f"Time grows with concurrency at {listing(suggested)}, as it does at a real queue."
    elif not fitted.queues:
        yield "The traces do not reveal any service's number of servers, so none is suggested."


def _notes_on_fit(errors: Mapping[str, float]) -> Iterator[str]:
    if off := [f"{name} by {error:+.0%}" for name, error in errors.items() if abs(error) > TOLERATED[name]]:
        yield f"Warning: the model misses the measured {' and '.join(off)}. Do not rely on its predictions there."
