"""The classes of requests.

Choices and counts are drawn independently wherever that fits. A class is made only for a choice or a count that goes
with other choices or with the times, such as which of several services is left to do the writing.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import special

from forkjoin_studio.studies.tracing.blocks import (
    Branch,
    Call,
    Choice,
    Decision,
    Floats,
    Fork,
    Ints,
    Loop,
    Steps,
    Time,
    title,
    walk,
)
from forkjoin_studio.studies.tracing.scores import Columns, beyond_chance, correlations, normal_scores, spread_of

MOST_CLASSES = 8
SMALLEST_CLASS = 8

WORTHWHILE = 0.02
"""The least gain of a split: the squared correlations that it explains, weighted by their part in a request's time."""


class Shapes(NamedTuple):
    """The names of the classes, and the class of each request."""

    names: list[str]
    of: Ints

    def outcomes(self, decision: Decision, outcomes: Ints, size: int, *, pooled: bool) -> Floats:
        """For each class, the chance of each outcome. Classes have the same chances unless the data show otherwise."""
        size = max(size, outcomes.max() + 1)
        table = np.bincount(self.of[decision.cases.request] * size + outcomes, minlength=len(self.names) * size)
        seen = table.reshape(-1, size).astype(float)
        totals, overall = seen.sum(axis=1, keepdims=True), seen.sum(axis=0) / len(outcomes)
        freedom = (np.count_nonzero(totals) - 1) * (np.count_nonzero(overall) - 1)
        deviance = 2 * special.rel_entr(seen, totals * overall).sum()
        differs = not pooled and freedom > 0 and special.chdtrc(freedom, deviance) < 1e-3
        return np.where(differs & (totals > 0), seen / np.maximum(totals, 1), overall)


class _Feature(NamedTuple):
    """What each case of a decision did, as a number. `owner` numbers the decision, and `spread` is its effect in ms."""

    owner: int
    name: str
    counted: bool
    request: Ints
    values: Floats
    spread: float


def find_shapes(steps: Steps, durations: Floats) -> Shapes:
    """Split the requests again and again by the feature that explains most about the rest."""
    requests = len(durations)
    classes = np.zeros(requests, dtype=np.int64)
    features = _features(steps, requests)
    if not features or not durations.std():
        return Shapes(["request"], classes)
    times = [block for block in walk(steps, awaited_only=True) if isinstance(block, Time) and block.queue is None]
    measured = [(feature.request, feature.values) for feature in features]
    columns = Columns(measured + [(time.cases.request, normal_scores(time.values)) for time in times], requests)
    spreads = np.array([feature.spread for feature in features] + [spread_of(time, requests) for time in times])
    weights = np.minimum(spreads / durations.std(), 1) ** 2
    owners = np.array([feature.owner for feature in features] + [-1] * len(times))
    apart = owners[: len(features), None] != owners

    def best_split(number: int) -> tuple[float, int, float]:
        rows = classes[columns.sample] == number
        values, known = columns.values[rows], columns.known[rows]
        own = values[:, : len(features)]
        middle = np.median(own, axis=0)
        limits = np.where((own > middle).sum(axis=0) >= (own < middle).sum(axis=0), middle, middle - 1e-9)
        # Only the requests that come to a decision count, or it would seem to explain the decisions that lead to it.
        asked = known[:, : len(features)]
        above = (own > limits) * asked
        correlation, counts = correlations(above, asked, values, known)
        clear = apart & (correlation**2 * counts > beyond_chance(correlation.size) ** 2)
        gains = (clear * correlation**2 * counts / known.sum(axis=0).clip(1)) @ weights * rows.mean()
        gains[np.minimum(above.sum(axis=0), (1 - above).sum(axis=0)) < SMALLEST_CLASS] = 0
        return float(gains.max()), int(gains.argmax()), float(limits[gains.argmax()])

    splits, traits = [best_split(0)], [dict[int, tuple[float, float]]()]
    while len(splits) < MOST_CLASSES and max(splits)[0] > WORTHWHILE:
        number = splits.index(max(splits))
        _, index, limit = splits[number]
        feature = features[index]
        visits = np.bincount(feature.request, minlength=requests).clip(1)
        means = np.bincount(feature.request, feature.values, requests) / visits
        classes[(classes == number) & (means > limit)] = len(splits)
        traits.append(dict(traits[number]))
        for side in (number, len(splits)):
            traits[side][index] = (means[classes == side].min(), means[classes == side].max())
        splits.append(best_split(len(splits)))
        splits[number] = best_split(number)
    if len(traits) == 1:
        return Shapes(["request"], classes)
    # The last of several alternatives was never split off, and is named by what it alone has.
    for number, known in enumerate(traits):
        alone = ((columns.values[:, : len(features)] > 0) == (classes[columns.sample] == number)[:, None]).all(axis=0)
        known |= {int(i): (1.0, 1.0) for i in np.flatnonzero(alone)[:1] if not features[i].counted}
    return Shapes([_name(features, known) for known in traits], classes)


def _features(steps: Steps, requests: int) -> list[_Feature]:
    found: list[tuple[Decision, bool, Floats, Steps]] = []
    for block in walk(steps, awaited_only=True):
        if isinstance(block, Choice):
            found += [(block, False, (block.taken == i).astype(float), arm) for i, arm in enumerate(block.arms)]
        elif isinstance(block, Fork | Loop):
            counted: list[Loop] | list[Branch] = block.branches if isinstance(block, Fork) else [block]
            found += [(one, one.counts.max() > 1, one.counts.astype(float), one.steps) for one in counted]
    callers = {inner: block.name for block in walk(steps) if isinstance(block, Call) for inner in walk(block.steps)}
    titles = Counter(title(inner) for *_, inner in found)
    features = []
    for decision, is_count, values, inner in found:
        if values.std() > 0:
            time = sum(block.values.sum() for block in walk(inner, awaited_only=True) if isinstance(block, Time))
            spread = time / values.sum() * values.std() * np.sqrt(len(values) / requests)
            name = title(inner)
            if titles[name] > 1 and not is_count and inner[0] in callers:
                name = f"calls from {callers[inner[0]]}"
            features.append(_Feature(id(decision), name, is_count, decision.cases.request, values, spread))
    return features


def _name(features: list[_Feature], traits: dict[int, tuple[float, float]]) -> str:
    """By what the requests have, or by what they lack if they have nothing of their own."""
    has: list[str] = []
    lacks: list[str] = []
    for index, (low, high) in traits.items():
        name = features[index].name
        if features[index].counted:
            has.append(f"{name} ×{low:.3g}" if low == high else f"{name} ×{low:.3g}–{high:.3g}")
        else:
            (has if low > 0 else lacks).append(name)
    if has:
        return f"with {' and '.join(list(dict.fromkeys(has))[-2:])}"
    return f"without {lacks[0]}" if len(lacks) == 1 else "other requests"
