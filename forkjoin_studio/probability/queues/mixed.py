"""Product-form networks with closed chains, open classes, and stations whose speed depends on the count.

Summing a station's terms over the number of open jobs leaves a station for the closed chains alone, with an
*effective capacity* (Reiser and Kobayashi, 1975). The closed network is solved with those, and the open jobs' means
follow from the distribution of the closed ones.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.effort import Checkpoint
from forkjoin_studio.probability.queues import mean_values, normalizing

QUICK_SECONDS = 0.05
"""Mean value analysis is used if it takes less than this. Otherwise the cheaper algorithm is."""


class Centre(NamedTuple):
    """A station. `servers` is None for a delay, and `offered` is the work that open classes bring per unit of time.

    `speeds` are those of a busy server with 1, 2, … present, of which the last holds on; none means always 1.
    """

    servers: int | None
    speeds: tuple[float, ...] = ()
    offered: float = 0.0
    copies: int = 1

    @property
    def is_plain(self) -> bool:
        """Whether its means follow from those of the closed jobs, without their distribution."""
        return not self.speeds and (not self.offered or self.servers in (None, 1))


class Means(NamedTuple):
    """`rates` has each chain's throughput in cycles. The others have a row for each chain and a last for open jobs.

    They hold the mean numbers present and in service at each station, over all of its copies.
    """

    rates: Array
    present: Array
    serving: Array
    algorithm: str


def _costs(centres: Sequence[Centre], jobs: Sequence[int]) -> tuple[float, float]:
    """The seconds that mean value analysis and convolution take."""
    servers = [centre.servers if centre.is_plain else 1 for centre in centres]
    sizes = [(_regular_from(centre, sum(jobs)), centre.offered) for centre in centres if not centre.is_plain]
    terms = [size * (min(size, sum(jobs) + 2) if offered else 1) for size, offered in sizes]
    if max(terms, default=0) > mean_values.MOST_ENTRIES:
        return math.inf, math.inf
    by_means = math.inf if sizes else mean_values.seconds(servers, jobs)
    return by_means, normalizing.seconds(servers, jobs) + 1e-7 * sum(terms)


def seconds(centres: Sequence[Centre], jobs: Sequence[int]) -> float:
    """About how long `solve` takes, as a Checkpoint counts it."""
    return min(_costs(centres, jobs))


def _regular_from(centre: Centre, jobs: int) -> int:
    """The count from which the station's total speed no longer changes, as far as the count can go."""
    return max(centre.servers or 1, len(centre.speeds)) if centre.offered else jobs + 1


class _ByCount:
    """A station that is not plain. One with open jobs must have a finite number of servers, and must keep up."""

    def __init__(self, centre: Centre, jobs: int) -> None:
        self._offered, size = centre.offered, _regular_from(centre, jobs)
        counts, speeds = np.arange(1.0, size + 1), np.array(centre.speeds or (1.0,))
        speeds = speeds[np.minimum(np.arange(size), len(speeds) - 1)]
        busy = np.minimum(counts, centre.servers or math.inf)
        log_products = np.append(0.0, np.cumsum(np.log(busy * speeds)))
        self._last_speed = float(speeds[-1])
        # With k present, the share of them in service exceeds what the last speed would explain by this much.
        self._excess = np.append(0.0, busy / counts * (1 - speeds / speeds[-1]))[:size]
        if not centre.offered:
            self.log_capacities = log_products[: jobs + 1]
            return
        # The term of n closed jobs among k in all is C(k, n)·offered^(k − n) over the product of the first k speeds.
        # From `size` on, these are terms of a negative binomial distribution.
        closed, top = np.arange(jobs + 2.0), float(busy[-1] * speeds[-1])
        few, total = closed[:size, None], np.arange(float(size))
        extra = np.maximum(total - few, 0)
        ways = special.gammaln(total + 1) - special.gammaln(few + 1) - special.gammaln(extra + 1)
        head = np.where(total >= few, ways + extra * math.log(centre.offered) - log_products[:size], -np.inf)
        load = centre.offered / top
        sums = (size - closed) * math.log(top) - log_products[size] - (closed + 1) * math.log1p(-load)
        with np.errstate(divide="ignore"):
            tails = sums[:size] + np.log(special.betainc(size - closed[:size], closed[:size] + 1, load))
        sums[:size] = np.logaddexp(tails, special.logsumexp(head, axis=1))
        self.log_capacities = sums[0] - sums[:-1]
        self._open_counts = centre.offered * closed[1:] * np.exp(np.diff(sums))
        self._totals = np.exp(head - sums[:size, None])[: jobs + 1]
        self._open_excess = (self._totals * extra[: jobs + 1]) @ self._excess

    def means(self, by_count: Array, work: Array) -> tuple[float, Array]:
        """The mean number of open jobs, and the number in service for each chain and the open jobs.

        `by_count` is as `normalizing.by_count` gives it, and `work` is the rate at which each of them brings work.
        """
        if not self._offered:
            return 0.0, work / self._last_speed + np.append(by_count @ self._excess, 0.0)
        chances = by_count.sum(axis=0) / np.maximum(np.arange(by_count.shape[1]), 1)
        chances[0], few = max(1 - chances.sum(), 0.0), len(self._totals)
        excess = np.append(by_count[:, :few] @ self._totals @ self._excess, chances[:few] @ self._open_excess)
        return float(chances @ self._open_counts), work / self._last_speed + excess


def solve(demands: Array, centres: Sequence[Centre], jobs: Sequence[int], checkpoint: Checkpoint) -> Means:
    """`demands` (chains × stations) is the service demand per cycle. May raise `normalizing.Inaccurate`.

    Only plain stations may have copies.
    """
    offered, copies = (np.array([getattr(c, name) for c in centres], dtype=float) for name in ("offered", "copies"))
    servers = [centre.servers for centre in centres]
    others = {index: _ByCount(centre, sum(jobs)) for index, centre in enumerate(centres) if not centre.is_plain}
    single = np.array([centre.is_plain and centre.servers == 1 for centre in centres])
    # A single server has for closed jobs the share of its time that open ones leave.
    spare = 1 - single * offered / copies
    by_means, by_convolution = _costs(centres, jobs)
    if by_means <= max(by_convolution, QUICK_SECONDS):
        rates, times = mean_values.mean_values(demands / spare, servers, jobs, checkpoint, copies)
        by_count, algorithm = dict[int, Array](), "mean value analysis"
    else:
        capacities = {index: station.log_capacities for index, station in others.items()}
        rates, times, by_count = normalizing.by_count(demands / spare, servers, jobs, checkpoint, copies, capacities)
        algorithm = "convolution"
    closed = rates[:, None] * times
    present = np.vstack([closed, offered / spare * (1 + single * closed.sum(axis=0) / copies)])
    serving = np.vstack([rates[:, None] * demands, offered])
    for index, station in others.items():
        present[-1, index], serving[:, index] = station.means(by_count[index], serving[:, index])
    return Means(rates, present, serving, algorithm)
