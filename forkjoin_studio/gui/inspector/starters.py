"""What a part looks like when the user first picks its type."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

from forkjoin_studio import model
from forkjoin_studio.model.distributions import Mean
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.model.parameters import mean_time
from forkjoin_studio.model.part import part
from forkjoin_studio.model.values import NonNegative, about


@part
class Moments:
    """Stands in the inspector for the distribution that has this mean and variation."""

    mean: Mean
    cv: Annotated[NonNegative, about("Coefficient of variation: the standard deviation over the mean")]


def _variation(law: Any) -> float:
    cv = law_of(law).std / law_of(law).mean if law and 0 < law_of(law).mean < math.inf else 1.0
    return float(f"{cv:.6g}") if cv < 1000 else 1.0


def _mean_time(law: Any) -> float:
    """The mean of a distribution, or the mean interval of arrivals; 1 where there is none."""
    mean = 1.0 if law is None or isinstance(law, model.Control) else mean_time(law)
    return float(f"{mean:.6g}") if 0 < mean < math.inf else 1.0


def starter(kind: type, previous: object, classes: Sequence[str]) -> Any:
    """A valid part of that kind, with the same mean as the one that it replaces."""
    mean = _mean_time(previous)
    rate = float(f"{1 / mean:.6g}")
    marks = classes or ["C1"]
    makers: Mapping[type, Callable[[], object]] = {
        model.Exponential: lambda: model.Exponential(rate=rate),
        model.Deterministic: lambda: model.Deterministic(mean),
        model.Erlang: lambda: model.Erlang(phases=2, mean=mean),
        model.Hyperexponential: lambda: model.Hyperexponential(
            probabilities=[0.8, 0.2], rates=[1.6 * rate, 0.4 * rate]
        ),
        model.PhaseType: lambda: model.PhaseType(alpha=[1, 0], S=[[-2 * rate, 2 * rate], [0, -2 * rate]]),
        model.Uniform: lambda: model.Uniform(0, 2 * mean),
        model.Lognormal: lambda: model.Lognormal(mean=mean, cv=1),
        model.Gamma: lambda: model.Gamma(mean=mean, cv=0.5),
        model.Weibull: lambda: model.Weibull(mean=mean, cv=0.5),
        model.Normal: lambda: model.Normal(mu=mean, sigma=mean / 10),
        model.Pareto: lambda: model.Pareto(shape=2.5, minimum=0.6 * mean),
        model.Empirical: lambda: model.Empirical([mean / 2, mean, 1.5 * mean]),
        Moments: lambda: Moments(mean, _variation(previous)),
        model.Poisson: lambda: model.Poisson(rate),
        model.Renewal: lambda: model.Renewal(model.Deterministic(mean)),
        model.MMPP: lambda: model.MMPP(
            Q=[[-rate / 10, rate / 10], [rate / 10, -rate / 10]], rates=[rate / 2, 1.5 * rate]
        ),
        model.MAP: lambda: model.MAP(D0=[[-2 * rate, 2 * rate], [0, -2 * rate]], D1=[[0, 0], [2 * rate, 0]]),
        model.MMAP: lambda: model.MMAP(D0=[[-rate]], D={name: [[rate / len(marks)]] for name in marks}),
        model.Trace: lambda: model.Trace([mean / 2, 1.5 * mean]),
        model.Control: lambda: model.Control(accept_until=5, reject_from=10),
    }
    return makers[kind]()
