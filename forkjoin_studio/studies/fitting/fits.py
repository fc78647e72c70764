"""Fitted candidates, and their ranking as a table or JSON."""

from dataclasses import dataclass, field
from typing import Any

from forkjoin_studio.errors import ForkJoinError, suggestion
from forkjoin_studio.model.part import to_data
from forkjoin_studio.results import ResponseTime
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.tables import Grid, summary_html
from forkjoin_studio.results.text import figure, formatted, rounded
from forkjoin_studio.studies.fitting.summaries import Summary


@dataclass(frozen=True, kw_only=True)
class Fit:
    """One fitted candidate. `part` is a distribution or an arrival process for a model, and `time` has its metrics.

    `bic` is the Bayesian information criterion minus that of the best fit. It is None for the empirical candidate,
    and for a fit to percentiles. Such a fit has `largest_miss`, the largest relative error in the figures given.
    """

    name: str
    part: Any = field(repr=False)
    time: ResponseTime = field(repr=False)
    bic: float | None
    kolmogorov_distance: float | None
    lag_correlation: float | None = None
    largest_miss: float | None = None


@dataclass(frozen=True)
class Fits:
    """Distributions or arrival processes fitted to measurements, best first. `fit` returns it.

    Attributes:
        candidates: The fits, ranked by the Bayesian information criterion. Each has a `name`, a `part` to put into a
            model, its `bic` minus the best fit's, and its `kolmogorov_distance` from the data. Unless there is a
            `summary`, the last is the data themselves, as an Empirical or a Trace.
        data: The mean, standard deviation and percentiles of the measurements. Those that a summary does not give
            are None.
        samples: The number of measurements, or 0 if a summary does not tell.
        warnings: Sentences to read before relying on the best fit.
        summary: The histogram or percentiles, if those were fitted and not single measurements.
    """

    candidates: tuple[Fit, ...]
    data: ResponseTime
    samples: int
    warnings: tuple[str, ...]
    summary: Summary | None = None

    @property
    def best(self) -> Fit:
        """The candidate with the lowest Bayesian information criterion."""
        return self.candidates[0]

    def named(self, name: str) -> Fit:
        """The candidate called `name`, where "empirical" and "trace" mean the data. Raises ForkJoinError if none is."""
        known = {fit.name.casefold(): fit for fit in self.candidates}
        if name.casefold() in ("empirical", "trace"):
            if self.summary:
                raise ForkJoinError(f"The data are {self.summary.description}, and hold no single values to use.")
            return self.candidates[-1]
        if name.casefold() not in known:
            names = [*known] if self.summary else [*known, "empirical", "trace"]
            raise ForkJoinError(f"There is no fit '{name}'.{suggestion(name, names)}")
        return known[name.casefold()]

    def table(self) -> Grid:
        """The ranking as a heading and rows of text."""

        def row(fit: Fit) -> list[str]:
            figures = (
                rounded(figure(float(f"{value:.4g}")), value)
                for value in (fit.time.mean or 0, fit.time.std or 0, fit.time.p99 or 0)
            )
            correlation = [] if fit.lag_correlation is None else [formatted(fit.lag_correlation, ".3f")]
            return [
                fit.name,
                formatted(fit.largest_miss, ".1%") or formatted(fit.bic, ",.0f"),
                formatted(fit.kolmogorov_distance, ".4f"),
                *figures,
                *correlation,
            ]

        heading = [
            "fit",
            "BIC above best" if self.best.largest_miss is None else "largest miss",
            "distance",
            "mean",
            "std",
            "p99",
            *([] if self.best.lag_correlation is None else ["correlation"]),
        ]
        return Grid(heading, [row(fit) for fit in self.candidates])

    def _repr_html_(self) -> str:
        what = f"{self.summary.description}. {self.summary.resolution}" if self.summary else f"{self.samples:,} values"
        return summary_html([f"Fitted to {what}"], self.warnings, [self.table()])

    def to_dict(self) -> dict[str, Any]:
        """The fits for strict JSON, with each `part` as in a project file. The empirical candidate is left out."""
        fits = [
            {
                "name": fit.name,
                "part": to_data(fit.part),
                "bic": fit.bic,
                "kolmogorov_distance": fit.kolmogorov_distance,
            }
            | {"lag_correlation": fit.lag_correlation, "largest_miss": fit.largest_miss, **plain(fit.time)}
            for fit in (self.candidates if self.summary else self.candidates[:-1])
        ]
        data = plain(self.data) | {"lag_correlation": self.candidates[-1].lag_correlation}
        about = {"samples": self.samples or None, "data": data, "summary": self.summary and self.summary.to_dict()}
        return dict(plain(about | {"best": fits[0], "fits": fits})) | {"warnings": list(self.warnings)}
