"""The fits to a histogram or to percentiles, best first, with warnings of what those leave open."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from forkjoin_studio import model
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.probability.distributions.distribution import Distribution
from forkjoin_studio.results import ResponseTime
from forkjoin_studio.studies.fitting import matching
from forkjoin_studio.studies.fitting.fits import Fit, Fits
from forkjoin_studio.studies.fitting.matching import Target
from forkjoin_studio.studies.fitting.summaries import Summary

AS_GOOD = 4
"""Fits whose scores differ by less than this are not told apart by the data."""


def fit_summary(summary: Summary, checkpoint: Callable[[], None]) -> Fits:
    target = Target(summary)
    _check_enough(target)
    members = list(matching.members(target, checkpoint))
    known = np.append(target.times, [summary.mean] if summary.mean else [])
    if not target.by_likelihood and not target.uses_std and np.ptp(known) == 0:
        members.insert(0, ("deterministic", (model.Deterministic(float(known[0])), 0)))
    scored = []
    for name, (part, parameters) in members:
        law = law_of(part)
        with np.errstate(all="ignore"):
            score = target.score(matching.trial_of(law), parameters) if parameters else 0.0
        scored.append((score, name, part, law))
    if not scored:
        raise ForkJoinError("No distribution can be fitted to these figures.")
    # Rounding lets the order of the families decide among those that all pass through the figures.
    scored.sort(key=lambda entry: round(entry[0], 1))
    fits = [
        Fit(
            name=name,
            part=part,
            time=ResponseTime.of(law),
            bic=max(score - scored[0][0], 0) if target.by_likelihood else None,
            kolmogorov_distance=summary.distance(law),
            largest_miss=None if target.by_likelihood else _largest_miss(target, law),
        )
        for score, name, part, law in scored
    ]
    rivals = [fit for fit, (score, *_) in zip(fits, scored, strict=True) if score < scored[0][0] + AS_GOOD]
    return Fits(tuple(fits), summary.time, summary.count or 0, tuple(_warnings(target, rivals)), summary)


def _check_enough(target: Target) -> None:
    summary = target.summary
    if not summary.is_histogram and target.figures < 2:
        raise ForkJoinError(
            "A fit needs two figures above 0: two percentiles, such as p50=12 p99=80, or a mean with a percentile or "
            "a std."
        )
    if summary.is_histogram and not summary.mean and not np.any((target.levels > 0) & (target.levels < 1)):
        raise ForkJoinError(f"The histogram is too coarse to fit. {summary.resolution}")


def _largest_miss(target: Target, law: Distribution) -> float:
    """Among the percentiles and moments that were fitted. A miss within a time's rounding counts as none."""
    gaps = np.abs(law.quantile(target.levels) - target.times) - target.steps / 2 if len(target.times) else target.times
    moments = ((law.mean, target.summary.mean), (law.std, target.uses_std and target.summary.std))
    return max([0.0, *(gaps / target.times).tolist(), *(abs(ours / given - 1) for ours, given in moments if given)])


def _warnings(target: Target, rivals: list[Fit]) -> Iterator[str]:
    summary, best = target.summary, rivals[0]
    if summary.mean and abs((best.time.mean or math.inf) / summary.mean - 1) > 0.05:
        yield (
            f"The best fit's mean is {best.time.mean:.4g}, and the data's {summary.mean:.4g}. Loads will be off by "
            "as much."
        )
    if not summary.mean:
        yield f"The mean is not given. The best fit's is {best.time.mean:.4g}, and loads will rest on it."
    if summary.count and summary.count < 100:
        yield f"{summary.count} values say little about the tail."
    if summary.is_histogram and (beyond := 1 - summary.levels[-1]) > 0.001:
        yield f"{beyond:.1%} of the values exceed the last bound, {summary.times[-1]:.4g}. There a fit extrapolates."
    if best.largest_miss is not None and best.largest_miss > 0.1:
        yield f"Even the best fit misses one of the figures by {best.largest_miss:.0%}."
    elif target.by_likelihood and (best.kolmogorov_distance or 0) > max(0.02, 1.63 / math.sqrt(summary.count or 1)):
        yield f"Even the best fit is at a distance of {best.kolmogorov_distance:.3f}."
    if (
        (p99 := summary.percentile(0.99))
        and target.by_likelihood
        and abs(miss := (best.time.p99 or 0) / p99 - 1) > 0.15
    ):
        yield f"The best fit's p99 is {miss:+.0%} from the data's. Look at the tail before you rely on it."
    ranges = {name: [getattr(fit.time, name) for fit in rivals] for name in ("mean", "p99", "p999")}
    open_ended = [
        f"{name.replace('p999', 'p99.9')} from {min(values):.3g} to {max(values):.3g}"
        for name, values in ranges.items()
        if max(values) > 1.15 * min(values)
    ]
    if open_ended:
        yield f"The data do not settle the shape. {len(rivals)} fits are about as good, with {', '.join(open_ended)}."
