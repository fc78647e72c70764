"""The families of distributions that have a closed form."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from forkjoin_studio.probability.distributions.analytic import Analytic, Corners
from forkjoin_studio.probability.distributions.atoms import mass_from
from forkjoin_studio.probability.distributions.distribution import Array, Atoms


class Law(Analytic):
    """A distribution from a family that a model can specify. Laws with equal parameters are equal."""

    @abstractmethod
    def scaled(self, factor: float) -> "Law":
        """The law of `factor` times the value."""


@dataclass(frozen=True)
class Exponential(Law):
    rate: float

    @property
    def mean(self) -> float:
        return 1 / self.rate

    @property
    def variance(self) -> float:
        return self.mean**2

    def scaled(self, factor: float) -> Law:
        return Exponential(self.rate / factor)

    def time_with_tail(self, tail: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.maximum(-np.log(tail), 0.0) / self.rate

    def _sf(self, times: Array) -> Array:
        return np.exp(-self.rate * times)

    def _pdf(self, times: Array) -> Array:
        return self.rate * self._sf(times)


@dataclass(frozen=True)
class Gamma(Law):
    """A gamma distribution, which is an Erlang distribution if the shape is an integer."""

    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    @property
    def variance(self) -> float:
        return self.shape * self.scale**2

    @property
    def corners(self) -> Corners:
        return Corners.at(0.0, order=self.shape)

    def scaled(self, factor: float) -> Law:
        return Gamma(self.shape, self.scale * factor)

    def _sf(self, times: Array) -> Array:
        return np.asarray(special.gammaincc(self.shape, times / self.scale), dtype=float)

    def _pdf(self, times: Array) -> Array:
        x = times / self.scale
        density: Array = np.exp(special.xlogy(self.shape - 1, x) - x - math.lgamma(self.shape))
        return density / self.scale


@dataclass(frozen=True)
class Uniform(Law):
    low: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def variance(self) -> float:
        return (self.high - self.low) ** 2 / 12

    @property
    def corners(self) -> Corners:
        return Corners.at(self.low, self.high)

    def scaled(self, factor: float) -> Law:
        return Uniform(self.low * factor, self.high * factor)

    def _sf(self, times: Array) -> Array:
        return np.clip((self.high - times) / (self.high - self.low), 0, 1)

    def _pdf(self, times: Array) -> Array:
        return ((times >= self.low) & (times < self.high)) / (self.high - self.low)


@dataclass(frozen=True)
class Lognormal(Law):
    """`mu` and `sigma` are the mean and the standard deviation of the logarithm."""

    mu: float
    sigma: float

    @classmethod
    def of(cls, mean: float, cv: float) -> "Lognormal":
        spread = math.log1p(cv**2)
        return cls(math.log(mean) - spread / 2, math.sqrt(spread))

    @property
    def mean(self) -> float:
        return math.exp(self.mu + self.sigma**2 / 2)

    @property
    def variance(self) -> float:
        return math.expm1(self.sigma**2) * self.mean**2

    def scaled(self, factor: float) -> Law:
        return Lognormal(self.mu + math.log(factor), self.sigma)

    def _score(self, times: Array) -> Array:
        return (np.log(np.maximum(times, 1e-300)) - self.mu) / self.sigma

    def _sf(self, times: Array) -> Array:
        return special.ndtr(-self._score(times))

    def _pdf(self, times: Array) -> Array:
        height = np.exp(-(self._score(times) ** 2) / 2) / (self.sigma * math.sqrt(2 * math.pi))
        return height / np.maximum(times, 1e-300)


@dataclass(frozen=True)
class Weibull(Law):
    shape: float
    scale: float

    @classmethod
    def of(cls, mean: float, cv: float) -> "Weibull":
        low, high = 0.01, 1e5
        for _ in range(80):
            shape = math.sqrt(low * high)
            low, high = (shape, high) if cls._squared_cv(shape) > cv**2 else (low, shape)
        return cls(shape, mean / math.gamma(1 + 1 / shape))

    @staticmethod
    def _squared_cv(shape: float) -> float:
        return math.expm1(special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape))

    @property
    def mean(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    @property
    def variance(self) -> float:
        return self._squared_cv(self.shape) * self.mean**2

    @property
    def corners(self) -> Corners:
        return Corners.at(0.0, order=self.shape)

    def scaled(self, factor: float) -> Law:
        return Weibull(self.shape, self.scale * factor)

    def _hazard(self, times: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.minimum((times / self.scale) ** self.shape, 1e3)

    def _sf(self, times: Array) -> Array:
        return np.exp(-self._hazard(times))

    def _pdf(self, times: Array) -> Array:
        hazard = self._hazard(times)
        at_zero = np.full_like(times, 0.0 if self.shape > 1 else math.inf)
        return np.divide(self.shape * hazard * np.exp(-hazard), times, out=at_zero, where=times > 0)


@dataclass(frozen=True)
class Normal(Law):
    """A normal distribution truncated at 0. `mu` and `sigma` are the parameters before truncation."""

    mu: float
    sigma: float

    @property
    def _kept(self) -> float:
        return float(special.ndtr(self.mu / self.sigma))

    @property
    def mean(self) -> float:
        return self.mu + self.sigma**2 * self.pdf(0.0)

    @property
    def variance(self) -> float:
        return self.sigma**2 * (1 - self.mean * self.pdf(0.0))

    def scaled(self, factor: float) -> Law:
        return Normal(self.mu * factor, self.sigma * factor)

    def _score(self, times: Array) -> Array:
        return np.clip((times - self.mu) / self.sigma, -40, 40)

    def _sf(self, times: Array) -> Array:
        return special.ndtr(-self._score(times)) / self._kept

    def _pdf(self, times: Array) -> Array:
        return np.exp(-(self._score(times) ** 2) / 2) / (self.sigma * math.sqrt(2 * math.pi) * self._kept)


@dataclass(frozen=True)
class Pareto(Law):
    shape: float
    minimum: float

    @property
    def mean(self) -> float:
        return self.minimum * self.shape / (self.shape - 1) if self.shape > 1 else math.inf

    @property
    def variance(self) -> float:
        return self.mean**2 / (self.shape * (self.shape - 2)) if self.shape > 2 else math.inf

    @property
    def tail_index(self) -> float:
        return self.shape

    @property
    def corners(self) -> Corners:
        return Corners.at(self.minimum)

    @property
    def extent(self) -> float:
        return self.minimum

    def scaled(self, factor: float) -> Law:
        return Pareto(self.shape, self.minimum * factor)

    def _sf(self, times: Array) -> Array:
        return (self.minimum / np.maximum(times, self.minimum)) ** self.shape

    def _pdf(self, times: Array) -> Array:
        return (times >= self.minimum) * self.shape * self._sf(times) / np.maximum(times, self.minimum)


@dataclass(frozen=True, eq=False)
class Discrete(Law):
    """A distribution of point masses only: deterministic or empirical."""

    points: Atoms

    @classmethod
    def of(cls, *samples: float) -> "Discrete":
        times, counts = np.unique(np.array(samples, dtype=float), return_counts=True)
        return cls(Atoms(times, counts / len(samples)))

    @cached_property
    def _identity(self) -> bytes:
        return self.points.times.tobytes() + self.points.masses.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Discrete) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def atoms(self) -> Atoms:
        return self.points

    @cached_property
    def mean(self) -> float:
        return float(self.points.masses @ self.points.times)

    @cached_property
    def variance(self) -> float:
        return float(self.points.masses @ (self.points.times - self.mean) ** 2)

    @property
    def corners(self) -> Corners:
        return Corners.at()

    @property
    def extent(self) -> float:
        return 0.0

    def continuous_sf(self, times: Array) -> Array:
        return np.zeros_like(times)

    def scaled(self, factor: float) -> Law:
        return Discrete(Atoms(self.points.times * factor, self.points.masses))

    @cached_property
    def _beyond(self) -> Array:
        return np.minimum(mass_from(self.points.masses), 1.0)

    def _sf(self, times: Array) -> Array:
        return self._beyond[np.searchsorted(self.points.times, times, side="right")]

    def _pdf(self, times: Array) -> Array:
        return np.zeros_like(times)
