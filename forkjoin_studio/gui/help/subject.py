"""What the user means by F1: the field, tab or palette entry that has the focus, or else what is selected."""

from collections.abc import Iterator

from PySide6.QtWidgets import QWidget

from forkjoin_studio import model
from forkjoin_studio.gui.canvas.addable import ADDABLE, RULES
from forkjoin_studio.gui.canvas.palette import kind_of
from forkjoin_studio.gui.edits import OFFERS
from forkjoin_studio.gui.help import topics
from forkjoin_studio.gui.help.topics import PARTS, PLACES, Topic
from forkjoin_studio.gui.inspector.forms import Form
from forkjoin_studio.gui.workspace import Workspace


def _outward(widget: QWidget | None) -> Iterator[QWidget]:
    while widget is not None:
        yield widget
        widget = widget.parentWidget()


def topic_for(workspace: Workspace, focus: QWidget | None) -> Topic:
    chain, tabs = list(_outward(focus)), workspace.dock.tabs
    if topic := _of_form(chain):
        return topic
    if workspace.dock in chain:
        return Topic(topics.TABS[tabs.tabText(tabs.currentIndex())])
    if workspace.node_palette in chain and (item := workspace.node_palette.currentItem()):
        return _of_addable(kind_of(item))
    places = {
        workspace.gallery: topics.START,
        workspace.problems: PLACES["problems"],
        workspace.variables: PLACES["variables"],
        workspace.play_bar: PLACES["play"],
        workspace.toolbar: PLACES["solving"],
        workspace.headline: PLACES["results"],
        workspace.timeline_headline: topics.TABS["Over time"],
    }
    return next((Topic(places[widget]) for widget in chain if widget in places), None) or _of_selection(workspace)


def _of_form(chain: list[QWidget]) -> Topic | None:
    """`chain` is the widget with the focus and all that is round it."""
    found: list[tuple[type, str]] = []
    for form in (widget for widget in chain if isinstance(widget, Form)):
        for rule, remove in form.remove_buttons.items():
            if remove in chain:
                return topics.of_rule(rule)
        # The choice of a kind, and the button that brings a field out, stand outside their field.
        for name, field in form.fields.items():
            if any(widget in chain for widget in (field, getattr(field, "choice", None), form.offers.get(name))):
                found.append((type(form.part), name))
    if found and found[-1][0].__name__ in PARTS:
        return topics.of_field(*found[-1], inner=found[0] if len(found) > 1 else None)
    return None


def _of_addable(kind: str) -> Topic:
    if kind in RULES:
        return topics.of_rule(OFFERS[RULES[kind]])
    addable = ADDABLE[kind]
    link = topics.FIELDS["copies"] if kind == "fan-out" else PARTS.get(addable.title, PARTS["Station"])
    return Topic(link, f"{addable.title}. {addable.help}", kind)


def _of_selection(workspace: Workspace) -> Topic:
    network, chosen = workspace.document.network, workspace.document.selection
    if chosen.groups:
        return topics.of_part(model.Group)
    if chosen.nodes:
        return topics.of_part(type(network.by_id[min(chosen.nodes)]))
    if chosen.edges:
        is_channel = network.edges_by_id[min(chosen.edges)].rate
        return (
            topics.of_field(model.Edge, "rate")._replace(link=PARTS["Router"])
            if is_channel
            else topics.of_part(model.Edge)
        )
    return topics.of_part(model.Note) if chosen.notes else Topic(PLACES["drawing"])
