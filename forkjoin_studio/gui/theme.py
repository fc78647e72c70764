"""Every colour of the window. Curves use Okabe and Ito's set, which colour-blind people can tell apart."""

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

INK = "#1f2933"
MUTED = "#616e7c"
FAINT = "#9aa5b1"
LINE = "#d9dee4"
PANEL = "#f5f7fa"
PAPER = "#ffffff"
CANVAS = "#fbfcfd"
ACCENT = "#0b62a4"
ERROR = "#c62d1f"
WARNING = "#9a6200"
NOTICE = "#fff4d6"

CURVES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")

ACCURACY_MARKS = {"exact": "", "approximate": "≈", "simulated": "~"}
"""What stands before a figure where there is no room for the word."""

NODE_FILLS = {
    "source": "#dff3ea",
    "station": "#e3effa",
    "divider": "#fdeed3",
    "integrator": "#fdeed3",
    "sink": "#e9ecf0",
}

_STYLE = f"""
QToolBar {{ border: none; border-bottom: 1px solid {LINE}; padding: 3px; spacing: 3px; }}
QToolButton {{ padding: 4px 8px; border: 1px solid transparent; border-radius: 4px; }}
QToolButton:hover {{ background: {LINE}; }}
QToolButton#primary {{ background: {ACCENT}; color: {PAPER}; font-weight: bold; padding: 4px 16px; }}
QToolButton#primary:disabled {{ background: {FAINT}; }}
QDockWidget::title {{ padding: 5px; background: {PANEL}; }}
QMainWindow::separator {{ background: {LINE}; width: 1px; height: 1px; margin: 2px; }}
QGraphicsView, QListWidget, QTableView, QScrollArea {{ border: none; }}
QHeaderView::section {{ background: {PANEL}; border: none; border-bottom: 1px solid {LINE}; padding: 3px 8px; }}
QLabel#title {{ font-weight: bold; }}
QLabel#hint {{ color: {MUTED}; }}
QLabel#error {{ color: {ERROR}; }}
QLabel#notice {{ background: {NOTICE}; padding: 5px 8px; border-radius: 4px; }}
"""


def apply_theme(application: QApplication) -> None:
    application.setStyle("Fusion")
    palette = QPalette(QColor(PANEL), QColor(PANEL))
    role = QPalette.ColorRole
    colours = {
        role.Base: PAPER,
        role.AlternateBase: PANEL,
        role.Text: INK,
        role.WindowText: INK,
        role.ButtonText: INK,
        role.Highlight: ACCENT,
        role.HighlightedText: PAPER,
        role.PlaceholderText: FAINT,
    }
    for which, colour in colours.items():
        palette.setColor(which, QColor(colour))
    for which in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, which, QColor(FAINT))
    application.setPalette(palette)
    application.setStyleSheet(_STYLE)
