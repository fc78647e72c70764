"""The controlled queue's diffusion approximation (Semenikhin and Ivanova 2019, section 4)."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from forkjoin_studio.compiler import Feature
from forkjoin_studio.compiler.lone import LoneStation
from forkjoin_studio.model import Control
from forkjoin_studio.probability.distributions import counts
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import NodeMetrics, Request, Result
from forkjoin_studio.solvers.stations import birth_death
from forkjoin_studio.solvers.stations.common import Outcome, calculus_of, station_result, station_solver


class Diffusion(NamedTuple):
    """dξ = (a0 + a1·ξ) dt + √(b0 + b1·ξ) dW, where the probability of rejection is linear everywhere."""

    a0: float
    a1: float
    b0: float
    b1: float

    @classmethod
    def of(cls, station: LoneStation, control: Control) -> "Diffusion":
        slope = float(station.rates.sum()) / (control.reject_from - control.accept_until)
        admitted, rate = slope * control.reject_from, station.queue.base_rate or 0.0
        return cls(admitted - rate, -slope - control.rate_slope, admitted + rate, control.rate_slope - slope)

    @property
    def mean(self) -> float:
        return -self.a0 / self.a1

    @property
    def variance(self) -> float:
        return (self.b0 + self.b1 * self.mean) / (-2 * self.a1)

    def law(self) -> tuple[str, Callable[[Array], Array]]:
        """The name of the stationary law, and its distribution function."""
        scale = abs(self.b1 / (2 * self.a1))
        # Beyond this shape the gamma law equals the normal to five digits, and its own formula is less precise.
        if scale**2 * 1e11 < self.variance:
            return "a normal law", lambda x: special.ndtr((x - self.mean) / math.sqrt(self.variance))
        shape, end = self.variance / scale**2, -self.b0 / self.b1
        if self.b1 < 0:
            return "a gamma law to the left", lambda x: special.gammaincc(shape, np.maximum(end - x, 0) / scale)
        return "a gamma law to the right", lambda x: special.gammainc(shape, np.maximum(x - end, 0) / scale)


def _objections(station: LoneStation) -> list[str]:
    control = station.queue.control
    if control is None:
        return [f"It needs a controlled station, and '{station.node}' has no control."]
    process = Diffusion.of(station, control)
    if process.a1 >= 0 or process.variance <= 0 or not 0 < process.mean < control.reject_from:
        return [f"With these rates at '{station.node}' the diffusion has no stationary law about a possible count."]
    if station.queue.buffer is not None and process.mean > station.queue.buffer + 1:
        return [f"It knows no buffer, and its mean of {process.mean:.4g} is more than '{station.node}' can hold."]
    return birth_death.objections(station)


def _run(station: LoneStation, request: Request) -> Result:
    control = station.queue.control
    assert control is not None
    process, exact = Diffusion.of(station, control), birth_death.chain_of(station).shares
    name, cdf = process.law()
    numbers, steps = np.arange(len(exact), dtype=float), np.cumsum(exact)
    smooth = cdf(numbers)
    distance = float(max(np.abs(smooth - steps).max(), np.abs(smooth - (steps - exact)).max()))
    inside = float(np.diff(cdf(np.array([control.accept_until, control.reject_from])))[0])
    speed = (station.queue.base_rate or 0.0) + control.rate_slope * process.mean
    rejected = (process.mean - control.accept_until) / (control.reject_from - control.accept_until)
    metrics = NodeMetrics(
        mean_count=process.mean,
        count_std=math.sqrt(process.variance),
        count_pmf=counts.listed(np.diff(cdf(np.append(numbers, len(exact)) - 0.5))),
        access_probability=inside,
        mean_service_rate=speed,
    )
    rejected = min(max(rejected, 0.0), 1.0)
    shares = (station.rates / station.rates.sum()).tolist()
    outcomes = [Outcome(1 - rejected, {"rejected": rejected}, share * process.mean) for share in shares]
    warnings = birth_death.access_warnings(station, inside, "the diffusion")
    if (beyond := 1 - float(cdf(np.array([len(exact) - 0.5]))[0])) > 1e-3:
        warnings += (f"The diffusion knows no buffer, and puts {beyond:.1%} on more than '{station.node}' can hold.",)
    result = station_result(station, f"by a diffusion with {name}", metrics, outcomes, calculus_of(request))
    return replace(result, method="diffusion", accuracy="approximate", distance_to_exact=distance, warnings=warnings)


SOLVER = station_solver(
    "the diffusion approximation", "diffusion", _run, birth_death.SUPPORTED - {Feature.JOIN_PROBABILITY}, _objections
)
