"""The inspector: the form of the selected node or edge, or else of the project and its classes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollArea, QVBoxLayout, QWidget

from forkjoin_studio import model
from forkjoin_studio.compiler.lone import lone_station
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.document import Document, Selection
from forkjoin_studio.gui.inspector.forms import Form
from forkjoin_studio.gui.widgets import button, label, show_text

_FOR_CLASSES = ("class_", "service_by_class", "join_probability", "classes", "becomes")
_FOR_BRANCHES = ("count", "random_count", "weight")


def _idle(part: Any, network: model.Network) -> list[str]:
    """The parameters that could do nothing here, unless they are set already and so must be seen."""
    names = [] if network.classes else list(_FOR_CLASSES)
    if isinstance(part, model.Edge):
        is_branch = isinstance(network.by_id[part.from_], model.Divider)
        names += ["fragments_of"] if is_branch else _FOR_BRANCHES
        names += [] if any(isinstance(node, model.Divider) for node in network.nodes) else ["fragments_of"]
    declared = part.__pydantic_fields__
    return [name for name in names if name in declared and getattr(part, name) == declared[name].default]


class Inspector(QScrollArea):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._applying = False
        self.forms: list[Form] = []
        self.setWidgetResizable(True)
        self.setMinimumWidth(280)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        document.selected.connect(self._rebuild)
        self._rebuild()
        document.revised.connect(self._name_system)

    def _name_system(self) -> None:
        station = self._document.compiled and lone_station(self._document.compiled)
        show_text(self.system, f"This is the system {station.kendall}." if station else "")

    def _rebuild(self) -> None:
        if self._applying:
            return
        for form in self.forms:
            # A field that loses the focus as it goes must not write into what is selected now.
            form.blockSignals(True)
        if old := self.takeWidget():
            old.deleteLater()
        page = QWidget()
        self._column, self.forms = QVBoxLayout(page), []
        self.system = label(style="hint")
        self._column.addWidget(self.system)
        self._name_system()
        network, selection = self._document.network, self._document.selection
        if len(selection) > 1:
            self._column.addWidget(label(f"{len(selection)} things are selected. Select one to edit it.", "hint"))
        elif selection.nodes:
            node = network.by_id[min(selection.nodes)]
            self._add_form(node.kind.title(), node, _idle(node, network), self._change_node)
        elif selection.edges:
            edge = network.edges[min(selection.edges)]
            self._add_form(
                f"Edge {edge.from_} → {edge.to}", edge, ["from_", "to", *_idle(edge, network)], self._change_edge
            )
        else:
            self._add_project(network)
        self._column.addStretch(1)
        self.setWidget(page)

    def _add_form(self, title: str, part: Any, hidden: list[str], apply: Callable[[Any], None]) -> None:
        form, error = Form(part, self._document.network, hidden), label(style="error")

        def submit() -> None:
            self._applying = True
            try:
                apply(form.value())
                show_text(error, "")
            except ValueError as fault:
                show_text(error, f"{fault}\nThe model keeps its last good values.")
            finally:
                self._applying = False

        form.edited.connect(submit)
        self.forms.append(form)
        for widget in (label(title, "title"), error, form):
            self._column.addWidget(widget)
        error.hide()

    def _add_project(self, network: model.Network) -> None:
        document = self._document

        def retitle(new: model.Network) -> None:
            titles = {name: getattr(new, name) for name in ("name", "description", "time_unit")}
            document.edit("Edit project", replace(document.network, **titles))

        def change_class(index: int) -> Callable[..., None]:
            return lambda new=None: document.edit("Edit class", edits.change_class(document.network, index, new))

        self._add_form("Project", network, ["classes", "nodes", "edges"], retitle)
        for index, job_class in enumerate(network.classes):
            self._add_form("Class", job_class, [], change_class(index))
            self._column.addWidget(button("Remove this class", change_class(index)))
        self._column.addWidget(
            button("Add a class", lambda: document.edit("Add class", edits.add_class(document.network)))
        )

    def _change_node(self, node: model.Node) -> None:
        network, name = self._document.network, min(self._document.selection.nodes)
        self._document.edit(f"Edit {node.kind}", edits.change_node(network, name, node), Selection.of(node.id))

    def _change_edge(self, edge: model.Edge) -> None:
        index = min(self._document.selection.edges)
        self._document.edit("Edit edge", edits.change_edge(self._document.network, index, edge))
