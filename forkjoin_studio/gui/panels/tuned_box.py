"""The menu in which to tick what the optimiser tunes."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QPushButton

from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.toolkit.widgets import menu_text, tooltip
from forkjoin_studio.model import Divider
from forkjoin_studio.model.formulas import evaluated_or_default
from forkjoin_studio.studies.weights.routing import Choices

WEIGHTS = None
"""The key of the entry for the weights. Every other key is a node's id."""

HELP = "Tick the nodes whose probabilities are yours to choose, as a load balancer's are and a cache's hit rate is not."
LONGEST_NAME = 160
"""In pixels."""


class TunedBox(QPushButton):
    """It shows only if some node has routing to tune. In a model without dividers, the balancers begin ticked."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._menu = document, QMenu(self)
        self._usual: dict[str | None, bool] = {}
        self._clicked: dict[str | None, bool] = {}
        self.setMenu(self._menu)
        self.setAccessibleName("What to tune")
        self.setToolTip(tooltip(HELP))

    @property
    def _ticked(self) -> list[str | None]:
        """A box that is hidden has no way to tick the weights again, so it always has them."""
        if list(self._usual) == [WEIGHTS]:
            return [WEIGHTS]
        return [key for key, usual in self._usual.items() if self._clicked.get(key, usual)]

    @property
    def weights(self) -> bool:
        return WEIGHTS in self._ticked

    @property
    def routing(self) -> list[str]:
        return [key for key in self._ticked if key is not None]

    def forget(self) -> None:
        self._clicked = {}

    def refresh(self) -> None:
        network = evaluated_or_default(self._document.network)
        choices = Choices(network)
        has_weights = bool(network.connections) or any(isinstance(node, Divider) for node in network.nodes)
        balancers = set() if has_weights else {split.router for split in choices.balancers()}
        self._usual = {WEIGHTS: True} if has_weights or not choices.nodes else {}
        self._usual |= {node: node in balancers for node in choices.nodes}
        self._menu.clear()
        ticked = set(self._ticked)
        for key in self._usual:
            action = self._menu.addAction("Weights" if key is WEIGHTS else menu_text(f"Routing at {key}"))
            action.setCheckable(True)
            action.setChecked(key in ticked)
            action.toggled.connect(partial(self._tick, key))
        self.setVisible(list(self._usual) != [WEIGHTS])
        self._show_ticked()

    def _tick(self, key: str | None, ticked: bool) -> None:
        self._clicked[key] = ticked
        self._show_ticked()

    def _show_ticked(self) -> None:
        parts = ["weights"] if self.weights else []
        if nodes := self.routing:
            name = self.fontMetrics().elidedText(nodes[0], Qt.TextElideMode.ElideRight, LONGEST_NAME)
            parts.append(f"routing at {name}" if len(nodes) == 1 else f"routing at {len(nodes)} nodes")
        self.setText(menu_text(f"by {' and '.join(parts)}" if parts else "Choose what to tune"))
