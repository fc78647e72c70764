"""The captions of nodes and edges on the canvas."""

from forkjoin_studio import model
from forkjoin_studio.model.groups import BALANCE_WORDS
from forkjoin_studio.model.kind_words import kind_words
from forkjoin_studio.model.laws import law_of, process_of
from forkjoin_studio.model.routing import BY_CHANCE
from forkjoin_studio.results.text import short_number

MOST_LETTERS = 25
"""About as many fit under a node."""


def node_caption(node: model.Node) -> str:
    if isinstance(node, model.Source) and isinstance(node.arrivals, model.Schedule):
        # Its rates are written below, as a rule is.
        return node.class_ or ""
    if isinstance(node, model.Source) and node.arrivals:
        return ", ".join(filter(None, [*_arrivals_words(node.arrivals), node.class_]))
    if isinstance(node, model.Station) and (node.service or node.service_by_class):
        buffer = "" if node.buffer is None else f", buffer {node.buffer}"
        *fuller, shortest = (text + buffer for text in _service_words(node))
        return next((text for text in fuller if len(text) <= MOST_LETTERS), shortest)
    if isinstance(node, model.Router) and node.rate:
        return f"rate {short_number(node.rate, 4)}"
    if isinstance(node, model.Integrator):
        quotas = [f"{count} {name}" for name, count in (node.required_by_class or {}).items()]
        first = node.required or (" + ".join(quotas) if len(quotas) <= 2 else "few of each class")
        return ", ".join(filter(None, [f"first {first}" if first else "", "cancels" if node.cancel else ""]))
    if isinstance(node, model.Divider) and node.subset_by_class:
        return "some, by class"
    if isinstance(node, model.Divider) and node.subset:
        sizes = [size for size, chance in enumerate(node.subset, 1) if chance]
        return f"any {sizes[0]}" + (f"…{sizes[-1]}" if len(sizes) > 1 else "")
    return ""


def _law_words(law: model.AnyDistribution) -> str:
    if isinstance(law, model.Erlang):
        return f"Erlang-{law.phases}"
    return {"hyperexponential": "hyperexp.", "empirical": "measured"}.get(law.type) or kind_words(law)


def _arrivals_words(arrivals: model.AnyArrivals) -> list[str]:
    """The rate, and the kind unless that is Poisson."""
    timed = not isinstance(arrivals, model.Renewal | model.Trace) or _has_rate(arrivals)
    rate = f"rate {process_of(arrivals).rates.sum():.4g}" if timed else ""
    law = arrivals.interval if isinstance(arrivals, model.Renewal) else arrivals
    if isinstance(law, model.MAPByMoments | model.ByMoments):
        return [rate, "correlated" if getattr(law, "lag_correlation", 0) else f"cv {law.cv:.3g}"]
    if isinstance(arrivals, model.Renewal):
        is_usual = isinstance(law, model.Exponential)
        return [rate, "" if is_usual else law.type if law.type == "deterministic" else _law_words(arrivals.interval)]
    return [rate, {"poisson": "", "poisson_by_class": "by class", "trace": "replayed"}.get(law.type, law.type.upper())]


def _service_words(station: model.Station) -> list[str]:
    """Ways to say it, from the fullest to the shortest."""
    service = station.service
    if station.service_by_class or not service:
        return ["by class"]
    if isinstance(service, model.Deterministic):
        return [f"fixed {short_number(service.value, 4)}"]
    if isinstance(service, model.ByMoments):
        return [f"mean {short_number(service.mean, 4)}, cv {service.cv:.3g}"]
    name, mean = _law_words(service), law_of(service).mean
    if isinstance(service, model.Exponential):
        figure = f"rate {1 / mean:.4g}" if service.rate or station.rate_under_load else f"mean {short_number(mean, 4)}"
        figure += ", by load" if station.rate_under_load else ""
        return [f"{name}, {figure}", f"exp., {figure}", figure]
    texts, cv = [f"{name}, mean {short_number(mean, 4)}", f"{name} {short_number(mean)}"], getattr(service, "cv", None)
    return [*(f"{text}, cv {cv:.3g}" for text in texts if cv), *texts, f"mean {short_number(mean)}"]


def _has_rate(arrivals: model.Renewal | model.Trace) -> bool:
    return any(arrivals.intervals) if isinstance(arrivals, model.Trace) else law_of(arrivals.interval).mean > 0


def servers_caption(node: model.Node) -> int | str:
    """What stands in a station's circle. With shifts, that is the fewest servers and the most."""
    if not isinstance(node, model.Station) or not node.shifts:
        return getattr(node, "servers", 1)
    fewest, most = min(node.shifts.servers), max(node.shifts.servers)
    return most if fewest == most else f"{fewest}–{most}" if most < 1000 else f"≤{most}"


def copies_caption(copies: int) -> str:
    """What follows the name of a station or group."""
    return f" × {copies:,}" if copies != 1 else ""


def _count_caption(edge: model.Edge, copied: model.Group | model.Station | None) -> str:
    """How many go down the edge together, and to which copies."""
    most = len(edge.random_count) if edge.random_count else edge.count
    count = f"1…{most}" if edge.random_count else f"{most}"
    if most == "all":
        return "to all" if copied else ""
    if not copied:
        return f"×{count}" if count != "1" else ""
    return f"to {count} of {copied.copies:,}" if most <= copied.copies else f"×{count} over {copied.copies:,}"


def _balance_caption(edge: model.Edge, copied: model.Group | model.Station | None) -> str:
    """A second line, where the balance chooses the copy and is not the usual one."""
    if not copied or copied.balance == "random" or edge.count == "all" or 1 < edge.count <= copied.copies:
        return ""
    return f"\n{BALANCE_WORDS[copied.balance]}"


def edge_caption(edge: model.Edge, start: model.Node, copied: model.Group | model.Station | None = None) -> str:
    """`copied` is the group or station among whose copies the edge chooses."""
    routing = getattr(start, "routing", "probability")
    words = [
        f"{edge.probability:.4g}" if routing in BY_CHANCE and edge.probability != 1 else "",
        f"from {edge.from_count} present" if routing == "by_count" else "",
        _count_caption(edge, copied),
        f"weight {edge.weight:.4g}" if edge.weight is not None else "",
        f"of {', '.join(edge.fragments_of)}" if edge.fragments_of else "",
        f"[{', '.join(edge.classes)}]" if edge.classes else "",
        f"{edge.rate:.4g}" if edge.rate else "",
        f"→ {edge.becomes}" if edge.becomes else "",
    ]
    return " ".join(filter(None, words)) + _balance_caption(edge, copied)
