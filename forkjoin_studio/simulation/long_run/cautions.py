"""What a simulation must say about its own figures."""

import math
from collections.abc import Iterator

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.errors import listing
from forkjoin_studio.probability.distributions.arrivals import Renewal, Replay
from forkjoin_studio.results import Metrics

LOOSE = 0.2
"""A half-width past this share of its figure may itself be too narrow."""


def looseness(values: Metrics, widths: Metrics) -> float:
    """The larger relative half-width, of the mean and of p99."""
    times, spreads = values.response_time, widths.response_time
    pairs = ((times.mean, spreads.mean), (times.p99, spreads.p99))
    return max(math.inf if width is None else width / value if value else 0.0 for value, width in pairs)


def about_run(jobs: int, values: Metrics, widths: Metrics, precision: float | None) -> Iterator[str]:
    reached = looseness(values, widths)
    if values.response_time.mean is None:
        yield "No job was completed, so there is no response time."
    elif precision and reached > precision:
        how_far = f": the mean and p99 are within ±{reached:.2%}" if math.isfinite(reached) else ""
        yield f"The precision was not reached in {jobs:,} jobs{how_far}."
    elif reached > LOOSE:
        yield "The run is too short for this model: its intervals are wide, and may themselves be too narrow."


def about_classes(network: CompiledNetwork, values: Metrics) -> Iterator[str]:
    names = (network.classes[job_class].id for job_class in network.entries_by_class)
    if missing := [name for name in names if name is not None and name not in values.classes]:
        yield f"No job of class {listing(missing)} ended in this run, so there are no figures for it."


def about_routes(network: CompiledNetwork, values: Metrics) -> Iterator[str]:
    """The chance of a high count is not known from the model, so no interval allows for one that was never seen."""
    unseen = {
        (stop.node, end): None
        for stop in network.stops
        for route in stop.routes
        if route.from_count > 1 and not values.nodes[end := network.stops[route.target].node].arrival_rate
    }
    for start, end in unseen:
        yield (
            f"The count at '{start}' sent no job to '{end}' in this run. The figures and their intervals leave out "
            "what happens when it does."
        )


def about_model(network: CompiledNetwork) -> Iterator[str]:
    for order, figures in ((2, "mean"), (4, "standard deviation")):
        # A wait behind a service time has a tail one order heavier than that time's own.
        heavy = {
            stop.node: None
            for stop in network.stops
            if stop.service and stop.service.tail_index - bool(network.queues[stop.node].servers) <= order
        }
        if heavy:
            yield (
                f"The heavy tail at {listing(heavy)} can make the true {figures} infinite, or its interval too "
                "narrow. Rely on the percentiles."
            )
            break
    for stream in network.streams:
        if isinstance(stream.arrivals, Replay):
            yield (
                f"The trace of '{stream.node}' is replayed from its start whenever it runs out. The intervals "
                "say nothing of how another trace would differ."
            )
        elif isinstance(stream.arrivals, Renewal) and stream.arrivals.interval.tail_index <= 2:
            yield (
                f"The intervals between arrivals at '{stream.node}' have a heavy tail. Rates, utilizations and "
                "counts are likely to be too high, by more than their half-widths."
            )
        if stream.volume and stream.volume.tail_index <= 4:
            figures = "mean and the standard deviation" if stream.volume.tail_index <= 2 else "standard deviation"
            yield (
                f"The volumes of '{stream.node}' have a heavy tail. The {figures} of a station's volume may be "
                "too low, by more than the half-width."
            )
