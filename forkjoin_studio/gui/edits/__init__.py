"""Edits as functions from one network to the next. Each keeps the references between parts valid."""

from forkjoin_studio.gui.edits.building import add_fan_out, add_node, add_note, connect, insert
from forkjoin_studio.gui.edits.classes import add_class, change_class
from forkjoin_studio.gui.edits.connections import add_connection, add_paths, change_connection, remove_path
from forkjoin_studio.gui.edits.copying import extract, paste
from forkjoin_studio.gui.edits.groups import collapse, gates, group, put_in, ungroup
from forkjoin_studio.gui.edits.parts import aligned, change_edge, change_group, change_node, change_note, delete, rename
from forkjoin_studio.gui.edits.spreading import follow_copies
from forkjoin_studio.model.layout import laid_out, make_room, move
from forkjoin_studio.model.outline import Point

__all__ = [
    "Point",
    "add_class",
    "add_connection",
    "add_fan_out",
    "add_node",
    "add_note",
    "add_paths",
    "aligned",
    "change_class",
    "change_connection",
    "change_edge",
    "change_group",
    "change_node",
    "change_note",
    "collapse",
    "connect",
    "delete",
    "extract",
    "follow_copies",
    "gates",
    "group",
    "insert",
    "laid_out",
    "make_room",
    "move",
    "paste",
    "put_in",
    "remove_path",
    "rename",
    "ungroup",
]
