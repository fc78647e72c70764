"""The inspector: the form of the selected node, group or edge, or else of the project and its classes."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QScrollArea, QVBoxLayout, QWidget

from forkjoin_studio import model
from forkjoin_studio.compiler.lone import lone_station
from forkjoin_studio.errors import counted, listing
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.inspector.applicable import inapplicable, not_shared
from forkjoin_studio.gui.inspector.callout import Callout
from forkjoin_studio.gui.inspector.control_plot import ControlPlot
from forkjoin_studio.gui.inspector.drafts import Draft, mark_entries
from forkjoin_studio.gui.inspector.forms import Form, PartField
from forkjoin_studio.gui.inspector.offers import fold_away
from forkjoin_studio.gui.inspector.rules import RuleControls, fields_of_other_rules
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit.widgets import button, label, row, tooltip
from forkjoin_studio.model.arrivals import marked_classes
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.outline import Outline
from forkjoin_studio.model.rules import is_dormant, rule_fields
from forkjoin_studio.model.values import Rule
from forkjoin_studio.model.variables import with_variables

SYSTEM_WIDTH = 180
"""The pixels that the name of the system may take. With more it would push the fields out of view."""


class Inspector(QScrollArea):
    rule_asked = Signal(object)
    """With the `Offer` that is to be added to the selection."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._applying = False
        self._gesture: object = None
        self.forms: list[Form] = []
        self._shown = Selection()
        self._refusals: dict[Form, str] = {}
        self._refused_on: object = None
        self._draft: Draft | None = None
        self.callout = Callout(self)
        self.setWidgetResizable(True)
        self.setMinimumWidth(290)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        document.selected.connect(self._rebuild)
        self._rebuild()
        document.revised.connect(self._name_system)
        document.opened.connect(self._forget_draft)

    def _name_system(self) -> None:
        station = self._document.compiled and lone_station(self._document.compiled)
        name = station.kendall if station else ""
        self.system.setText(self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, SYSTEM_WIDTH))
        self.system.setToolTip(tooltip(f"The system, in Kendall's notation:\n{name}"))

    def _rebuild(self) -> None:
        if self._applying:
            return
        had = {rule for form in self.forms for rule in form.remove_buttons}
        self._take_page()
        page = QWidget()
        self._column, self.forms = QVBoxLayout(page), []
        # It comes and goes with the edits, so it stands beside the first title, where it moves no field.
        self.system = label(style="hint", wrap=False)
        self._name_system()
        network, selection = self._document.network, self._document.selection
        if len(selection.names) > 1:
            self._add_many([part for part in (*network.nodes, *network.groups) if part.id in selection.names])
        elif selection.groups:
            self._add_group(network.groups_by_id[min(selection.groups)])
        elif selection.nodes:
            node = network.by_id[min(selection.nodes)]
            form = self._add_form(node.kind.title(), node, inapplicable(node, network), self._change_node)
            if control := form.fields.get("control"):
                control.column.addWidget(ControlPlot(self._document, control))
        elif len(selection.edges) > 1:
            self._add_edges(selection.edges)
        elif selection.edges:
            edge = network.edges_by_id[min(selection.edges)]
            title = f"{'Channel' if edge.rate else 'Edge'} {edge.from_} → {edge.to}"
            self._add_form(title, edge, inapplicable(edge, network), self._change_edge)
        elif selection.notes:
            self._add_form("Note", network.notes[min(selection.notes)], [], self._change_note)
        else:
            self._add_project(network)
        self._column.addStretch(1)
        self.setWidget(page)
        if selection == self._shown:
            self._scroll_to_new_rule(had)
        self._shown = selection
        self._tell_of_draft()

    def _take_page(self) -> None:
        for form in self.forms:
            # A field that loses the focus as it goes must not write into what is selected now.
            form.blockSignals(True)
        page, refusals, self._refusals = self.takeWidget(), self._refusals, {}
        if page and refusals:
            self._forget_draft()
            page.setParent(self)
            self._draft = Draft(page, self.forms, self.system, refusals, self._shown, self._refused_on)
        elif page:
            page.deleteLater()
        self._show_refusals()

    def _show_refusals(self) -> None:
        reason = next(reversed(self._refusals.values()), "")
        self._document.note_refusal("inspector", reason)
        if reason:
            self.callout.say(f"{reason}\nThe model keeps its last good values.", "Discard the entry", self._discard)
        elif self.callout.button.text() or not self._applying:
            # Without a button it tells of a formula's fault, which an edit does not end.
            self.callout.say("")

    def _discard(self) -> None:
        self._refusals = {}
        self._rebuild()

    def _tell_of_draft(self) -> None:
        """The user can go back to it for as long as the model has not changed, and is told once if it has."""
        if draft := self._draft:
            fits = draft.without_layout == self._document.without_layout
            form, reason = [*draft.refusals.items()][-1]
            where = f" for '{form.part.id}'" if hasattr(form.part, "id") else ""
            text = f"An entry{where} was {'left unfinished' if fits else 'dropped'}. {reason}"
            if fits and draft.selection == self._shown:
                self._resume_draft()
            elif fits:
                self.callout.say(text, "Go back to it", partial(self._document.select, draft.selection))
            else:
                self._forget_draft()
                self.callout.say(text)

    def _resume_draft(self) -> None:
        if draft := self._draft:
            self._draft = None
            self._take_page()
            self.forms, self.system, self._refusals = draft.forms, draft.system, draft.refusals
            for form in self.forms:
                form.blockSignals(False)
            self.setWidget(draft.page)
            draft.page.show()
            self._show_refusals()

    def _forget_draft(self) -> None:
        if self._draft:
            self._draft.page.deleteLater()
        self._draft = None
        self.callout.say("")

    def _scroll_to_new_rule(self, had: Collection[Rule]) -> None:
        for title in (title for form in self.forms for rule, title in form.remove_buttons.items() if rule not in had):
            QTimer.singleShot(0, title, partial(self.ensureWidgetVisible, title, 0, self.viewport().height() // 2))

    def _add_form(
        self, title: str, part: Any, hidden: Collection[str], apply: Callable[[Form], None], alike: Sequence[Any] = ()
    ) -> Form:
        """With `alike`, the form edits all of those parts at once."""
        hidden = {*hidden, *fields_of_other_rules(alike or [part])}
        form = Form(part, self._document.network, hidden)

        def submit() -> None:
            self._applying = True
            try:
                self._gesture = form.gesture
                apply(form)
                self._refusals.pop(form, None)
            except ValueError as cause:
                self._refusals[form] = str(cause)
            finally:
                self._shown, self._refused_on = self._document.selection, self._document.without_layout
                mark_entries(form, refused=form in self._refusals)
                self._show_refusals()
                self._applying, self._gesture = False, None
            if self._draft and self._draft.without_layout != self._refused_on and not self._refusals:
                self._tell_of_draft()

        if alike:
            form.show_mixed(alike)
        fold_away(form, alike or [part])
        form.edited.connect(submit)
        heading = label(title, "title")
        self._column.addLayout(row(heading, *([] if self.forms else [self.system]), stretch=heading))
        self.forms.append(form)
        self._column.addWidget(form)
        takes_spike = isinstance(part, model.Source) and not isinstance(part.arrivals, model.Schedule)
        if rule_fields(type(part)) or takes_spike:
            form.column.addWidget(RuleControls(self._document, form, alike or [part], self.rule_asked.emit))
        return form

    def _edit(self, description: str, network: model.Network, selection: Selection | None = None) -> None:
        units = (field.data_unit for form in self.forms for field in form.findChildren(PartField))
        if not network.time_unit and (unit := next(filter(None, units), "")):
            # Later measurements are then converted to the unit of the first.
            network = replace(network, time_unit=unit)
            QTimer.singleShot(0, self, self._rebuild)
        if made := {name: value for form in self.forms for name, value in form.new_variables.items()}:
            network = with_variables(network, made)
            QTimer.singleShot(0, self, self._rebuild)
        self._document.edit(description, network, selection, self._gesture)

    def take_focus(self) -> None:
        if page := self.widget():
            page.setFocus()
            page.focusNextChild()

    def _add_many(self, parts: Sequence[model.Node | model.Group]) -> None:
        """A form for each kind among them. What is changed in it changes in them all."""

        def change(names: set[str], form: Form) -> None:
            network = self._document.network
            nodes = [form.applied_to(node) if node.id in names else node for node in network.nodes]
            groups = [form.applied_to(group) if group.id in names else group for group in network.groups]
            changed = replace(network, nodes=nodes, groups=groups)
            if (arrivals := form.fields.get("arrivals")) and arrivals.touched:
                changed = edits.with_classes(changed, marked_classes(arrivals.value()))
            self._edit("Edit nodes", edits.follow_copies(network, changed))

        for cls in dict.fromkeys(map(type, parts)):
            alike = [part for part in parts if type(part) is cls]
            # Collapsing would hide a part of the selection, so for several groups it is left to the command.
            hidden = not_shared(alike, self._document.network) | {"collapsed"}
            if declarations(cls).keys() - hidden:
                title = counted(len(alike), cls.__name__.lower())
                self._add_form(title, alike[0], hidden, partial(change, {part.id for part in alike}), alike)
        if not self.forms:
            self._column.addWidget(label("These have no settings in common.", "hint"))

    def _add_edges(self, chosen: Collection[model.EdgeId]) -> None:
        def change(form: Form) -> None:
            network = self._document.network
            changed = [form.applied_to(edge) if id_ in chosen else edge for id_, edge in network.edges_by_id.items()]
            self._edit("Edit edges", replace(network, edges=changed))

        edges = [edge for id_, edge in self._document.network.edges_by_id.items() if id_ in chosen]
        hidden = not_shared(edges, self._document.network)
        self._add_form(f"{len(edges)} edges", edges[0], hidden, change, edges)

    def _add_project(self, network: model.Network) -> None:
        document = self._document

        def retitle(form: Form) -> None:
            self._edit("Edit project", form.applied_to(document.network))

        def change_class(index: int) -> Callable[..., None]:
            return lambda form=None: self._edit(
                "Edit class", edits.change_class(document.network, index, form and form.value())
            )

        self._add_form("Project", network, inapplicable(network, network), retitle)
        for index, job_class in enumerate(network.classes):
            self._add_form("Class", job_class, [], change_class(index))
            self._column.addWidget(button("Remove this class", change_class(index)))
        self._column.addWidget(
            button("Add a class", lambda: document.edit("Add class", edits.add_class(document.network)))
        )

    def _change_node(self, form: Form) -> None:
        network, name = self._document.network, min(self._document.selection.nodes)
        node = replace(form.value(), position=network.by_id[name].position)
        if isinstance(node, model.Source) and "class_" in form.fields and marked_classes(node.arrivals):
            # Its arrivals name their own classes now.
            node = replace(node, class_=None)
            QTimer.singleShot(0, self, self._rebuild)
        if isinstance(node, model.Source) and form.fields["arrivals"].touched:
            network = edits.with_classes(network, marked_classes(node.arrivals))
        self._edit(f"Edit {node.kind}", edits.change_node(network, name, node), Selection.of(node.id))
        if any(
            field not in form.fields and field not in inapplicable(node, network) and not is_dormant(node, field)
            for field in inapplicable(form.part, network)
        ):
            # A change of the servers or the discipline has brought other settings into play.
            QTimer.singleShot(0, self, self._rebuild)

    def _add_group(self, group: model.Group) -> None:
        def change(form: Form) -> None:
            network, name = self._document.network, min(self._document.selection.groups)
            new = form.value()
            network = edits.collapse(network, [name], collapsed=new.collapsed)
            self._edit("Edit group", edits.change_group(network, name, new), Selection(groups=frozenset([new.id])))

        self._add_form("Group", group, inapplicable(group, self._document.network), change)
        members = Outline(self._document.network).members[group.id]
        self._column.addWidget(label(f"It holds {listing(members, 12)}.", "hint"))

    def _change_edge(self, form: Form) -> None:
        edge_id, edge = min(self._document.selection.edges), form.value()
        self._edit("Edit edge", network := edits.change_edge(self._document.network, edge_id, edge))
        if network.edges_by_id[edge_id] != edge:
            QTimer.singleShot(0, self, self._rebuild)

    def _change_note(self, form: Form) -> None:
        network, index = self._document.network, min(self._document.selection.notes)
        self._edit("Edit note", edits.change_note(network, index, form.applied_to(network.notes[index])))
