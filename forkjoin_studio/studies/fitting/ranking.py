"""Every family fitted to the data, best first."""

import math
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from forkjoin_studio import model
from forkjoin_studio.errors import ForkJoinError, suggestion
from forkjoin_studio.model.laws import law_of, process_of
from forkjoin_studio.model.part import to_data
from forkjoin_studio.probability.distributions.arrivals import Markovian
from forkjoin_studio.probability.distributions.distribution import Array, Distribution
from forkjoin_studio.results import PERCENTILES, Request, ResponseTime
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.tables import Grid, summary_html
from forkjoin_studio.results.text import figure
from forkjoin_studio.simulation.statistics.histogram import Histogram
from forkjoin_studio.simulation.statistics.times import pooled_times
from forkjoin_studio.studies.fitting import bursts, families

EMPIRICAL_NAME = "the data as they are"
BATCHES = 16
FEWEST = 5


@dataclass(frozen=True, kw_only=True)
class Fit:
    """One fitted candidate. `part` is a distribution or an arrival process for a model, and `time` has its metrics.

    `bic` is the Bayesian information criterion minus that of the best fit. It is None for the empirical candidate.
    """

    name: str
    part: Any = field(repr=False)
    time: ResponseTime = field(repr=False)
    bic: float | None
    kolmogorov_distance: float
    lag_correlation: float | None = None


@dataclass(frozen=True)
class Fits:
    """Distributions or arrival processes fitted to measurements, best first. `fit` returns it.

    Attributes:
        candidates: The fits, ranked by the Bayesian information criterion. Each has a `name`, a `part` to put into a
            model, its `bic` minus the best fit's, and its `kolmogorov_distance` from the data. The last is the data
            themselves, as an Empirical or a Trace.
        data: The mean, standard deviation and percentiles of the measurements.
        samples: The number of measurements.
        warnings: Sentences to read before relying on the best fit.
    """

    candidates: tuple[Fit, ...]
    data: ResponseTime
    samples: int
    warnings: tuple[str, ...]

    @property
    def best(self) -> Fit:
        """The candidate with the lowest Bayesian information criterion."""
        return self.candidates[0]

    def named(self, name: str) -> Fit:
        """The candidate called `name`, where "empirical" and "trace" mean the data. Raises ForkJoinError if none is."""
        known = {fit.name.casefold(): fit for fit in self.candidates} | dict.fromkeys(
            ("empirical", "trace"), self.candidates[-1]
        )
        if name.casefold() not in known:
            raise ForkJoinError(f"There is no fit '{name}'.{suggestion(name, known)}")
        return known[name.casefold()]

    def table(self) -> Grid:
        """The ranking as a heading and rows of text."""

        def row(fit: Fit) -> list[str]:
            figures = (
                figure(float(f"{value:.4g}")) for value in (fit.time.mean or 0, fit.time.std or 0, fit.time.p99 or 0)
            )
            correlation = [] if fit.lag_correlation is None else [f"{fit.lag_correlation:.3f}"]
            return [
                fit.name,
                "" if fit.bic is None else f"{fit.bic:,.0f}",
                f"{fit.kolmogorov_distance:.4f}",
                *figures,
                *correlation,
            ]

        heading = [
            "fit",
            "BIC above best",
            "distance",
            "mean",
            "std",
            "p99",
            *([] if self.best.lag_correlation is None else ["correlation"]),
        ]
        return Grid(heading, [row(fit) for fit in self.candidates])

    def _repr_html_(self) -> str:
        return summary_html([f"Fitted to {self.samples:,} values"], self.warnings, [self.table()])

    def to_dict(self) -> dict[str, Any]:
        """The fits for strict JSON, with each `part` as in a project file. The empirical candidate is left out."""
        fits = [
            {
                "name": fit.name,
                "part": to_data(fit.part),
                "bic": fit.bic,
                "kolmogorov_distance": fit.kolmogorov_distance,
            }
            | {"lag_correlation": fit.lag_correlation, **plain(fit.time)}
            for fit in self.candidates[:-1]
        ]
        data = plain(self.data) | {"lag_correlation": self.candidates[-1].lag_correlation}
        return dict(plain({"samples": self.samples, "data": data, "best": fits[0], "fits": fits})) | {
            "warnings": list(self.warnings)
        }


