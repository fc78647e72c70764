"""The rate of a load-dependent station: μ − Λ (Osipov's equation 13), or the user's formula (his section 3.2).

The *offered* load of such a station is Λ/μ, where Λ is the weighted flow into one copy. Its *load* is the share of μ
that this flow takes away, and is 1 or more where no rate is left. For μ − Λ the two are the same.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from forkjoin_studio.compiler.queues import Queue
from forkjoin_studio.compiler.stops import Stop
from forkjoin_studio.model.expressions import FormulaError, shortened, value_of
from forkjoin_studio.model.values import LARGEST
from forkjoin_studio.probability.distributions.laws import Exponential

LEAST_SHARE = 2e-12
"""A smaller share of μ cannot be told from none, since the load would be 1 but for rounding."""


def _rate(queue: Queue, offered: float) -> float:
    """Raises FormulaError unless the station's formula gives a positive rate at this offered load."""
    assert queue.rate_under_load
    assert queue.base_rate
    rate = value_of(queue.rate_under_load, {"mu": queue.base_rate, "flow": offered * queue.base_rate})
    if rate < LEAST_SHARE * queue.base_rate:
        raise FormulaError(f"gives {rate:.6g}" + (", which is next to nothing." if rate > 0 else "."))
    if rate > LARGEST:
        raise FormulaError(f"gives {rate:.6g}, and must give at most {LARGEST:g}.")
    return rate


def _limit(queue: Queue, offered: float) -> float:
    """An offered load, up to this one, at which the formula stops giving a rate. 0 if it gives none when idle."""
    low, high = min(offered, 1.0) * 1e-9, offered
    try:
        _rate(queue, low)
    except FormulaError:
        return 0.0
    while high - low > 1e-13 * high:
        middle = (low + high) / 2
        try:
            _rate(queue, middle)
            low = middle
        except FormulaError:
            high = middle
    return low


def load_of(queue: Queue, offered: float) -> float:
    """Where a formula gives no rate, this is the flow over the most that it takes, which shows optimisers the way."""
    if not queue.rate_under_load or not queue.base_rate:
        return offered
    try:
        return max(1 - _rate(queue, offered) / queue.base_rate, 0.0)
    except FormulaError:
        limit = _limit(queue, offered)
        return offered / limit if limit else math.inf


def why_no_rate(node: str, queue: Queue, offered: float) -> str | None:
    """The error for a station whose formula gives no positive rate at this offered load."""
    if queue.rate_under_load and queue.base_rate:
        try:
            _rate(queue, offered)
        except FormulaError as error:
            return (
                f"Station '{node}' has no positive rate under its load: with mu = {queue.base_rate:.6g} and flow = "
                f'{offered * queue.base_rate:.6g}, the formula "{shortened(queue.rate_under_load)}" {error}'
            )
    return None


def slowed_by_load(stop: Stop, queues: Mapping[str, Queue], offered: Mapping[str, float]) -> Stop:
    """The stop with its final service. That of an overloaded station stays as it is."""
    queue = queues.get(stop.node)
    if queue and queue.load_dependent and queue.base_rate:
        if queue.rate_under_load:
            with suppress(FormulaError):
                return replace(stop, service=Exponential(_rate(queue, offered[stop.node])))
        elif offered[stop.node] < 1:
            return replace(stop, service=Exponential(queue.base_rate * (1 - offered[stop.node])))
    return stop
