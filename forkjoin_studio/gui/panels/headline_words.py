"""The headline's figures as short texts, and whose figures they are."""

import math
from dataclasses import replace

from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.results import ClassMetrics, Metrics, Result
from forkjoin_studio.results.failures import percentage, upper_bound
from forkjoin_studio.results.paths import located
from forkjoin_studio.results.text import figure

SMALLEST_SHARE = 1e-6
"""An exact share that fails is not written out below this."""

LONGEST_NAME = 16


def of_class(result: Result | None, path: str) -> Result | None:
    """The result with the figures of a class, such as `classes/A`, in place of all jobs'. None if it has none."""
    own = located(result, path)[1]
    if result is None or not isinstance(own, ClassMetrics):
        return None
    widths = located(result.half_width, path)[1] or ClassMetrics()
    return replace(
        result,
        response_time=own.response_time,
        loss_probability=own.loss_probability,
        failures={},
        half_width=result.half_width
        and Metrics(response_time=widths.response_time, loss_probability=widths.loss_probability),
    )


def class_words(path: str) -> str:
    collection, _, name = path.partition("/")
    name = name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"
    return f"class {name}" if collection == "classes" else f"ending as {name}"


def short_time(result: Result, name: str) -> str:
    value, width = (getattr(figures.response_time, name) for figures in (result, result.half_width or Metrics()))
    if value is None:
        return "–"
    if not result.settled:
        return figure(float(f"{value:.3g}")) + " ±?"
    if width and 1e-6 < width < 1e6 and value < math.inf:
        return with_one_digit_of(width, value)
    return figure(value, width) if width else theme.ACCURACY_MARKS[result.accuracy] + figure(float(f"{value:.4g}"))


def with_one_digit_of(width: float, value: float, unit: str = "") -> str:
    decimals = max(-math.floor(math.log10(width)), 0)
    return f"{value:.{decimals}f}{unit} ±{math.ceil(width * 10**decimals) / 10**decimals:.{decimals}f}"


def failed_share(result: Result) -> str:
    """The share of jobs that fail and, after a space, its half-width. Where none was seen it is an upper bound."""
    share, width = result.loss_probability, (result.half_width or Metrics()).loss_probability
    if share is None:
        return "–"
    if not result.settled or width == math.inf:
        return f"{percentage(share)} ±?"
    if width and share < 1:
        return with_one_digit_of(100 * width, 100 * share, "%") if share else f"<{upper_bound(width)}"
    if 0 < share < SMALLEST_SHARE:
        return f"<{upper_bound(SMALLEST_SHARE)}"
    return (theme.ACCURACY_MARKS[result.accuracy] if share else "") + percentage(share)


def change_in_failures(result: Result, baseline: Result) -> str:
    """It names the baseline's share, since a percentage of a percentage is easily misread."""
    now, before = result.loss_probability, baseline.loss_probability
    if now is None or before is None:
        return ""
    noise = math.hypot(*(each.half_width.loss_probability or 0 for each in (result, baseline) if each.half_width))
    if abs(now - before) <= noise > 0 or not (result.settled and baseline.settled):
        return "unclear"
    if math.isclose(now, before):
        return "same"
    return f"{'▲' if now > before else '▼'}from {failed_share(baseline).partition(' ')[0]}"


def change_in_time(result: Result, baseline: Result, name: str) -> str:
    """The change from the baseline, or "unclear" where noise or an unsettled run could explain it."""
    now, before = (getattr(each.response_time, name) for each in (result, baseline))
    if now is None or not before or max(now, before) == math.inf:
        return ""
    if {result.think_time, baseline.think_time} == {"included", "excluded"}:
        return "not comparable" if name == "mean" else ""
    noise = math.hypot(
        *(getattr(each.half_width.response_time, name) or 0 for each in (result, baseline) if each.half_width)
    )
    if abs(now - before) <= noise > 0 or not (result.settled and baseline.settled):
        return "unclear"
    mark = "" if baseline.accuracy == result.accuracy else theme.ACCURACY_MARKS[baseline.accuracy]
    return f"{'▲' if now > before else '▼' if now < before else ''}{mark}{abs(now / before - 1):.0%}"
