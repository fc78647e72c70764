"""A table of rare events, with what each one does."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from forkjoin_studio.probability.distributions.distribution import Array, Indices


class Cause(Enum):
    """The value names the cause in a warning, given the node."""

    SERVICE = "the longest services at '{}'"
    FAILURE = "the longest failures of '{}'"
    ROUTE = "the rarest routes out of '{}'"
    BRANCH = "the rarest splits at '{}'"
    BATCH = "the rarest arrivals and batches from '{}'"
    PHASE = "the rarest phases of '{}'"
    INTERVAL = "the longest intervals between arrivals at '{}'"
    VOLUME = "the largest volumes from '{}'"

    def at(self, node: str) -> str:
        return str(self.value.format(node))


CAUSES = tuple(Cause)


@dataclass(frozen=True)
class Events:
    """One row for each kind and size of event, as columns of equal length.

    An event happens `rate` times per unit of time, because of `CAUSES[cause]` at the stop `origin`. `felt` is the
    rate of those that no quorum hides from the job. It affects what arrives at `node` during a time `span`, delays
    that by up to `peak`, and is over after `duration`.
    """

    cause: Indices
    origin: Indices
    node: Indices
    rate: Array
    felt: Array
    span: Array
    peak: Array
    duration: Array

    @classmethod
    def of(
        cls,
        cause: Cause,
        origin: ArrayLike,
        rate: ArrayLike,
        *,
        node: ArrayLike = 0,
        felt: ArrayLike | None = None,
        span: ArrayLike = 0.0,
        peak: ArrayLike = 0.0,
        duration: ArrayLike = 0.0,
    ) -> "Events":
        """Numbers stand for whole columns. Events that never happen are left out."""
        given = (CAUSES.index(cause), origin, node, rate, rate if felt is None else felt, span, peak, duration)
        columns: list[Any] = [column.ravel() for column in np.broadcast_arrays(*given)]
        events = cls(*(column.astype(np.intp) for column in columns[:3]), *(c.astype(float) for c in columns[3:]))
        return events.where(events.rate > 0)

    @classmethod
    def joined(cls, parts: Iterable["Events"]) -> "Events":
        tables = [cls.of(Cause.SERVICE, 0, 0.0), *parts]
        return cls(*(np.concatenate([getattr(table, column.name) for table in tables]) for column in fields(cls)))

    def where(self, rows: Any) -> "Events":
        return Events(*(column[rows] for column in vars(self).values()))


class Harms(NamedTuple):
    """`slow` events delay one job by `peak`. `backlogs` delay all who come during `span`, by anything up to `peak`.
    `overflows` lose all who come during `span`."""

    slow: Events
    backlogs: Events
    overflows: Events


@dataclass(frozen=True)
class Catalogue:
    """A model's rare events, by their effect.

    A caller's timeout limits what they do `to_jobs`, but what they do `at_stations` only if it cancels. `lulls` and
    `volumes` make up the share rate × span of the time or the arrivals, and of a source's volume.
    """

    to_jobs: Harms
    at_stations: Harms
    lulls: Events
    volumes: Events
