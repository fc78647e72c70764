"""Edits as functions from one network to the next. Each keeps the references between parts valid."""

from forkjoin_studio.gui.edits.building import add_fan_out, add_node, add_note, connect, insert
from forkjoin_studio.gui.edits.classes import add_class, change_class
from forkjoin_studio.gui.edits.connections import add_connection, add_paths, change_connection, remove_path
from forkjoin_studio.gui.edits.copying import extract, paste
from forkjoin_studio.gui.edits.parts import aligned, change_edge, change_node, change_note, delete
from forkjoin_studio.model.layout import Point, laid_out, move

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
    "change_node",
    "change_note",
    "connect",
    "delete",
    "extract",
    "insert",
    "laid_out",
    "move",
    "paste",
    "remove_path",
]
