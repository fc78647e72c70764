"""What each of JSIM's measures is in our figures. Measures go by name, since their numbers differ between versions."""

from operator import mul, truediv
from typing import NamedTuple
from xml.etree.ElementTree import Element

from forkjoin_studio import model
from forkjoin_studio.formats.jmt.capacities import UNINTERRUPTED
from forkjoin_studio.studies.jmt_results import Meaning

_COUNTS = ("number of customers", "queue length", "customer number")
_UNKNOWN = Meaning(why_not="We have no such figure.")


class Measure(NamedTuple):
    """`node` is empty for the whole system, and `job_class` for all classes."""

    kind: str
    node: str
    job_class: str

    @property
    def title(self) -> str:
        whose = ", ".join(filter(None, [self.node, self.job_class and f"class {self.job_class}"]))
        return f"{whose}: {self.kind}" if whose else self.kind


def asked_for(element: Element) -> Measure:
    """From a measure of the model."""
    kind, node, job_class = (element.get(key, "").strip() for key in ("type", "referenceNode", "referenceUserClass"))
    return Measure(kind, node, job_class)


def meaning_of(measure: Measure, network: model.Network) -> Meaning:
    kind, part = measure.kind.lower(), network.by_id.get(measure.node)
    if measure.job_class and all(own.id != measure.job_class for own in network.classes):
        return _UNKNOWN
    if not measure.node:
        return _of_system(kind.removeprefix("system "), measure.job_class, network)
    if isinstance(part, model.Station):
        return _of_station(kind, part, measure.job_class, network)
    if measure.job_class and len(network.classes) > 1:
        return Meaning(why_not="We give figures by class only for stations and the whole system.")
    if measure.node in network.groups_by_id:
        return _of_region(kind, measure.node, network)
    own = f"nodes/{measure.node}/"
    if isinstance(part, model.Divider) and kind == "fork join response time":
        return Meaning((own + "mean_response_time",))
    if isinstance(part, model.Divider) and kind == "fork join number of customers":
        return Meaning((own + "throughput", own + "mean_response_time"), mul)
    if isinstance(part, model.Source | model.Sink) and kind in ("throughput", "throughput per sink"):
        return Meaning((own + "throughput",))
    is_only_end = [node for node in network.nodes if isinstance(node, model.Sink)] == [part]
    if kind == "response time per sink" and is_only_end and not any(own.population for own in network.classes):
        return Meaning(("response_time/mean",))
    return _UNKNOWN


def _switches(network: model.Network) -> bool:
    return any(edge.becomes for edge in network.edges)


def _of_system(kind: str, job_class: str, network: model.Network) -> Meaning:
    """A closed class's response time is that of a whole cycle, with the reference station, in JMT as here."""
    own = f"classes/{job_class}/" if job_class and len(network.classes) > 1 else ""
    if own and any(edge.becomes and network.by_id[edge.from_].kind != "divider" for edge in network.edges):
        # JMT counts a job under the class in which it ends.
        own = f"final_{own}"
        is_closed = any(other.population for other in network.classes)
        if is_closed or kind not in ("response time", "throughput", "power"):
            return Meaning(why_not="JMT divides jobs that switch class among the classes in its own way.")
    rate, time = own + "throughput", own + "response_time/mean"
    if kind in _COUNTS:
        if any(isinstance(node, model.Divider) for node in network.nodes) or _can_lose(network):
            return Meaning(why_not="JMT counts fragments and dropped jobs in its own way.")
        return Meaning((rate, time), mul)
    return {
        "response time": Meaning((time,)),
        "throughput": Meaning((rate,)),
        "power": Meaning((rate, time), truediv),
        "drop rate": Meaning((rate, own + "loss_probability"), _drop_rate),
    }.get(kind, _UNKNOWN)


def _drop_rate(throughput: float, loss: float) -> float:
    return throughput * loss / (1 - loss)


def _arrival_rate(throughput: float, loss: float) -> float:
    return throughput / (1 - loss)


def _can_lose(network: model.Network) -> bool:
    stations = (node for node in network.nodes if isinstance(node, model.Station))
    overflows = any(own.patience or (own.buffer is not None and own.when_full != "block") for own in stations)
    return overflows or any(group.buffer is not None for group in network.groups)


def _residence(count: str, job_class: str, network: model.Network) -> Meaning:
    """The time that one job, or one cycle, spends there over all its visits."""
    if _can_lose(network) or _switches(network):
        return Meaning(why_not="JMT's visits to a job depend on how it counts those that are lost or switch class.")
    return Meaning((count, f"classes/{job_class}/throughput" if job_class else "throughput"), truediv)


def capacity_group(network: model.Network, node: str) -> model.Group | None:
    """The group that stands for a node's capacity, where the import needed one."""
    return next((group for group in network.groups_round(node) if group.id.startswith(f"{node} (capacity)")), None)


def is_blockable(name: str, network: model.Network) -> bool:
    ends = (network.by_id[edge.to] for edge in network.edges if edge.from_ == name)
    return any(isinstance(end, model.Station) and end.when_full == "block" for end in ends)


def _meets_blocking(station: model.Station, network: model.Network) -> bool:
    return station.when_full == "block" or is_blockable(station.id, network)


def _of_station(kind: str, station: model.Station, job_class: str, network: model.Network) -> Meaning:
    """JMT's utilization is that of one server, as ours is, but at a delay it is the mean number present."""
    by_class = job_class if len(network.classes) > 1 else ""
    own = f"nodes/{station.id}/" + (f"classes/{by_class}/" if by_class else "")
    is_count = kind in _COUNTS or (kind == "utilization" and station.servers == "infinite")
    if (is_count or kind.endswith(" time")) and _meets_blocking(station, network):
        return Meaning(why_not="JMT counts a blocked job at the full station, and we at the one that it has left.")
    if kind in ("drop rate", "arrival rate") and (group := capacity_group(network, station.id)):
        return _UNKNOWN if by_class else _of_region(kind, group.id, network)
    if kind == "arrival rate" and network.groups_round(station.id):
        return Meaning(why_not="JMT may count an arrival twice at the entrance of a region.")
    if is_count:
        return Meaning((own + "mean_count",))
    if kind == "residence time":
        return _residence(own + "mean_count", by_class, network)
    if kind == "queue time" and station.discipline not in (*UNINTERRUPTED, "ps"):
        return Meaning(why_not="JMT's queue time may include waits after service has begun.")
    rates = (own + "throughput", own + "loss_probability")
    return {
        "response time": Meaning((own + "mean_response_time",)),
        "queue time": Meaning((own + ("mean_waiting_time" if by_class else "waiting_time/mean"),)),
        "utilization": Meaning((own + "utilization",)),
        "throughput": Meaning((own + "throughput",)),
        "drop rate": Meaning(rates, _drop_rate),
        "arrival rate": Meaning(rates, _arrival_rate),
    }.get(kind, _UNKNOWN)


def _of_region(kind: str, group: str, network: model.Network) -> Meaning:
    """JMT's times in a region leave out the wait to enter it."""
    count, rate = f"groups/{group}/mean_count", f"groups/{group}/throughput"
    if kind in _COUNTS:
        return Meaning((count,))
    return {
        "throughput": Meaning((rate,)),
        "response time": Meaning((count, rate), truediv),
        "residence time": _residence(count, "", network),
        "queue time": Meaning((f"groups/{group}/waiting_time/mean",)),
        "drop rate": Meaning((rate, f"groups/{group}/failure_probability"), _drop_rate),
        "arrival rate": Meaning((rate, f"groups/{group}/failure_probability"), _arrival_rate),
    }.get(kind, _UNKNOWN)
