"""The menus and the toolbar. Every command is in a menu, so the keyboard reaches them all."""

from collections.abc import Callable
from functools import partial
from typing import cast

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QMenu, QToolButton, QWidget

from forkjoin_studio.compiler.expansion.mptcp import is_mptcp
from forkjoin_studio.formats.writing import MATRICES
from forkjoin_studio.gui import settings
from forkjoin_studio.gui.canvas.addable import RULES
from forkjoin_studio.gui.context_menus import offer_plot_menu, show_menu
from forkjoin_studio.gui.dialogs.settings_dialog import edit_settings
from forkjoin_studio.gui.help.keys import keys_page
from forkjoin_studio.gui.help.manual import KEYS, Manual
from forkjoin_studio.gui.help.subject import topic_for
from forkjoin_studio.gui.help.topics import GLOSSARY, START, Topic
from forkjoin_studio.gui.plots.figure import Figure
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit import icons, theme, widgets
from forkjoin_studio.gui.workspace import Workspace

Key = QKeySequence.StandardKey
Slot = Callable[[], object]


class Commands(dict[str, QAction]):
    """The actions by their ids, which the user never sees. The slots are for the commands that reach other windows."""

    def __init__(self, workspace: Workspace, *, new_window: Slot, show_equivalent: Slot, switch_theme: Slot) -> None:
        super().__init__()
        self._workspace = workspace
        self._conditions: list[tuple[QAction, Callable[[], object]]] = []
        self._menus: list[QMenu] = []
        self.manual: Manual | None = None
        """It is made when it is first asked for."""

        def add_menu(title: str) -> QMenu:
            self._menus.append(workspace.menuBar().addMenu(title))
            return self._menus[-1]

        self._file(add_menu("&File"), new_window)
        self._edit(add_menu("&Edit"))
        self._arrange(add_menu("&Arrange"))
        self._group(add_menu("&Group"))
        self._view(add_menu("&View"), show_equivalent, switch_theme)
        self._solve(add_menu("&Solve"))
        self._play(add_menu("&Play"))
        self._help(add_menu("&Help"))
        workspace.canvas.menu_asked.connect(partial(show_menu, workspace.canvas, self))
        for panel in workspace.dock.with_own_plot:
            for plot in panel.findChildren(Figure):
                offer_plot_menu(plot, self)
        workspace.help_asked.connect(self._explain_over)
        self._fill_toolbar()
        self._set_icons()
        workspace.set_live(self["live"].isChecked())
        workspace.state_changed.connect(self.refresh)
        self.refresh()

    def _add(
        self, menu: QMenu, id_: str, text: str, slot: Slot, *keys: Key | str, when: Callable[[], object] | None = None
    ) -> QAction:
        """With `when`, the action is enabled only while that returns something true."""
        action = self[id_] = menu.addAction(text)
        action.setShortcuts(
            [s for k in keys for s in ([QKeySequence(k)] if isinstance(k, str) else QKeySequence.keyBindings(k))]
        )
        name, shortcut = text.replace("&", "").rstrip("…"), action.shortcut()
        action.setToolTip(f"{name} ({shortcut.toString(QKeySequence.SequenceFormat.NativeText)})" if keys else name)
        action.setIconVisibleInMenu(False)
        action.triggered.connect(lambda: slot())
        if when:
            self._conditions.append((action, when))
        return action

    def _add_setting(self, menu: QMenu, id_: str, text: str, slot: Slot, *keys: str, default: bool) -> QAction:
        """A checkable action whose state the settings remember under its id."""
        action = self._add(menu, id_, text, lambda: None, *keys)
        action.setCheckable(True)
        action.setChecked(settings.is_on(id_, default))
        action.toggled.connect(lambda on: settings.stored().setValue(id_, on))
        action.toggled.connect(lambda: slot())
        return action

    @property
    def _selection(self) -> Selection:
        return self._workspace.document.selection

    def _has_nodes(self) -> bool:
        return bool(self._workspace.document.network.nodes)

    def _file(self, menu: QMenu, new_window: Slot) -> None:
        workspace, add = self._workspace, partial(self._add, menu)
        projects, exporting = workspace.projects, workspace.exporting
        add("new", "&New", projects.new, Key.New)
        add("new_window", "New &window", new_window, "Ctrl+Shift+N")
        add("open", "&Open…", projects.open, Key.Open)
        self.recent = menu.addMenu("Open &recent")
        menu.aboutToShow.connect(self.list_files)
        add("examples", "&Examples…", workspace.show_gallery, "Ctrl+E")
        add("import_traces", "&Import traces…", projects.choose_traces)
        add("import_folder", "Import a &folder of traces…", partial(projects.choose_traces, folder=True))
        add("save", "&Save", projects.save, Key.Save)
        add("save_as", "Save &as…", projects.save_as, "Ctrl+Shift+S")
        menu.addSeparator()
        add("export_plot", "Export &plot…", exporting.plot, "Ctrl+Shift+E")
        add("export_data", "Export plot da&ta…", exporting.data)
        add("export_table", "Export ta&ble…", exporting.table)
        add("export_diagram", "Export &diagram…", exporting.diagram, when=self._has_nodes)
        add("export_jmt", "Export for &JMT…", partial(exporting.model, {".jsimg": "JMT model"}))
        add("export_matrices", "Export routing &matrices…", partial(exporting.model, MATRICES))
        add("export_log", "Export &log of visits…", workspace.visit_log.export, when=self._has_nodes)
        add("export_report", "Export &HTML report…", exporting.report)
        menu.addSeparator()
        add("settings", "Settin&gs…", partial(edit_settings, workspace), "Ctrl+,")
        add("close", "&Close window", workspace.close, Key.Close)
        add("quit", "&Quit", QApplication.closeAllWindows, "Ctrl+Q")

    def _edit(self, menu: QMenu) -> None:
        workspace, add = self._workspace, partial(self._add, menu)
        editor, history = workspace.canvas.editor, workspace.document.history

        def can_rename() -> bool:
            return len(self._selection) == 1 and not self._selection.edges

        def can_copy() -> bool:
            return bool(self._selection.names or self._selection.notes)

        add("undo", "&Undo", history.undo, Key.Undo, when=history.canUndo)
        add("redo", "&Redo", history.redo, Key.Redo, when=history.canRedo)
        menu.addSeparator()
        add("add", "&Add…", editor.quick_add, "Ctrl+K")
        add("insert", "Insert a node in the ed&ge…", editor.quick_add, when=editor.open_edge)
        rules = menu.addMenu("Add a rul&e")
        for kind, offer in RULES.items():
            self._add(rules, f"rule_{kind}", offer.action, partial(editor.add_rule, offer))
        add("add_variable", "Add a &variable", workspace.add_variable)
        add("connect", "Connect &to…", editor.connect_to, "Ctrl+L", when=lambda: len(self._selection.names) == 1)
        add("go_to", "&Go to…", editor.find, Key.Find)
        add("inspect", "Edit in the &inspector", workspace.inspector.take_focus, "Ctrl+I")
        menu.addSeparator()
        # These act on the drawing only while it has the focus. Elsewhere the same keys belong to tables and fields.
        for action in (
            add("rename", "Re&name", editor.rename, "F2", when=can_rename),
            add("cut", "Cu&t", editor.cut, Key.Cut, when=can_copy),
            add("copy", "&Copy", editor.copy, Key.Copy, when=can_copy),
            add("paste", "&Paste", editor.paste, Key.Paste),
            add("delete", "&Delete", editor.delete, "Del", "Backspace", when=lambda: self._selection),
            add("select_all", "&Select all", editor.select_all, Key.SelectAll),
        ):
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            workspace.canvas.addAction(action)
        add("duplicate", "Dup&licate", editor.duplicate, "Ctrl+D", when=can_copy)
        menu.addSeparator()
        add("copy_plot", "Copy pl&ot", workspace.exporting.copy_plot, "Ctrl+Shift+C")
        add("copy_diagram", "Copy diagra&m", workspace.exporting.copy_diagram, "Ctrl+Alt+C", when=self._has_nodes)

    def _arrange(self, menu: QMenu) -> None:
        editor = self._workspace.canvas.editor
        self._add(menu, "lay_out", "&Lay out", editor.lay_out, "Ctrl+Shift+L", when=self._has_nodes)
        self._add(menu, "straighten", "S&traighten the edge", editor.straighten, when=editor.bent_edges)
        add = partial(self._add, menu, when=lambda: len(self._selection.names) > 1)
        add("align_row", "Align in a &row", partial(editor.align, 1), "Ctrl+Shift+H")
        add("align_column", "Align in a &column", partial(editor.align, 0), "Ctrl+Shift+V")
        add("space_across", "Space evenly &across", partial(editor.align, 0, evenly=True))
        add("space_down", "Space evenly &down", partial(editor.align, 1, evenly=True))
        self._add_setting(menu, "snap", "&Snap to the grid", self.refresh, default=True)

    def _group(self, menu: QMenu) -> None:
        grouping, add = self._workspace.canvas.grouping, partial(self._add, menu)
        add("group", "&Group", grouping.group, "Ctrl+G", when=lambda: self._selection.names)
        add("ungroup", "&Ungroup", grouping.ungroup, "Ctrl+Shift+G", when=grouping.groups_meant)
        add("collapse", "Collapse or &expand", grouping.toggle, "Ctrl+T", when=grouping.groups_meant)
        add("move_in", "Move &into a group…", grouping.move_in, "Ctrl+Shift+I", when=grouping.destinations)
        add("move_out", "Move &out of the group", grouping.move_out, "Ctrl+Shift+O", when=grouping.can_move_out)
        menu.addSeparator()
        add("separate", "&Separate the copies", grouping.separate, when=grouping.copied)
        add("combine", "&Combine into copies", grouping.combine, when=grouping.can_combine)

    def _view(self, menu: QMenu, show_equivalent: Slot, switch_theme: Slot) -> None:
        workspace, canvas, add = self._workspace, self._workspace.canvas, partial(self._add, menu)
        add("zoom_in", "Zoom &in", lambda: canvas.zoom(1.25), "Ctrl++", "Ctrl+=")
        add("zoom_out", "Zoom &out", lambda: canvas.zoom(0.8), "Ctrl+-")
        add("fit", "&Fit", canvas.fit, "Ctrl+0")
        add("canvas", "&Canvas", workspace.show_canvas, "Ctrl+1")
        tab_menu = menu.addMenu("&Tab")
        for index, (title, panel) in enumerate(workspace.dock.panels.items()):
            keys, show = [f"Ctrl+{index + 2}"] if index < 8 else [], partial(workspace.show_tab, panel)
            self._add(tab_menu, f"tab_{index}", title, show, *keys, when=partial(workspace.dock.offers, panel))
        add(
            "equivalent",
            "&Equivalent fork-join network",
            show_equivalent,
            when=lambda: is_mptcp(workspace.document.network),
        )
        menu.addSeparator()
        is_dark = settings.chosen_theme() is theme.DARK
        self._add_setting(menu, "dark", "&Dark", switch_theme, "Ctrl+Shift+D", default=is_dark)
        menu.addActions([dock.toggleViewAction() for dock in workspace.docks])

    def _solve(self, menu: QMenu) -> None:
        workspace, add = self._workspace, partial(self._add, menu)
        add("solve", "&Solve", workspace.solve, "F5", "Ctrl+Return")
        compare = add("compare", "&Compare", workspace.compare, "F6")
        compare.setToolTip("Run every method that applies beside a simulation (F6)")
        add("replicate", "&Replicate", workspace.replicate)
        add("cancel", "C&ancel", workspace.cancel, "Shift+F5", when=lambda: workspace.is_busy)
        live = self._add_setting(menu, "live", "Li&ve", lambda: workspace.set_live(live.isChecked()), default=True)
        live.setToolTip("Solve again after every edit")
        menu.addSeparator()
        add("pin", "&Pin or unpin the baseline", workspace.pin, "Ctrl+B")
        measured = add("measured", "&Measured times…", workspace.overlay, "Ctrl+M")
        measured.setCheckable(True)
        measured.triggered.connect(self.refresh)
        add("clear_results", "C&lear results", workspace.clear_results)

    def _play(self, menu: QMenu) -> None:
        player, add = self._workspace.player, partial(self._add, menu)
        play = add("play", "&Play or pause", self._workspace.play, "F7", when=self._has_nodes)
        play.setToolTip("Play: watch the jobs of a run move through the drawing (F7)")
        add("step", "&Next event", player.step, "F8", when=lambda: player.playhead)
        add("step_back", "Pre&vious event", player.step_back, "Shift+F8", when=lambda: player.playhead)
        add("close_play", "&Close Play", player.close, "Shift+F7", when=lambda: player.is_open)

    def _help(self, menu: QMenu) -> None:
        workspace, add = self._workspace, partial(self._add, menu)
        add("explain", "&Explain this", lambda: self._explain(topic_for(workspace, workspace.focusWidget())), "F1")
        menu.addSeparator()
        add("manual", "&Manual", partial(self._explain, Topic(START)))
        add("glossary", "&Glossary", partial(self._explain, Topic(GLOSSARY)))
        add("keys", "&Keys", partial(self._explain, Topic(KEYS)), "Ctrl+/")

    def _explain(self, topic: Topic) -> None:
        self.manual = self.manual or Manual(self._workspace, keys_page(self._menus))
        self.manual.explain(topic)

    def _explain_over(self, dialog: QWidget, link: str) -> None:
        """The window's own manual takes no input while a modal dialog is open."""
        (dialog.findChild(Manual) or Manual(dialog, keys_page(self._menus))).explain(Topic(link))

    def _fill_toolbar(self) -> None:
        workspace, bar = self._workspace, self._workspace.toolbar
        bar.setIconSize(QSize(20, 20))
        for group in (("new", "open", "save"), ("undo", "redo"), ("add", "lay_out", "fit", "play")):
            bar.addActions([self[id_] for id_ in group])
            bar.addSeparator()
        bar.addWidget(workspace.method)
        for id_ in ("solve", "live", "compare", "cancel"):
            bar.addAction(self[id_])
            button = cast(QToolButton, bar.widgetForAction(self[id_]))
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.widgetForAction(self["solve"]).setObjectName("primary")
        bar.addSeparator()
        bar.addWidget(workspace.simulation)
        bar.addWidget(workspace.progress)

    def _set_icons(self) -> None:
        for id_ in icons.OUTLINES:
            self[id_].setIcon(icons.icon(id_))

    def restyle(self) -> None:
        """The theme has changed, perhaps from another window."""
        self["dark"].setChecked(theme.now is theme.DARK)
        self._set_icons()
        if self.manual:
            self.manual.text.restyle()

    def list_files(self) -> None:
        self.recent.clear()
        for path in settings.recent_files():
            self.recent.addAction(widgets.menu_text(str(path)), partial(self._workspace.projects.open, path))
        self.recent.setEnabled(not self.recent.isEmpty())

    def refresh(self) -> None:
        self._workspace.canvas.snaps = self["snap"].isChecked()
        self["measured"].setChecked(self._workspace.results.measured is not None)
        for action, condition in self._conditions:
            action.setEnabled(bool(condition()))