def _checked(values: ArrayLike) -> Array:
    data = np.asarray(values, dtype=float)
    if data.ndim != 1 or not len(data) or not np.all((data >= 0) & (data < 1e30)):
        raise ForkJoinError("Measurements are a list of finite durations, 0 or more.")
    return data


def _distance(distribution: Distribution, ascending: Array) -> float:
    marks = np.unique(ascending[np.linspace(0, len(ascending) - 1, 5000).astype(int)])
    before, after = (np.searchsorted(ascending, marks, side) / len(ascending) for side in ("left", "right"))
    gaps = (distribution.cdf(marks * (1 + 1e-9)) - after, distribution.cdf(marks * (1 - 1e-9) - 1e-300) - before)
    return float(np.abs(gaps).max())


def measured_time(values: ArrayLike) -> tuple[ResponseTime, ResponseTime]:
    """The metrics of measured times, and their half-widths by batch means, which allows for correlation."""
    data = _checked(values)
    whole = Histogram.of(ascending := np.sort(data))
    if len(data) < 10 * BATCHES:
        return ResponseTime.of(whole), ResponseTime(**dict.fromkeys(("mean", "std", *PERCENTILES), math.inf))  # type: ignore[arg-type]
    if np.array_equal(data, ascending) or np.array_equal(data, ascending[::-1]):
        data = np.random.default_rng(1).permutation(data)
    pooled, widths = pooled_times([Histogram.of(np.sort(part)) for part in np.array_split(data, BATCHES)])
    return ResponseTime.of(replace(whole, noise=getattr(pooled.distribution, "noise", None))), widths


def distance_to_data(distribution: Distribution, values: ArrayLike) -> float:
    """Measure how far a distribution is from measured times.

    Args:
        distribution: A Distribution, such as `result.response_time.distribution`.
        values: The measured times, in the same unit.

    Returns:
        The Kolmogorov distance, which is the largest gap between the distribution functions, to within 0.0002.

    Raises:
        ForkJoinError: The values are not a non-empty list of finite numbers, 0 or more.
    """
    return _distance(distribution, np.sort(_checked(values)))


def fit(values: ArrayLike, *, arrivals: bool = False, cancel: threading.Event | None = None) -> Fits:
    """Fit every family of distributions to measurements, and rank the fits.

    Args:
        values: The measured durations, such as `read_measurements(path).values`.
        arrivals: If true, the values are the intervals between arrivals, in order, and the fits are arrival processes.
        cancel: An event that another thread can set to stop the run.

    Returns:
        The Fits. `fits.best.part` can be a station's `service` or, with `arrivals`, a source's `arrivals`.

    Raises:
        ForkJoinError: A value is negative or not finite, or fewer than 5 are above 0.
        Cancelled: `cancel` was set.
    """
    given = _checked(values)
    data, notes = _dithered(given) if arrivals else (given, ())
    ascending, positive = np.sort(data), int(np.count_nonzero(data))
    if positive < FEWEST:
        raise ForkJoinError(f"A fit needs at least {FEWEST} values above 0, and there are {positive}.")
    # Most families give 0 no probability, so treat a measured 0 as a time below the clock's resolution.
    floor = float(ascending[len(data) - positive]) / 2
    sample, measured = families.Sample.of(np.maximum(ascending, floor)), ResponseTime.of(Histogram.of(ascending))
    varies = ascending[-1] - ascending[0] > 1e-6 * ascending[-1]
    found: list[tuple[float, str, Any, Distribution]] = (
        []
        if varies
        else [(0.0, "deterministic", model.Deterministic(sample.mean), law_of(model.Deterministic(sample.mean)))]
    )
    for name, (part, count) in families.members(sample, Request(cancel=cancel).checkpoint) if varies else ():
        law = law_of(part)
        likelihood = sample.size * sample.mean_of(np.log(np.maximum(law.pdf(sample.values), 1e-300)))
        found.append((count * math.log(len(data)) - 2 * likelihood, name, part, law))
        if arrivals and name == "hyperexponential":
            with suppress(ValueError, np.linalg.LinAlgError), np.errstate(all="ignore"):
                process = bursts.two_states(data, part)  # type: ignore[arg-type]
                if math.isfinite(likelihood := bursts.log_likelihood(_markovian(process), np.maximum(data, floor))):
                    found.append(
                        (4 * math.log(len(data)) - 2 * likelihood, f"two-state {process.type.upper()}", process, law)
                    )
    found.sort(key=lambda entry: entry[0])
    fits = [
        Fit(
            name="poisson" if arrivals and name == "exponential" else name,
            part=_as_arrivals(part) if arrivals else part,
            time=ResponseTime.of(law),
            bic=bic - found[0][0],
            kolmogorov_distance=_distance(law, ascending),
            lag_correlation=(_markovian(part).intervals(0)[1] if name.startswith("two-state") else 0.0)
            if arrivals
            else None,
        )
        for bic, name, part, law in found
    ]
    correlation = float(bursts.autocorrelation(data, 1)[0]) if varies else 0.0
    raw = model.Trace(given.tolist()) if arrivals else model.Empirical(data.tolist())
    fits.append(
        Fit(
            name=EMPIRICAL_NAME,
            part=raw,
            time=measured,
            bic=None,
            kolmogorov_distance=0.0,
            lag_correlation=correlation if arrivals else None,
        )
    )
    return Fits(
        tuple(fits), measured, len(data), (*notes, *_warnings(fits[0], measured, len(data), positive, correlation))
    )


