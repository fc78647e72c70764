"""Every colour of the window, light and dark. Curves follow Okabe and Ito's set, for colour-blind readers."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True)
class Colours:
    """`loads` run from idle to full. They change in lightness as well as hue, and the load is always written too."""

    ink: str
    muted: str
    faint: str
    line: str
    panel: str
    paper: str
    canvas: str
    accent: str
    error: str
    warning: str
    notice: str
    curves: tuple[str, ...]
    loads: tuple[str, ...]
    fills: Mapping[str, str]

    def fill(self, kind: str, load: float | None = None) -> QColor:
        if load is None:
            return QColor(self.fills.get(kind, self.line))
        place = min(load, 1.0) * (len(self.loads) - 1) * 0.9999
        low, high = (QColor(colour) for colour in self.loads[int(place) : int(place) + 2])
        ends = ((low.red(), high.red()), (low.green(), high.green()), (low.blue(), high.blue()))
        return QColor(*(round(a + (b - a) * (place % 1)) for a, b in ends))


LIGHT = Colours(
    ink="#1f2933",
    muted="#5a6775",
    faint="#9aa5b1",
    line="#d9dee4",
    panel="#f5f7fa",
    paper="#ffffff",
    canvas="#fbfcfd",
    accent="#0b62a4",
    error="#c62d1f",
    warning="#8a5800",
    notice="#fff4d6",
    curves=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    loads=("#fbfbf6", "#fdf7df", "#fdeeb8", "#fbdc8e", "#f7b267", "#ea7650"),
    fills={
        "source": "#dff3ea",
        "station": "#e3effa",
        "router": "#e3effa",
        "terminal": "#dff3ea",
        "divider": "#ece6f7",
        "integrator": "#ece6f7",
        "group": "#e3effa",
    },
)
DARK = Colours(
    ink="#e4e8ed",
    muted="#a3aebb",
    faint="#66727f",
    line="#39424d",
    panel="#242a32",
    paper="#1a1f25",
    canvas="#1d2229",
    accent="#62b0ee",
    error="#ff8a7a",
    warning="#f0c060",
    notice="#3d3620",
    curves=("#56b4e9", "#f58b3c", "#2fc49b", "#e294c0", "#f0e442", "#9d9df2"),
    loads=("#272b30", "#38372a", "#504823", "#70571f", "#96581e", "#b8452c"),
    fills={
        "source": "#22423a",
        "station": "#26394d",
        "router": "#26394d",
        "terminal": "#22423a",
        "divider": "#3b3354",
        "integrator": "#3b3354",
        "group": "#26394d",
    },
)

now = LIGHT
"""Read it when painting, never before: it changes with the theme."""

ACCURACY_MARKS = {"exact": "", "approximate": "≈", "simulated": "~", "measured": ""}
"""What stands before a figure where there is no room for the word."""


@contextmanager
def on_paper() -> Iterator[None]:
    """What is drawn inside has light colours on a white background, whatever the window's theme."""
    global now
    before, now = now, replace(LIGHT, canvas=LIGHT.paper)
    try:
        yield
    finally:
        now = before


def _style() -> str:
    return f"""
QToolBar {{ border: none; border-bottom: 1px solid {now.line}; padding: 2px 4px; spacing: 2px; }}
QToolBar::separator {{ background: {now.line}; width: 1px; margin: 5px 6px; }}
QToolBar QToolButton {{ padding: 3px 5px; border: 1px solid transparent; border-radius: 4px; }}
QToolBar QToolButton:hover, QToolBar QToolButton:checked {{ background: {now.line}; }}
QToolBar QToolButton#primary {{ background: {now.accent}; color: {now.paper}; font-weight: bold; padding: 3px 14px; }}
QDockWidget::title {{ padding: 5px; background: {now.panel}; }}
QMainWindow::separator {{ background: {now.line}; width: 1px; height: 1px; margin: 2px; }}
QGraphicsView, QListWidget, QTableView, QScrollArea {{ border: none; }}
QListWidget::item:selected {{ background: {now.line}; color: {now.ink}; }}
QHeaderView::section {{ background: {now.panel}; border: none; border-bottom: 1px solid {now.line}; padding: 3px 8px; }}
QTabBar::tab {{ padding: 5px 9px; border: none; border-bottom: 2px solid transparent; color: {now.muted}; }}
QTabBar::tab:selected {{ color: {now.ink}; border-bottom-color: {now.accent}; }}
QTabBar::tab:hover, QTabBar::tab:focus {{ background: {now.line}; }}
QLineEdit, QPlainTextEdit {{ border: 1px solid {now.line}; border-radius: 3px; padding: 2px; background: {now.paper}; }}
QLineEdit:focus, QPlainTextEdit:focus {{ border-color: {now.accent}; }}
QLineEdit[refused="true"] {{ border-color: {now.error}; color: {now.error}; }}
QCheckBox::indicator:unchecked {{ border: 1px solid {now.faint}; background: {now.paper}; border-radius: 2px; }}
QRadioButton::indicator:unchecked {{ border: 1px solid {now.faint}; background: {now.paper}; border-radius: 7px; }}
QSlider::groove {{ height: 2px; background: {now.line}; }}
QSlider::handle {{ width: 10px; margin: -4px 0; border-radius: 5px; background: {now.faint}; }}
QSlider::handle:hover, QSlider::handle:pressed {{ background: {now.accent}; }}
QProgressBar {{ border: none; background: {now.line}; max-height: 4px; }}
QProgressBar::chunk {{ background: {now.accent}; }}
QFrame#card {{ background: {now.paper}; border: 1px solid {now.faint}; border-radius: 5px; }}
QFrame#strip {{ background: {now.paper}; border-bottom: 1px solid {now.line}; }}
QWidget#variables {{ border-top: 1px solid {now.line}; }}
QFrame#banner {{ background: {now.notice}; }}
QLabel#title {{ font-weight: bold; }}
QLabel#large {{ font-weight: bold; font-size: 15px; }}
QLabel#hint, QLabel:disabled {{ color: {now.muted}; }}
QLabel#error {{ color: {now.error}; }}
QLabel#chip {{ background: {now.line}; padding: 2px 8px; border-radius: 9px; }}
QLabel#chip[unsettled="true"] {{ background: {now.warning}; color: {now.paper}; }}
QLabel#unsettled {{ background: {now.notice}; border-left: 4px solid {now.warning}; padding: 4px 6px; }}
QLabel#notice {{ background: {now.notice}; padding: 4px 8px; border-radius: 4px; }}
"""


def apply_theme(application: QApplication, colours: Colours = LIGHT) -> None:
    global now
    now = colours
    application.setStyle("Fusion")
    palette = QPalette(QColor(now.panel), QColor(now.panel))
    role = QPalette.ColorRole
    roles = {
        now.paper: (role.Base, role.HighlightedText, role.ToolTipBase),
        now.panel: (role.AlternateBase,),
        now.ink: (role.Text, role.WindowText, role.ButtonText, role.ToolTipText),
        now.accent: (role.Highlight, role.Link),
        now.faint: (role.PlaceholderText,),
    }
    for colour, which in roles.items():
        for one in which:
            palette.setColor(one, QColor(colour))
    for one in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, one, QColor(now.faint))
    application.setPalette(palette)
    application.setStyleSheet(_style())
