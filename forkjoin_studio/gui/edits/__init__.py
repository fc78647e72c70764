"""Edits as functions from one network to the next. Each keeps the references between parts valid."""

from forkjoin_studio.gui.edits.building import add_fan_out, add_node, add_note, connect, insert
from forkjoin_studio.gui.edits.classes import add_class, change_class, open_classes, with_classes
from forkjoin_studio.gui.edits.connections import add_connection, add_paths, change_connection, remove_path
from forkjoin_studio.gui.edits.copying import drop_to_vacancy, duplicate, extract, paste
from forkjoin_studio.gui.edits.groups import collapse, gates, group, put_in, ungroup
from forkjoin_studio.gui.edits.influences import add_influence, rename_influences
from forkjoin_studio.gui.edits.pairing import paired, without_spares
from forkjoin_studio.gui.edits.parts import aligned, change_edge, change_group, change_node, change_note, delete, rename
from forkjoin_studio.gui.edits.rules import (
    OFFERS,
    add_fallback_station,
    add_rule,
    can_take,
    fallbacks_for,
    first_spike,
    is_for_groups,
    remove_rule,
    subjects,
    with_fallbacks,
)
from forkjoin_studio.gui.edits.spreading import follow_copies
from forkjoin_studio.gui.edits.timetables import SPIKE
from forkjoin_studio.model.bends import bend, straighten
from forkjoin_studio.model.layout import laid_out, make_room, move
from forkjoin_studio.model.outline import Point

__all__ = [
    "OFFERS",
    "SPIKE",
    "Point",
    "add_class",
    "add_connection",
    "add_fallback_station",
    "add_fan_out",
    "add_influence",
    "add_node",
    "add_note",
    "add_paths",
    "add_rule",
    "aligned",
    "bend",
    "can_take",
    "change_class",
    "change_connection",
    "change_edge",
    "change_group",
    "change_node",
    "change_note",
    "collapse",
    "connect",
    "delete",
    "drop_to_vacancy",
    "duplicate",
    "extract",
    "fallbacks_for",
    "first_spike",
    "follow_copies",
    "gates",
    "group",
    "insert",
    "is_for_groups",
    "laid_out",
    "make_room",
    "move",
    "open_classes",
    "paired",
    "paste",
    "put_in",
    "remove_path",
    "remove_rule",
    "rename",
    "rename_influences",
    "straighten",
    "subjects",
    "ungroup",
    "with_classes",
    "with_fallbacks",
    "without_spares",
]