def _dithered(intervals: Array) -> tuple[Array, tuple[str, ...]]:
    """If a coarse clock gives many arrivals the same time, spread all arrivals at random within its resolution."""
    zeros = len(intervals) - int(np.count_nonzero(intervals))
    if not 0.01 * len(intervals) < zeros <= len(intervals) - FEWEST:
        return intervals, ()
    step, times = float(intervals[intervals > 0].min()), np.append(0.0, np.cumsum(intervals))
    note = (
        f"{zeros:,} intervals are 0. The clock is taken to step by {step:.3g}, and arrivals are spread at random "
        "within their steps. Bursts shorter than that cannot be seen."
    )
    return np.diff(np.sort(times + np.random.default_rng(1).uniform(0, step, len(times)))), (note,)


def _markovian(part: Any) -> Markovian:
    process = process_of(part)
    assert isinstance(process, Markovian)
    return process


def _as_arrivals(part: Any) -> model.AnyArrivals:
    if isinstance(part, model.Exponential):
        return model.Poisson(1 / law_of(part).mean)
    return part if isinstance(part, model.MMPP | model.MAP) else model.Renewal(part)


def _warnings(best: Fit, data: ResponseTime, size: int, positive: int, correlation: float) -> Iterator[str]:
    if positive < size:
        yield f"{size - positive:,} values are 0. For fitting they count as half of the smallest other value."
    if data.mean and abs((best.time.mean or math.inf) / data.mean - 1) > 0.05:
        yield (
            f"The best fit's mean is {best.time.mean:.4g}, and the data's {data.mean:.4g}. Loads will be off by "
            "as much."
        )
    if size < 100:
        yield f"{size} values say little about the tail."
    if best.kolmogorov_distance > max(0.02, 1.63 / math.sqrt(size)):
        yield (
            f"Even the best fit is at a distance of {best.kolmogorov_distance:.3f}. The data as they are may "
            "serve better."
        )
    elif size >= 1000 and data.p99 and abs(miss := (best.time.p99 or 0) / data.p99 - 1) > 0.15:
        yield f"The best fit's p99 is {miss:+.0%} from the data's. Look at the tail before you rely on it."
    if abs(correlation - (best.lag_correlation or 0)) > max(0.05, 4 / math.sqrt(size)):
        kept = (
            f"The best fit has {best.lag_correlation:.2f}."
            if best.lag_correlation is not None
            else "A service time is drawn independently."
        )
        yield f"Neighbouring values have a correlation of {correlation:.2f}. {kept}"
