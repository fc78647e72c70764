"""GraphML as an MPTCP topology: terminals, routers and channels, to which the user adds connections."""

import math
from collections import Counter
from xml.etree.ElementTree import Element

from forkjoin_studio import model
from forkjoin_studio.errors import listing
from forkjoin_studio.formats.files import Opened, refuse
from forkjoin_studio.model.network import fresh_name
from forkjoin_studio.model.part import from_data

RATES = ("rate", "capacity", "bandwidth", "linkspeedraw")
ENDPOINTS = ("terminal", "host", "client", "server", "endpoint")
MAP_WIDTH = 140
"""Positions on a map are spread to this many pixels, times the square root of the number of nodes."""


def _attributes(root: Element, tag: str) -> list[tuple[Element, dict[str, str]]]:
    """Each element with its data, by their names in lower case."""
    keys = [key for key in root.iter("key") if key.get("for", "all") in (tag, "all")]
    names = {key.get("id"): key.get("attr.name", key.get("id", "")).lower() for key in keys}
    defaults = {names[key.get("id")]: text.strip() for key in keys if (text := key.findtext("default"))}
    found = []
    for element in root.iter(tag):
        data = defaults | {
            names.get(d.get("key"), ""): d.text.strip() for d in element.findall("data") if d.text and d.text.strip()
        }
        # yEd keeps a node's name and position in its graphics.
        for label in element.iterfind("data/*/NodeLabel"):
            data.setdefault("label", (label.text or "").strip())
        for geometry in element.iterfind("data/*/Geometry"):
            data = geometry.attrib | data
        found.append((element, data))
    return found


def _number(data: dict[str, str], names: tuple[str, ...], where: str) -> float | None:
    for name in (name for name in names if name in data):
        try:
            if math.isfinite(
                value := float(data[name].replace(",", ".") if data[name].startswith("0,") else data[name])
            ):
                return value
        except ValueError:
            pass
        refuse(f"{where} has the {name} '{data[name][:30]}', which is not a number.")
    return None


def _positions(nodes: dict[str, dict[str, str]]) -> dict[str, tuple[float, float]]:
    """The nodes' positions on the canvas, or none unless the file gives one for most nodes."""
    for across, down, sign in (("x", "y", 1), ("longitude", "latitude", -1)):
        pairs = {
            name: [_number(data, (key,), f"Node '{name}'") for key in (across, down)] for name, data in nodes.items()
        }
        positions = {name: (x, sign * y) for name, (x, y) in pairs.items() if x is not None and y is not None}
        if 2 * len(positions) > len(nodes):
            span = max(max(side) - min(side) for side in zip(*positions.values(), strict=True))
            scale = max(MAP_WIDTH * math.sqrt(len(nodes)) / span, sign) if span > 1e-9 else 1
            return {name: (round(x * scale), round(y * scale)) for name, (x, y) in positions.items()}
    return {}


def read(root: Element) -> Opened:
    graphs = list(root.iter("graph"))
    if len(graphs) != 1 or next(root.iter("hyperedge"), None) is not None:
        refuse("A topology is one graph, without nested graphs or hyperedges.")
    names: dict[str | None, str] = {}
    nodes: dict[str, dict[str, str]] = {}
    for element, data in _attributes(root, "node"):
        if element.get("id") in names or not element.get("id"):
            refuse(f"Each node needs an id of its own, and '{element.get('id', '')}' is not that.")
        name = names[element.get("id")] = fresh_name(
            nodes, " ".join((data.get("label") or data.get("name") or str(element.get("id"))).split())
        )
        nodes[name] = data
    channels: dict[tuple[str, str], float | None] = {}
    warnings = []
    for element, data in _attributes(root, "edge"):
        if missing := [end for end in (element.get("source"), element.get("target")) if end not in names]:
            refuse(f"An edge names the node '{missing[0]}', which is not in the file.")
        start, end = names[element.get("source")], names[element.get("target")]
        rate = _number(data, RATES, f"The edge from '{start}' to '{end}'")
        directed = element.get("directed", "true" if graphs[0].get("edgedefault") == "directed" else "false") == "true"
        if start == end or (start, end) in channels:
            warnings.append(
                f"A loop at '{start}' is left out."
                if start == end
                else f"The links from '{start}' to '{end}' become one, with their rates added."
            )
        for ends in [(start, end), (end, start)][: 0 if start == end else 1 if directed else 2]:
            before = channels.get(ends, 0.0)
            channels[ends] = None if rate is None or before is None else before + rate
    kinds = {
        name: (data.get("kind") or data.get("type") or data.get("role") or "").lower() for name, data in nodes.items()
    }
    terminals = [name for name, kind in kinds.items() if kind in ENDPOINTS]
    if not terminals:
        neighbours = Counter(name for link in {frozenset(ends) for ends in channels} for name in link)
        terminals = [name for name in nodes if neighbours[name] == 1 and kinds[name] != "router"]
        warnings.append(
            "The file marks no terminal, so those with one neighbour are taken as such: "
            f"{listing(terminals) or 'none'}."
        )
    positions, parts = _positions(nodes), []
    for name, data in nodes.items():
        own = (
            {"kind": "terminal"}
            if name in terminals
            else {"kind": "router", "rate": _number(data, RATES, f"Node '{name}'")}
        )
        parts.append({"id": name, **own, "position": positions.get(name)})
    edges = [{"from": start, "to": end, "rate": rate} for (start, end), rate in channels.items()]
    return Opened(from_data(model.Network, {"nodes": parts, "edges": edges}), tuple(warnings))
