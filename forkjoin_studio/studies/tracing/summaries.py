"""Steps for work that the model does not show call by call."""

import numpy as np

from forkjoin_studio.studies.tracing.blocks import Branch, Cases, Fork, Ints, Loop, Steps, Time, optional
from forkjoin_studio.studies.tracing.queues import Work, trace_weights
from forkjoin_studio.studies.tracing.spans import INSTANT, Spans

SPREAD = 20
"""The visits of other requests are spread over the time of this many requests, to make them independent of those."""


def summary(spans: Spans, work: Work, name: str, rows: Ints, cases: Cases) -> Steps:
    """The spans with all below them as one delay, and then their visits to each real queue."""
    traces = spans.traces
    levels = [(rows, np.arange(len(rows)), np.ones(len(rows)))]
    while len(levels[-1][0]):
        above, case, weight = levels[-1]
        below, places = spans.children(above)
        # Parallel children share the time for which their parent waits.
        share = spans.duration[above] - spans.own[above]
        share = weight * share / np.maximum(spans.time_of_children[above], INSTANT)
        levels.append((below, case[places], share[places] * traces.awaited[below]))
    rows, case, weight = (np.concatenate(column) for column in zip(*levels, strict=True))
    service = traces.service[rows]
    queued = np.isin(service, list(work.queues)) & (spans.callee[rows] < 0)
    time = np.where(queued, 0, weight * spans.own[rows])
    steps: Steps = []
    if time.sum() > 0 or not queued.any():
        shares = np.bincount(service, time) / time.sum() if time.sum() > 0 else np.bincount(service[:1])
        services = {int(one): float(shares[one]) for one in np.flatnonzero(shares)}
        steps.append(Time(name, cases, np.bincount(case, time).astype(float), services))
    total = work.last[rows].copy()
    below, places = spans.children(rows)
    total += np.bincount(places, work.before[below], len(rows))
    for one in np.unique(service[queued]).tolist():
        for awaited in (True, False):
            visits = np.flatnonzero(queued & (service == one) & ((weight > 0) == awaited))
            if not len(visits):
                continue
            visits = visits[np.argsort(case[visits], kind="stable")]
            counts = np.bincount(case[visits], minlength=len(cases))
            present = counts > 0
            visiting = cases.inner(np.flatnonzero(present))
            passes = visiting.inner(np.repeat(np.arange(len(visiting)), counts[present]))
            inner: Steps = [Time(name, passes, total[visits], {one: 1.0}, one)]
            if counts.max() > 1:
                inner = [Loop(name, visiting, counts[present], inner)]
            if awaited:
                steps += optional(cases, present, inner)
            else:
                steps.append(Fork(f"{name}, not awaited", [Branch(cases, present.astype(np.int64), inner)], False))
    return steps


def other_requests(spans: Spans, work: Work, chosen: Ints, rate: float) -> Steps:
    """The load that the traces of other root operations put on the real queues, as calls that nobody waits for."""
    weights = trace_weights(spans.traces)
    cases, branches = Cases(np.arange(len(chosen))), []
    for service, queue in work.queues.items():
        foreign = ~np.isin(queue.trace, chosen)
        if not foreign.any():
            continue
        each = weights[queue.trace[foreign]].sum() / weights[chosen].sum()
        counts = np.diff(np.round(np.arange(len(cases) + 1) * each)).astype(np.int64)
        if not counts.any():
            continue
        name, nowhere = f"other requests to {spans.service_name(service)}", np.zeros(foreign.sum(), dtype=np.int64)
        spread = np.linspace(0, SPREAD / rate, 100)
        steps: Steps = [
            Time(f"spread of {name}", cases.inner(np.zeros(len(spread), dtype=np.int64)), spread, {}),
            Time(name, cases.inner(nowhere), queue.work[foreign], {service: 1.0}, service),
        ]
        branches.append(Branch(cases, counts, steps))
    return [Fork("other requests", branches, awaited=False)] if branches else []
