"""The commands that add a rule, to the selection or to what is under the pointer. Each is one step of undo."""

from collections.abc import Callable, Collection
from functools import partial

from PySide6.QtCore import QPointF

from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.items import Block
from forkjoin_studio.gui.canvas.popups import Choices, matching
from forkjoin_studio.gui.canvas.view import View
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model import Network
from forkjoin_studio.model.groups import FALLBACK
from forkjoin_studio.model.values import Offer

NEW_STATION = "A new station"

NewStation = Callable[[], Network]
"""Gives the network with a new last station, for a rule that has nothing else to go on."""


class Rules:
    def __init__(self, view: View) -> None:
        self._view, self._document = view, view.drawing.document

    def at(self, place: QPointF) -> Collection[str]:
        """What a rule that is dropped there is meant for. Something that is selected stands for the selection."""
        block, chosen = self._view.item_at(self._view.mapFromScene(place), Block), self._document.selection.names
        name = block.name if block else self._view.drawing.group_at(place)
        return () if name is None else chosen if name in chosen else [name]

    def add(self, offer: Offer, names: Collection[str], new_station: NewStation, *, ask: bool = True) -> None:
        """If none of these can take the rule, it goes on a new station, or with `ask` on what the user picks."""
        network = self._document.network
        if edits.subjects(network, names, offer):
            self._put(offer, network, names)
            return

        def on_new_station() -> None:
            built = new_station()
            self._put(offer, built, [built.nodes[-1].id])

        nodes = edits.subjects(network, network.by_id, offer) if ask else []
        if not nodes:
            on_new_station()
            return
        groups = network.groups_by_id if edits.is_for_groups(offer) else ()
        others = [name for name in (*nodes, *groups) if name in groups or network.by_id[name].kind != "integrator"]
        choices: Choices = {name: partial(self._put, offer, network, [name]) for name in others}
        new = "A new source" if offer is edits.SPIKE else NEW_STATION
        self._view.pick(f"{offer.action} to…", partial(matching, {**choices, new: on_new_station}))

    def _put(self, offer: Offer, network: Network, names: Collection[str]) -> None:
        network, owners = edits.add_rule(network, names, offer)
        if edits.OFFERS[offer] is not FALLBACK:
            self._show(offer, network, owners)
            return

        def fall_back(node: str | None) -> None:
            name = owners[0]
            changed = edits.with_fallbacks(network, {name: node}) if node else edits.add_fallback_station(network, name)
            self._show(offer, changed, owners)

        choices: Choices = {node: partial(fall_back, node) for node in edits.fallbacks_for(network, owners[0])}
        self._view.pick("Failed calls go to…", partial(matching, {NEW_STATION: partial(fall_back, None), **choices}))

    def _show(self, offer: Offer, network: Network, owners: Collection[str]) -> None:
        selection = Selection.named(network, owners)
        self._document.edit(offer.action, network, selection)
        # Where they had the rule already there was no edit, and the inspector shows it.
        self._document.select(selection)
        self._view.keep_in_sight()
