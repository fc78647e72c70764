"""Every family fitted to the data, best first."""

import math
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from forkjoin_studio import model
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.model.laws import law_of, process_of
from forkjoin_studio.probability.distributions.arrivals import Markovian
from forkjoin_studio.probability.distributions.distribution import Array, Distribution
from forkjoin_studio.results import PERCENTILES, Request, ResponseTime
from forkjoin_studio.simulation.statistics.histogram import Histogram
from forkjoin_studio.simulation.statistics.times import pooled_times
from forkjoin_studio.studies.fitting import bursts, families
from forkjoin_studio.studies.fitting.fits import Fit, Fits
from forkjoin_studio.studies.fitting.summaries import Summary
from forkjoin_studio.studies.fitting.summary_ranking import fit_summary

EMPIRICAL_NAME = "the data as they are"
BATCHES = 16
FEWEST = 5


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


def measured_time(values: ArrayLike | Summary) -> tuple[ResponseTime, ResponseTime]:
    """The metrics of measured times, and their half-widths by batch means, which allows for correlation.

    A summary has lost the order of its values, and so has no half-widths.
    """
    if isinstance(values, Summary):
        return values.time, ResponseTime()
    data = _checked(values)
    whole = Histogram.of(ascending := np.sort(data))
    if len(data) < 10 * BATCHES:
        return ResponseTime.of(whole), ResponseTime(**dict.fromkeys(("mean", "std", *PERCENTILES), math.inf))  # type: ignore[arg-type]
    if np.array_equal(data, ascending) or np.array_equal(data, ascending[::-1]):
        data = np.random.default_rng(1).permutation(data)
    pooled, widths = pooled_times([Histogram.of(np.sort(part)) for part in np.array_split(data, BATCHES)])
    return ResponseTime.of(replace(whole, noise=getattr(pooled.distribution, "noise", None))), widths


def distance_to_data(distribution: Distribution, values: ArrayLike | Summary) -> float:
    """Measure how far a distribution is from measured times.

    Args:
        distribution: A Distribution, such as `result.response_time.distribution`.
        values: The measured times or their Summary, in the same unit.

    Returns:
        The Kolmogorov distance, which is the largest gap between the distribution functions, to within 0.0002. For a
        Summary it is the largest gap at the times listed, and the whole distance may be greater.

    Raises:
        ForkJoinError: The values are not a non-empty list of finite numbers, 0 or more, or a Summary has no percentile.
    """
    if isinstance(values, Summary):
        if (distance := values.distance(distribution)) is None:
            raise ForkJoinError("A distance needs percentiles or a histogram, and only the mean and std are known.")
        return distance
    return _distance(distribution, np.sort(_checked(values)))


def known_distance(time: ResponseTime, values: Array | Summary) -> float | None:
    """The same, or None if either side gives too little for a distance."""
    if time.distribution is None:
        return None
    return (
        values.distance(time.distribution)
        if isinstance(values, Summary)
        else distance_to_data(time.distribution, values)
    )


def fit(
    values: ArrayLike | Summary | Mapping[str, float], *, arrivals: bool = False, cancel: threading.Event | None = None
) -> Fits:
    """Fit every family of distributions to measurements, and rank the fits.

    Args:
        values: The measured durations, or a Summary of them: `read_measurements(path).values` is either. Or bare
            figures, such as `{"p50": 12, "p99": 80}`, among which may be `mean`, `std` and `count`.
        arrivals: If true, the values are the intervals between arrivals, in order, and the fits are arrival processes.
        cancel: An event that another thread can set to stop the run.

    Returns:
        The Fits. `fits.best.part` can be a station's `service` or, with `arrivals`, a source's `arrivals`.

    Raises:
        ForkJoinError: A value is negative or not finite, or fewer than 5 are above 0, or a summary has under two
            figures.
        Cancelled: `cancel` was set.
    """
    if isinstance(values, Summary | Mapping):
        summary = values if isinstance(values, Summary) else Summary.of_figures(values)
        found_fits = fit_summary(summary, Request(cancel=cancel).checkpoint)
        return _renewals(found_fits) if arrivals else found_fits
    return _fit_sample(_checked(values), arrivals, cancel)


def fit_mean(values: Array, *, arrivals: bool) -> Fits:
    """For values that are too few to show a shape: the exponential of their mean, and the values themselves."""
    ascending, part = np.sort(values), model.Exponential(mean=float(values.mean()))
    law, measured = law_of(part), ResponseTime.of(Histogram.of(ascending))
    best = Fit(
        name="poisson" if arrivals else "exponential",
        part=_as_arrivals(part) if arrivals else part,
        time=ResponseTime.of(law),
        bic=0.0,
        kolmogorov_distance=_distance(law, ascending),
    )
    raw = model.Trace(values.tolist()) if arrivals else model.Empirical(values.tolist())
    data = Fit(name=EMPIRICAL_NAME, part=raw, time=measured, bic=None, kolmogorov_distance=0.0)
    warning = f"A shape needs at least {FEWEST} values above 0. Only the mean of these {len(values)} is fitted."
    return Fits((best, data), measured, len(values), (warning,))


def _renewals(fits: Fits) -> Fits:
    candidates = [
        replace(fit, name="poisson" if fit.name == "exponential" else fit.name, part=_as_arrivals(fit.part))
        for fit in fits.candidates
    ]
    note = "A summary does not keep the order of the intervals, so they are taken to be independent."
    return replace(fits, candidates=tuple(candidates), warnings=(*fits.warnings, note))


def _fit_sample(given: Array, arrivals: bool, cancel: threading.Event | None) -> Fits:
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
    # Some tools, such as ab, sort their durations.
    has_order = varies and (arrivals or not np.array_equal(data, ascending))
    correlation = float(bursts.autocorrelation(data, 1)[0]) if has_order else 0.0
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
        zeros = "One value is" if size - positive == 1 else f"{size - positive:,} values are"
        yield f"{zeros} 0. For fitting, 0 counts as half of the smallest other value."
    if data.mean and abs((best.time.mean or math.inf) / data.mean - 1) > 0.05:
        yield (
            f"The best fit's mean is {best.time.mean:.4g}, and the data's {data.mean:.4g}. Loads will be off by "
            "as much."
        )
    if size < 100:
        yield f"{size} values say little about the tail."
    if (best.kolmogorov_distance or 0) > max(0.02, 1.63 / math.sqrt(size)):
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
