"""The menus and the toolbar. Every command is in a menu, so the keyboard reaches them all."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, cast

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QToolBar, QToolButton

from forkjoin_studio.compiler.expansion.mptcp import is_mptcp
from forkjoin_studio.formats.writing import MATRICES
from forkjoin_studio.gui.dialogs import settings
from forkjoin_studio.gui.toolkit import icons, widgets
from forkjoin_studio.gui.toolkit.widgets import configured

if TYPE_CHECKING:
    from forkjoin_studio.gui.window import Window

Key = QKeySequence.StandardKey


class Commands(dict[str, QAction]):
    """The actions by their titles."""

    def __init__(self, window: "Window") -> None:
        super().__init__()
        self._window = window
        for title, fill in (
            ("&File", self._file),
            ("&Edit", self._edit),
            ("&Arrange", self._arrange),
            ("&View", self._view),
            ("&Solve", self._solve),
        ):
            fill(window.menuBar().addMenu(title))
        self._toolbar()
        self.restyle()

    def _add(self, menu: QMenu, text: str, slot: Callable[[], object], *keys: Key | str) -> QAction:
        action, name = menu.addAction(text), text.replace("&", "").rstrip("…")
        action.setShortcuts(
            [s for k in keys for s in ([QKeySequence(k)] if isinstance(k, str) else QKeySequence.keyBindings(k))]
        )
        action.setToolTip(
            f"{name} ({action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)})" if keys else name
        )
        action.setIconVisibleInMenu(False)
        action.triggered.connect(lambda: slot())
        self[name] = action
        return action

    def _switch(self, menu: QMenu, text: str, name: str, default: bool, slot: Callable[[], object], *keys: str) -> None:
        """A setting that is remembered."""
        action = self._add(menu, text, lambda: None, *keys)
        action.setCheckable(True)
        action.setChecked(settings.is_on(name, default))
        action.toggled.connect(lambda on: settings.stored().setValue(name, on))
        action.toggled.connect(lambda: slot())

    def _file(self, menu: QMenu) -> None:
        window, add = self._window, partial(self._add, menu)
        add("&New", window.projects.new, Key.New)
        add("New &window", window.open_another, "Ctrl+Shift+N")
        add("&Open…", window.projects.open, Key.Open)
        self.recent = menu.addMenu("Open &recent")
        menu.aboutToShow.connect(self.list_files)
        add("&Examples…", window.show_gallery, "Ctrl+E")
        add("&Save", window.projects.save, Key.Save)
        add("Save &as…", window.projects.save_as, "Ctrl+Shift+S")
        menu.addSeparator()
        add("Export &plot…", window.exporting.plot, "Ctrl+Shift+E")
        add("Export plot da&ta…", window.exporting.data)
        add("Export &diagram…", window.exporting.diagram)
        add("Export for &JMT…", partial(window.exporting.model, {".jsimg": "JMT model"}))
        add("Export routing &matrices…", partial(window.exporting.model, MATRICES))
        add("Export &HTML report…", window.exporting.report)
        menu.addSeparator()
        add("Settin&gs…", lambda: settings.edit(window), "Ctrl+,")
        add("&Close window", window.close, Key.Close)
        add("&Quit", window.quit, "Ctrl+Q")

    def _edit(self, menu: QMenu) -> None:
        window, editor, add = self._window, self._window.canvas.editor, partial(self._add, menu)
        add("&Undo", window.document.history.undo, Key.Undo)
        add("&Redo", window.document.history.redo, Key.Redo)
        menu.addSeparator()
        add("&Add…", editor.quick_add, "Ctrl+K")
        add("Connect &to…", editor.connect_to, "Ctrl+L")
        add("&Go to…", editor.find, Key.Find)
        add("Edit in the &inspector", window.inspector.take_focus, "Ctrl+I")
        menu.addSeparator()
        # These act on the drawing only while it has the focus. Elsewhere the same keys belong to tables and fields.
        for action in (
            add("Re&name", editor.rename, "F2"),
            add("Cu&t", editor.cut, Key.Cut),
            add("&Copy", editor.copy, Key.Copy),
            add("&Paste", editor.paste, Key.Paste),
            add("&Delete", editor.delete, "Del", "Backspace"),
            add("&Select all", editor.select_all, Key.SelectAll),
        ):
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            window.canvas.addAction(action)
        add("Dup&licate", editor.duplicate, "Ctrl+D")
        menu.addSeparator()
        add("Copy pl&ot", window.exporting.copy_plot, "Ctrl+Shift+C")
        add("Copy diagra&m", window.exporting.copy_diagram, "Ctrl+Alt+C")

    def _arrange(self, menu: QMenu) -> None:
        editor, add = self._window.canvas.editor, partial(self._add, menu)
        add("&Lay out", editor.lay_out, "Ctrl+Shift+L")
        add("Align in a &row", partial(editor.align, 1), "Ctrl+Shift+H")
        add("Align in a &column", partial(editor.align, 0), "Ctrl+Shift+V")
        add("Space evenly &across", partial(editor.align, 0, evenly=True))
        add("Space evenly &down", partial(editor.align, 1, evenly=True))
        self._switch(menu, "&Snap to the grid", "snap", True, self.refresh)

    def _view(self, menu: QMenu) -> None:
        window, canvas, add = self._window, self._window.canvas, partial(self._add, menu)
        add("Zoom &in", lambda: canvas.zoom(1.25), "Ctrl++", "Ctrl+=")
        add("Zoom &out", lambda: canvas.zoom(0.8), "Ctrl+-")
        add("&Fit", canvas.fit, "Ctrl+0")
        add("&Canvas", window.show_canvas, "Ctrl+1")
        tabs = menu.addMenu("&Tab")
        for number, (title, panel) in enumerate(window.dock.panels.items()):
            keys = [f"Ctrl+{number + 2}"] if number < 8 else []
            self._add(tabs, f"{title} tab", partial(window.show_tab, panel), *keys).setText(title)
        add("&Equivalent fork-join network", window.show_equivalent)
        menu.addSeparator()
        self._switch(menu, "&Dark", "dark", window.starts_dark, window.switch_theme, "Ctrl+Shift+D")
        menu.addActions([dock.toggleViewAction() for dock in window.docks])

    def _solve(self, menu: QMenu) -> None:
        window, add = self._window, partial(self._add, menu)
        add("&Solve", window.solve, "F5", "Ctrl+Return")
        add("&Compare", window.compare, "F6").setToolTip("Run every method that applies beside a simulation (F6)")
        add("&Replicate", window.replicate)
        add("C&ancel", window.cancel, "Shift+F5")
        self._switch(menu, "Li&ve", "live", True, window.follow_method)
        self["Live"].setToolTip("Solve again after every edit")
        menu.addSeparator()
        add("&Pin or unpin the baseline", window.headline.pin.click, "Ctrl+B")
        add("&Measured times…", window.overlay, "Ctrl+M").setCheckable(True)
        self["Measured times"].triggered.connect(self.refresh)
        add("C&lear results", window.results.clear)

    def _toolbar(self) -> None:
        window = self._window
        bar = window.toolbar = configured(
            QToolBar("Commands", window), movable=False, objectName="Commands", iconSize=QSize(20, 20)
        )
        bar.toggleViewAction().setVisible(False)
        window.addToolBar(bar)
        for group in (("New", "Open", "Save"), ("Undo", "Redo"), ("Add", "Lay out", "Fit")):
            bar.addActions([self[name] for name in group])
            bar.addSeparator()
        bar.addWidget(window.method)
        for name in ("Solve", "Live", "Compare", "Cancel"):
            bar.addAction(self[name])
            button = cast(QToolButton, bar.widgetForAction(self[name]))
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.widgetForAction(self["Solve"]).setObjectName("primary")
        bar.addSeparator()
        bar.addWidget(window.simulation)
        bar.addWidget(window.progress)

    def restyle(self) -> None:
        for name in icons.OUTLINES:
            self[name].setIcon(icons.icon(name))

    def list_files(self) -> None:
        self.recent.clear()
        for path in settings.recent_files():
            self.recent.addAction(widgets.menu_text(str(path)), partial(self._window.projects.open, path))
        self.recent.setEnabled(not self.recent.isEmpty())

    def refresh(self) -> None:
        window, document = self._window, self._window.document
        chosen = document.selection
        window.canvas.snaps = self["Snap to the grid"].isChecked()
        enabled = {"Undo": document.history.canUndo(), "Redo": document.history.canRedo(), "Cancel": window.is_busy}
        enabled |= {
            "Delete": bool(chosen),
            "Rename": len(chosen) == 1 and not chosen.edges,
            "Connect to": len(chosen.nodes) == 1,
        }
        enabled |= dict.fromkeys(("Cut", "Copy", "Duplicate"), bool(chosen.nodes or chosen.notes))
        enabled |= {name: len(chosen.nodes) > 1 for name in self if name.startswith(("Align", "Space"))}
        enabled |= dict.fromkeys(("Lay out", "Export diagram", "Copy diagram"), bool(document.network.nodes))
        enabled |= dict.fromkeys(("Equivalent fork-join network", "Connections tab"), is_mptcp(document.network))
        enabled["Volume tab"] = window.dock.tabs.isTabVisible(window.dock.tabs.indexOf(window.dock.volumes))
        self["Measured times"].setChecked(window.results.measured is not None)
        for name, on in enabled.items():
            self[name].setEnabled(on)
