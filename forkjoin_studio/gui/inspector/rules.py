"""The rules in a form: which are shown, and the buttons that add and remove them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QPushButton, QVBoxLayout, QWidget

from forkjoin_studio.gui import edits
from forkjoin_studio.gui.inspector.forms import Form
from forkjoin_studio.gui.inspector.influences import InfluenceControls
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit.widgets import label, tooltip
from forkjoin_studio.model import Group, Station
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.rules import rule_fields, rules_of
from forkjoin_studio.model.values import Offer, Rule


def _shared_rules(parts: Sequence[Any]) -> list[Rule]:
    return [rule for rule in rule_fields(type(parts[0])) if all(rule in rules_of(part) for part in parts)]


def fields_of_other_rules(parts: Sequence[Any]) -> set[str]:
    """The fields of the rules that not all of these parts have."""
    shared = _shared_rules(parts)
    return {f.name for rule, fields in rule_fields(type(parts[0])).items() if rule not in shared for f in fields}


class RuleControls(QWidget):
    """Stands at the foot of a form for these stations, groups or sources. `add` adds a rule to the selection."""

    def __init__(self, document: Document, form: Form, parts: Sequence[Any], add: Callable[[Offer], object]) -> None:
        super().__init__()
        self._document, self._of_groups = document, isinstance(parts[0], Group)
        for rule, remove in form.remove_buttons.items():
            remove.clicked.connect(lambda _=False, rule=rule: self._remove(rule))
        if loadings := form.fields.get("influences"):
            loadings.column.addWidget(InfluenceControls(document))
        column, shared = QVBoxLayout(self), _shared_rules(parts)
        column.setContentsMargins(0, 0, 0, 0)
        if some := dict.fromkeys(rule.title.lower() for part in parts for rule in rules_of(part) if rule not in shared):
            column.addWidget(label(f"Only some of these have: {', '.join(some)}.", "hint"))
        self.menu = QMenu(self)
        self.menu.setToolTipsVisible(True)
        # A station is offered the rules of a group too, which is then made round it.
        offers = [
            o
            for o, rule in edits.OFFERS.items()
            if rule not in shared and any(edits.can_take(part, o) for part in parts)
        ]
        for of_groups in (True, False):
            self.menu.addSeparator()
            for offer in (offer for offer in offers if edits.is_for_groups(offer) == of_groups):
                action = self.menu.addAction(offer.action, partial(add, offer))
                action.setToolTip(tooltip(f"{offer.title}: {offer.summary}."))
        if all(getattr(part, "servers", 1) == "infinite" and not part.measured_at for part in parts):
            action = self.menu.addAction("Note the load at which it was measured", self._note_load)
            action.setToolTip(tooltip(f"{declarations(Station)['measured_at'].help}."))
        if offers:
            button = QPushButton("Add a rule…")
            button.setMenu(self.menu)
            column.addWidget(button, 0, Qt.AlignmentFlag.AlignLeft)

    def _note_load(self) -> None:
        """It starts from the model's present arrival rate."""
        network, compiled = self._document.network, self._document.compiled
        rate = float(f"{sum(compiled.entries.values()) if compiled else 0:.6g}") or 1.0
        chosen = self._document.selection.nodes
        nodes = [
            replace(n, measured_at=rate) if isinstance(n, Station) and n.id in chosen else n for n in network.nodes
        ]
        self._document.edit("Note the measured load", replace(network, nodes=nodes))

    def _remove(self, rule: Rule) -> None:
        before, chosen = self._document.network, self._document.selection
        network = edits.remove_rule(before, chosen.groups if self._of_groups else chosen.nodes, rule)
        freed = (
            name
            for group in chosen.groups.difference(network.groups_by_id)
            for name in before.groups_by_id[group].nodes
        )
        self._document.edit(f"Remove {rule.title.lower()}", network, Selection.named(network, [*chosen.names, *freed]))
