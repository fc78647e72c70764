"""The distribution of each time: for all requests or by class, and thinned to a size that suits a project file."""

from typing import NamedTuple

import numpy as np

from forkjoin_studio.studies.tracing.blocks import Floats, Loop, Steps, Time, walk
from forkjoin_studio.studies.tracing.scores import beyond_chance, normal_scores, spread_of
from forkjoin_studio.studies.tracing.shapes import SMALLEST_CLASS, Shapes

MOST_SAMPLES = 2000
FEWEST_SAMPLES = 20

SAMPLES_IN_ALL = 40_000
"""About how many values a model holds at most."""

MATERIAL = 0.02
"""A class has times of its own only if they differ by this share of the standard deviation of a request's time."""


class Law(NamedTuple):
    """The values for most classes and for those that differ, and each measured value's normal score in its own law."""

    usual: tuple[float, ...]
    by_class: dict[int, tuple[float, ...]]
    scores: Floats


def fit_laws(steps: Steps, shapes: Shapes, deviation: float) -> dict[Time, Law]:
    """A time gets more values the more it adds to the `deviation` of a request's time."""
    requests, times = len(shapes.of), [block for block in walk(steps) if isinstance(block, Time)]
    parts = np.array(
        [1.0 if time.queue is not None else spread_of(time, requests) / (deviation or 1) for time in times]
    )
    wanted = np.minimum(MOST_SAMPLES * np.minimum(2 * parts, 1), [len(time.values) for time in times])
    sizes = np.maximum(wanted * SAMPLES_IN_ALL / max(wanted.sum(), SAMPLES_IN_ALL), FEWEST_SAMPLES)
    # At a real queue the class gives the operation, and in a loop it counts the passes.
    looped = {inner for block in walk(steps) if isinstance(block, Loop) for inner in walk([block])}
    alike = Shapes(shapes.names[:1], np.zeros_like(shapes.of))
    return {
        time: _law(
            time, shapes if time.queue is None and time.services and time not in looped else alike, deviation, size
        )
        for time, size in zip(times, sizes, strict=True)
    }


def _law(time: Time, shapes: Shapes, deviation: float, size: float) -> Law:
    values, classes = time.values, shapes.of[time.cases.request]
    scores, rest, by_class = normal_scores(values), np.ones(len(values), dtype=bool), {}
    for _ in shapes.names[1:]:
        evidence = {}
        for number in np.unique(classes[rest]).tolist():
            mine, others = rest & (classes == number), rest & (classes != number)
            counts = [np.count_nonzero(np.bincount(time.cases.request[side])) for side in (mine, others)]
            if (
                min(counts) >= SMALLEST_CLASS
                and abs(values[mine].mean() - values[others].mean()) > MATERIAL * deviation
            ):
                evidence[number] = abs(scores[mine].mean() - scores[others].mean()) / np.sqrt(
                    sum(1 / n for n in counts)
                )
        if not evidence or max(evidence.values()) < beyond_chance(len(evidence)):
            break
        number = max(evidence, key=evidence.__getitem__)
        mine = classes == number
        rest &= ~mine
        by_class[number] = thinned(values[mine], size * mine.mean())
        scores[mine], scores[rest] = normal_scores(values[mine]), normal_scores(values[rest])
    return Law(thinned(values[rest], size * rest.mean()), by_class, scores)


def thinned(values: Floats, size: float) -> tuple[float, ...]:
    """The means of equally likely slices of the sorted values, to four digits. They keep the mean and the quantiles."""
    count = min(len(values), max(round(size), FEWEST_SAMPLES))
    sums = np.concatenate([[0], np.cumsum(np.sort(values))])
    means = np.diff(np.interp(np.linspace(0, len(values), count + 1), np.arange(len(sums)), sums)) * count / len(values)
    samples = tuple(float(f"{mean:.4g}") for mean in means.round(6).clip(0))
    return samples[:1] if samples[0] == samples[-1] else samples
