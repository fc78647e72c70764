"""What a lone station with a finite waiting room has beyond other stations, under the keys of its exact chain."""

from collections.abc import Sequence

import numpy as np

from forkjoin_studio.compiler.lone import LoneStation
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import Occupancy
from forkjoin_studio.results.metrics import MOST_OCCUPANCIES
from forkjoin_studio.simulation.engine.occupancy import decoded, finite_station
from forkjoin_studio.simulation.engine.runs import Runs
from forkjoin_studio.simulation.kernel.records import Records
from forkjoin_studio.simulation.statistics.intervals import Pair, ratio


def class_figures(runs: Runs) -> dict[int, dict[str, Pair]]:
    """More fields of ClassMetrics, by the class's number. Those of any other network get none."""
    if (station := finite_station(runs.plan.network)) is None:
        return {}
    if len(station.stops) > 1:
        own = runs.occupants()[:, station.classes]
        serving, waiting = own["serving_area"], own["waiting_area"]
    else:
        own = runs.totals()[:, [runs.plan.layout.numbers[station.node]]]
        serving, waiting = own["area"] - own["queued_area"], own["queued_area"]
    jobs, durations = runs.series()[:, station.classes], runs.durations[:, None]
    estimates = {
        "arrival_rate": ratio(jobs["count"] + jobs["lost"], durations).times(runs.plan.ticks),
        "mean_in_service": ratio(serving, durations),
        "mean_waiting": ratio(waiting, durations),
    }
    return {
        index: {name: estimate.at(position) for name, estimate in estimates.items()}
        | (_intervals(station, position) if station.copies == 1 else {})
        for position, index in enumerate(station.classes)
    }


def station_figures(runs: Runs) -> dict[str, Pair]:
    """More fields of the station's NodeMetrics. The stations of any other network get none."""
    if (station := finite_station(runs.plan.network)) is None:
        return {}
    return {"occupancy": _occupancy(runs, station)} if len(station.stops) > 1 else _intervals(station, 0)


def _intervals(station: LoneStation, position: int) -> dict[str, Pair]:
    """They follow from the model, so their half-widths are 0."""
    known = zip(("arrival_cv", "arrival_lag_correlation"), station.intervals(position) or (), strict=False)
    return {name: (value, 0.0) for name, value in known}


def _occupancy(runs: Runs, station: LoneStation) -> Pair:
    dwells = runs.dwells(runs.plan.layout.numbers[station.node])
    codes = np.unique(np.concatenate([own["code"] for own in dwells]))
    if not 0 < len(codes) <= MOST_OCCUPANCIES:
        return None, None
    times = np.array([np.bincount(np.searchsorted(codes, own["code"]), own["time"], len(codes)) for own in dwells])
    names = [station.network.classes[index].id or "" for index in station.classes]
    return _listed(names, decoded(station, runs.plan.arrays.occupants, codes), times)


def pooled_occupancy(tables: Sequence[Sequence[Occupancy]]) -> Pair:
    """The mean of several runs' joint distributions. A run that does not list an occupancy has not met it."""
    chances = [
        {(*row.waiting.values(), *row.in_service.values()): row.probability for row in table} for table in tables
    ]
    states = sorted({state for own in chances for state in own})
    if len(states) > MOST_OCCUPANCIES:
        return None, None
    times = np.array([[own.get(state, 0.0) for state in states] for own in chances])
    return _listed(list(tables[0][0].waiting), np.array(states), times)


def _listed(names: Sequence[str], states: Records, times: Array) -> Pair:
    """The rows by the number present, and the same rows with their half-widths.

    A state has each class's number waiting, and then each one's in service. `times` has a column for each.
    """
    order = np.argsort(states.sum(axis=1), kind="stable")
    numbers = [
        [dict(zip(names, part, strict=True)) for part in state]
        for state in states[order].reshape(-1, 2, len(names)).tolist()
    ]
    values, widths = (
        tuple(Occupancy(serving, waiting, x) for (waiting, serving), x in zip(numbers, side.tolist(), strict=True))
        for side in ratio(times[:, order], times.sum(axis=1, keepdims=True))
    )
    return values, widths
