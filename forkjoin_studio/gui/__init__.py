"""The window: the only package that imports Qt."""

import os

# pyqtgraph prefers PyQt6 wherever that is installed, and two bindings in one process crash.
os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
