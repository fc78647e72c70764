"""Formatting of metrics, shared by the window and the command line."""

import math
from collections.abc import Iterable

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.model import Network
from forkjoin_studio.model.parameters import Parameter
from forkjoin_studio.results.metrics import Solution

RESPONSE_TIME_LABELS = {
    "mean": "mean",
    "std": "std",
    "p50": "p50",
    "p90": "p90",
    "p95": "p95",
    "p99": "p99",
    "p999": "p99.9",
}

NODE_LABELS = {
    "arrival_rate": "arrival rate",
    "throughput": "throughput",
    "loss_probability": "loss",
    "failure_probability": "calls failed",
    "mean_attempts": "attempts per call",
    "timeout_probability": "attempts timed out",
    "utilization": "utilization",
    "wasted_work": "wasted work",
    "load": "load",
    "mean_count": "mean count",
    "count_std": "count std",
    "mean_in_service": "number in service",
    "mean_waiting": "number waiting",
    "mean_response_time": "mean time",
    "response_time/p99": "p99 time",
    "wait_probability": "chance of waiting",
    "mean_waiting_time": "mean wait",
    "waiting_time/p99": "p99 wait",
    "mean_volume": "mean volume",
    "volume_std": "volume std",
    "count_volume_covariance": "count-volume covariance",
    "access_probability": "in access interval",
    "mean_service_rate": "mean service rate",
    "arrival_cv": "interval cv",
    "arrival_lag_correlation": "interval correlation",
}
"""The labels of the metrics of nodes, groups and classes, in the order of their columns."""


class Rounded(str):
    """A number's text that keeps the number and its half-width, so that a table is exported with all its digits."""

    value: float
    half_width: float | None


def rounded(text: str, value: float, half_width: float | None = None) -> str:
    made = Rounded(text)
    made.value, made.half_width = value, half_width
    return made


def formatted(value: float | None, spec: str) -> str:
    """A table's cell in a format of its own, such as ".4f". It is blank for None."""
    return "" if value is None else rounded(format(value, spec), value)


def short_number(value: float, digits: int = 3) -> str:
    """Round to this many significant digits, with no exponent for thousands: 12400, and not 1.24e+04."""
    return f"{float(f'{value:.{digits}g}'):g}"


def figure(value: float | None, half_width: float | None = None) -> str:
    """Format a number. With a half-width, show only the digits that are significant."""
    return "" if value is None else rounded(_digits(value, half_width), value, half_width)


def _digits(value: float, half_width: float | None) -> str:
    if math.isinf(value):
        return "infinite"
    if half_width is not None and math.isinf(half_width):
        return f"{short_number(value)} ± ?"
    if not half_width or half_width < 1e-9 * abs(value):
        return f"{value:.6g}"
    decimals = 1 - math.floor(math.log10(half_width))
    if not -4 <= decimals <= 8:
        return f"{value:.4g} ± {half_width:.2g}"
    shown = max(decimals, 0)
    return f"{round(value, decimals):.{shown}f} ± {round(half_width, decimals):.{shown}f}"


def figure_of(metrics: object, half_widths: object, name: str) -> str:
    """Format the metric called `name`, from matching parts of a result and of its half-widths. Either may be None."""
    return figure(getattr(metrics, name, None), getattr(half_widths, name, None))


def branches_of(result: Solution, divider: str) -> list[tuple[str, float, float | None]]:
    """Each branch's probability of completing the merge, largest first, with its half-width. Empty for one branch."""
    chances = result.nodes[divider].last_to_arrive or {}
    widths = getattr(result.half_width and result.half_width.nodes.get(divider), "last_to_arrive", None) or {}
    ranked = sorted(chances, key=chances.__getitem__, reverse=True)
    return [(to, chances[to], widths.get(to)) for to in ranked if len(ranked) > 1]


def marked(text: str, settled: bool) -> str:
    """Append "(unsettled)" to text that comes from an unsettled run."""
    return text if settled else f"{text} (unsettled)".lstrip()


def parameter_text(parameter: Parameter) -> str:
    """Its value, and the formula that gives it."""
    value = figure(parameter.value) or parameter.blank
    return f"{value} ({parameter.formula})" if parameter.formula else value


def provenance(result: Solution) -> str:
    """One line on where the metrics come from."""
    if result.run is not None:
        interval = "± is a 95% confidence interval" if result.settled else "± may be far too narrow"
        size = f"{result.run.jobs:,} jobs{' with control variates' if result.run.controls else ''}"
        return f"{marked('Simulated', result.settled)}: {size}, seed {result.run.seed}, {interval}"
    bound = "" if result.error_bound is None else f", numerical error below {result.error_bound:.0e}"
    bound = bound if result.accuracy == "exact" else ""
    if result.distance_to_exact is not None:
        bound = f", at a distance of {result.distance_to_exact:.4f} from the exact chain"
    return f"{result.accuracy.title()}: {result.solver}{bound}"


def think_time_line(think_time: str | None) -> str:
    """Whether the response times include think time. Empty where there is none."""
    if think_time == "included":
        return "The response times of closed classes are whole cycles, think time included."
    return "The response times of closed classes leave out think time." if think_time else ""


def parse_counts(terms: Iterable[str]) -> dict[str, int]:
    """Parse terms such as S1=2, which specify a joint probability."""
    counts: dict[str, int] = {}
    for term in terms:
        station, _, count = (part.strip() for part in term.rpartition("="))
        if not station or not count.isdecimal() or station in counts:
            raise ForkJoinError(f"Name each station once, with its count, such as S1=2. '{term.strip()}' is not that.")
        counts[station] = int(count)
    return counts


def has_quorum(network: Network, divider: str) -> bool:
    """Whether the divider's integrator has a quorum, so that the fragment which completes a merge need not be last."""
    integrator = network.by_id.get(getattr(network.by_id.get(divider), "integrator", None) or "")
    return any(getattr(integrator, key, None) for key in ("required", "required_by_class"))
