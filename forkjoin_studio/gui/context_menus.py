"""The right-click menus of the canvas and the plots, which are made of the commands that apply."""

from collections.abc import Mapping

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QWidget

from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.addable import RULES
from forkjoin_studio.gui.canvas.canvas import Canvas
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit.widgets import offer_menu

_CLIPBOARD = "cut copy duplicate delete"
_ALIGN = "align_row align_column space_across space_down"
_GROUPS = "move_in move_out separate combine"
MENUS = {
    "canvas": ("add paste select_all", "lay_out fit", "copy_diagram export_diagram", "explain"),
    "node": ("inspect rename connect rules", _CLIPBOARD, f"group {_GROUPS}", _ALIGN, "explain"),
    "group": ("inspect rename connect rules", f"collapse ungroup group {_GROUPS}", _CLIPBOARD, _ALIGN, "explain"),
    "edge": ("inspect insert straighten", "delete", "explain"),
    "note": ("inspect", _CLIPBOARD, "explain"),
}
"""The ids of the commands, section by section."""

PLOT_MENU = ("copy_plot", "export_plot", "export_data", "export_report")


def offer_plot_menu(plot: QWidget, commands: Mapping[str, QAction]) -> None:
    offer_menu(plot, lambda menu: menu.addActions([commands[id_] for id_ in PLOT_MENU]))


def _subject(chosen: Selection) -> str:
    kinds = {"group": chosen.groups, "node": chosen.nodes, "edge": chosen.edges, "note": chosen.notes}
    return next((kind for kind, parts in kinds.items() if parts), "canvas")


def show_menu(canvas: Canvas, commands: Mapping[str, QAction], point: QPoint) -> None:
    """At that point of the viewport."""
    document, menu = canvas.drawing.document, QMenu(canvas)
    for section in MENUS[_subject(document.selection)]:
        for id_ in section.split():
            if id_ == "rules":
                names = document.selection.names
                kinds = [kind for kind, offer in RULES.items() if edits.subjects(document.network, names, offer)]
                if kinds:
                    menu.addMenu("Add a rul&e").addActions([commands[f"rule_{kind}"] for kind in kinds])
            elif commands[id_].isEnabled():
                menu.addAction(commands[id_])
        menu.addSeparator()

    def forget_place() -> None:
        canvas.editor.menu_place = None

    # A menu hides before its command runs.
    menu.aboutToHide.connect(lambda: QTimer.singleShot(0, canvas, forget_place))
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    canvas.editor.menu_place = canvas.mapToScene(point)
    menu.popup(canvas.viewport().mapToGlobal(point))
