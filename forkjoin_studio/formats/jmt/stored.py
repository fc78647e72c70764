"""What comes with a JSIMgraph model: its what-if analysis, and the results of its last run."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from forkjoin_studio.formats.files import Opened
from forkjoin_studio.formats.jmt.elements import Unreadable, number_of
from forkjoin_studio.formats.jmt.measures import Measure, asked_for, meaning_of
from forkjoin_studio.formats.jmt.what_if import SEED, WhatIf, read_what_if
from forkjoin_studio.studies.jmt_results import JmtResults, Stored

_SUCCESS, _NO_SAMPLES = "1", "3"


def with_study_and_results(root: Element, opened: Opened) -> Opened:
    """Neither is part of the model, so a fault in them is a warning."""
    sim = root if root.tag == "sim" else root.find("sim")
    assert sim is not None
    what_if = read_what_if(root, sim, opened.network)
    warnings = [*opened.warnings, *what_if.warnings]
    try:
        figures = tuple(_figures(root, sim, what_if))
    except Unreadable as fault:
        figures = ()
        warnings.append(f"JMT's stored results are not shown, since their record {fault}")
    results = JmtResults(what_if.network, figures) if figures else None
    if what_if.varied and figures and figures[0].at is not None:
        results = JmtResults(what_if.network, figures, what_if.varied.parameter, what_if.varied.start)
    return opened._replace(network=what_if.network, warnings=tuple(warnings), stored=results)


def _measure(element: Element, asked: dict[str, Measure], nodes: set[str]) -> Measure:
    """A what-if analysis names its results anew, but always with the kind of measure last."""
    name, node, job_class = (element.get(key, "").strip() for key in ("name", "referenceStation", "referenceClass"))
    kind = asked[name].kind if name in asked else name.rpartition("_")[2]
    is_whole = kind.startswith("System ") or (node == "Network" and node not in nodes)
    return Measure(kind, "" if is_whole else node, "" if job_class == "All classes" else job_class)


def _interval(sample: Element) -> tuple[float, float] | None:
    """Where JMT has found none, the bounds are missing, infinite, or both 0 beside another mean."""
    try:
        low, mean, high = (number_of(sample.get(key, ""), key) for key in ("lowerBound", "meanValue", "upperBound"))
    except Unreadable:
        return None
    return (low, high) if low <= mean <= high else None


def _figures(root: Element, sim: Element, what_if: WhatIf) -> Iterator[Stored]:
    asked = {element.get("name", "").strip(): asked_for(element) for element in sim.findall("measure")}
    for element in root.iterfind("results/measure"):
        measure, samples = _measure(element, asked, set(what_if.network.by_id)), element.findall("sample")
        if not samples or element.get("state") == _NO_SAMPLES:
            continue
        steps: list[tuple[float | None, Element]] = [(None, samples[-1])]
        if "validity" in samples[0].attrib and what_if.kind != SEED:
            if len(samples) != len(what_if.values):
                raise Unreadable("is of a what-if analysis that the model does not have as a study.")
            steps = list(dict(zip(what_if.values, samples, strict=True)).items())
        alpha, meaning = number_of(element.get("alpha", "0.95"), "alpha"), meaning_of(measure, what_if.network)
        for at, sample in steps:
            is_precise = sample.get("validity") == "true" or element.get("state") == _SUCCESS
            caution = "" if is_precise else "JMT stopped before it reached its precision."
            try:
                value = number_of(element.get("finalValue", sample.get("meanValue", "")), "a mean")
            except Unreadable:
                # JMT writes NaN or Infinity for a measure that it has nothing to say about.
                continue
            yield Stored(measure.title, meaning, value, _interval(sample), max(alpha, 1 - alpha), caution, at)
