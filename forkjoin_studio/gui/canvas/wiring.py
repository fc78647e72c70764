"""Tells the router what is on the canvas, and gives the edges' items their routes and the places of their labels."""

from collections.abc import Collection, Mapping

from forkjoin_studio.gui.canvas.curves import plain_point, plain_rect
from forkjoin_studio.gui.canvas.edges import Arrow, EdgeItem
from forkjoin_studio.gui.canvas.fallbacks import FallbackItem
from forkjoin_studio.gui.canvas.groups import FrameItem
from forkjoin_studio.gui.canvas.items import Block, NodeItem
from forkjoin_studio.gui.canvas.routing.router import Router
from forkjoin_studio.gui.canvas.routing.ways import Link
from forkjoin_studio.model import Network
from forkjoin_studio.model.nodes import in_mptcp

MOST_ROUTED = 2000
"""In a drawing with more nodes and groups in sight, edges do not look for a way round them."""


def _groups(network: Network, *names: str) -> frozenset[str]:
    return frozenset(group.id for name in names for group in network.groups_round(name))


def edge_link(network: Network, item: EdgeItem, start: Block, end: Block) -> Link:
    is_channel = all(isinstance(block, NodeItem) and in_mptcp(block.node) for block in (start, end))
    first, last = (start.pos(), end.pos()) if is_channel else (start.outlet, end.inlet)
    owners = start.name, end.name
    groups = _groups(network, *owners)
    return Link(plain_point(first), plain_point(last), owners, groups, item.edge_id.twin, item.bends, is_channel)


def fallback_link(network: Network, item: FallbackItem) -> Link:
    start, owners = item.start, (item.start.name, item.end.name)
    # Below a collapsed group the edge begins after the text.
    box = plain_rect(start.room if isinstance(start, Block) else start.box.translated(start.pos()))
    return Link(box.centre, plain_point(item.end.inlet), owners, _groups(network, *owners) | {start.name}, leaves=box)


class Wiring:
    def __init__(self) -> None:
        self._router: Router[Arrow] = Router()

    def show_obstacles(self, items: Mapping[str, Block | FrameItem], moved: Collection[str] | None) -> None:
        """`items` are all that are in sight, of which only the `moved` ones are looked at if any are named."""
        items = items if len(items) <= MOST_ROUTED else {}
        for name in self._router.owners.keys() - items.keys() if moved is None else ():
            self._router.set_obstacles(name, ())
        for name in items if moved is None else (name for name in moved if name in items):
            self._router.set_obstacles(name, items[name].obstacles())

    def show_links(self, links: Mapping[Arrow, Link], *, in_a_drag: bool) -> None:
        """In a drag, `links` are those that it moves. Otherwise they are all that are in sight."""
        router = self._router
        for gone in () if in_a_drag else router.links.keys() - links.keys():
            router.drop_link(gone)
        for item, link in links.items():
            router.set_link(item, link)
            router.set_label(item, item.label)
        for changed in router.settle(in_a_drag=in_a_drag):
            changed.show_route(router.routes[changed], router.places.get(changed))
