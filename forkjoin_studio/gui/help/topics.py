"""Where the manual explains each thing. A link is a page and the anchor of a heading, and a test follows them all."""

from typing import NamedTuple

from forkjoin_studio import model
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.values import Rule

START, GLOSSARY = "tutorial.md", "glossary.md"

PLACES = {
    "drawing": "window.md#drawing",
    "solving": "window.md#solving",
    "results": "window.md#reading-results",
    "problems": "models.md#what-can-be-solved",
    "variables": "models.md#variables",
    "play": "why-slow.md#play",
    "station rules": "models.md#rules-on-a-station",
    "group rules": "models.md#rules-on-a-group",
}

PARTS = {
    "Network": "models.md",
    **dict.fromkeys(("Source", "Station", "Divider", "Integrator", "Sink"), "models.md#nodes"),
    **dict.fromkeys(("Terminal", "Router"), "models.md#mptcp"),
    "Edge": "models.md#edges",
    "Group": "models.md#groups",
    "JobClass": "models.md#classes",
    "Note": "window.md#drawing",
}
"""By the name of the part's class."""

FIELDS = {
    **dict.fromkeys(("service", "service_by_class", "arrivals"), "models.md#distributions-and-arrivals"),
    **dict.fromkeys(("discipline", "weight_by_class"), "models.md#disciplines"),
    **dict.fromkeys(("routing", "choices", "from_count"), "models.md#routing"),
    **dict.fromkeys(("copies", "balance"), "models.md#copies"),
    **dict.fromkeys(("subset", "subset_by_class", "required_by_class"), "models.md#subsets-and-merges-by-class"),
    **dict.fromkeys(("load_dependent", "rate_under_load"), "models.md#the-rate-under-load"),
    **dict.fromkeys(("outages", "shifts"), "over-time.md#what-can-change"),
    "influences": "models.md#shared-influences",
    "measured_at": "models.md#times-measured-under-load",
    "control": "queues.md#the-controlled-queue",
    "volume": "queues.md#jobs-with-volumes",
}
"""Those that are not explained with their part or among its rules."""

TABS = {
    **dict.fromkeys(("Response time", "Nodes", "Counts"), PLACES["results"]),
    "Volume": FIELDS["volume"],
    "Parameters": "design.md#parameters",
    "Connections": PARTS["Router"],
    "What if": "design.md#what-if-studies",
    "Weights": "design.md#optimal-weights",
    "Size": "design.md#sizing",
    "Over time": "over-time.md",
    "Why slow?": "why-slow.md",
    "Matrices": "formats.md#routing-matrices",
    "Phase type": "methods.md#the-phase-type-form",
    "Placements": "methods.md#numbers-at-the-stations",
    "Embedded chain": "queues.md#the-embedded-chain",
    "JMT's results": "jmt.md",
}


class Topic(NamedTuple):
    """`summary` stands above the page. `key` is the word for the thing in the page, which is marked there."""

    link: str
    summary: str = ""
    key: str = ""


def of_part(kind: type) -> Topic:
    sentence = (kind.__doc__ or "").strip().splitlines()[0]
    title = {"JobClass": "Class", "Network": "Project"}.get(kind.__name__, kind.__name__)
    return Topic(PARTS[kind.__name__], f"{title}. {sentence}", title.lower())


def of_field(kind: type, name: str, inner: tuple[type, str] | None = None) -> Topic:
    """A field of a node, edge, group or class. `inner` is a field within it, such as the mean of a service time."""
    declared = declarations(kind)[name]
    rules = PLACES["group rules" if kind is model.Group else "station rules"]
    link = FIELDS.get(name) or (rules if declared.rule else PARTS[kind.__name__])
    told = declarations(inner[0])[inner[1]] if inner else declared
    title = told.label or told.name.replace("_", " ").strip()
    summary = f"{title[:1].upper()}{title[1:]}. {told.help}." if told.help else ""
    return Topic(link, summary, getattr(inner[0] if inner else None, "type", name.rstrip("_")))


def of_rule(rule: Rule) -> Topic:
    summary = f"{rule.title}: {'; '.join(offer.summary for offer in rule.offers)}." if rule.offers else ""
    for kind in (model.Group, model.Station):
        for name, declared in declarations(kind).items():
            if declared.rule is rule:
                topic = of_field(kind, name)
                return topic._replace(summary=summary or topic.summary)
    return Topic(FIELDS["shifts"], summary, "schedule")
