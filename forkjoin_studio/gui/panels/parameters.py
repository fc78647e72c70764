"""Every parameter of the model in one table that can be edited."""

from PySide6.QtCore import QAbstractItemModel, QAbstractTableModel, QModelIndex, Qt
from PySide6.QtWidgets import QComboBox, QLineEdit, QStyledItemDelegate, QStyleOptionViewItem, QTableView, QWidget

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.entries import read_parameter
from forkjoin_studio.formats.typed import number_text
from forkjoin_studio.gui.edits import follow_copies
from forkjoin_studio.gui.panels.panel import Panel
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.table import Index
from forkjoin_studio.gui.toolkit.table_export import offer_export
from forkjoin_studio.gui.toolkit.widgets import configured
from forkjoin_studio.model import Network
from forkjoin_studio.model.parameter_words import parameter_trail
from forkjoin_studio.model.parameters import (
    Choice,
    Parameter,
    by_index,
    choices,
    parameters,
    with_choice,
    with_parameter,
)

_TOP = QModelIndex()
_COLUMNS = ("parameter", "value", "unit", "meaning")
HINT = "Type over a value to change it."


def _meaning(network: Network, entry: Parameter | Choice) -> str:
    return "variable" if entry.steps[0] == "variables" else ": ".join(parameter_trail(network, entry))


class _Rows(QAbstractTableModel):
    def __init__(self, panel: "Parameters") -> None:
        super().__init__(panel)
        self._panel = panel
        self.entries: list[Parameter | Choice] = []

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self.entries)

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(_COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        return (
            _COLUMNS[section]
            if orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
            else None
        )

    def flags(self, index: Index) -> Qt.ItemFlag:
        usual = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        return usual | Qt.ItemFlag.ItemIsEditable if index.column() == 1 else usual

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.EditRole):
            return None
        entry, unit = self.entries[index.row()], self._panel.document.network.time_unit
        if index.column() == 3:
            return _meaning(self._panel.document.network, entry)
        if isinstance(entry, Choice):
            return (entry.path, entry.value, "")[index.column()]
        value = entry.blank if entry.value is None else number_text(entry.value)
        if entry.formula:
            value = entry.formula if role == Qt.ItemDataRole.EditRole else f"{value} ({entry.formula})"
        return (entry.path, value, entry.unit.replace("time", unit or "time"))[index.column()]

    def setData(self, index: Index, value: object, role: int = Qt.ItemDataRole.EditRole) -> bool:
        return value != self.data(index, role) and self._panel.change(self.entries[index.row()], str(value))


class _Editors(QStyledItemDelegate):
    def __init__(self, rows: _Rows) -> None:
        super().__init__(rows)
        self._rows = rows

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        entry = self._rows.entries[index.row()]
        if not isinstance(entry, Choice):
            return QLineEdit(parent)
        box = QComboBox(parent)
        box.addItems(entry.options)
        box.activated.connect(lambda: self.commitData.emit(box))
        return box

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        model.setData(index, editor.currentText() if isinstance(editor, QComboBox) else editor.property("text"))


class Parameters(Panel):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.filter = configured(
            QLineEdit(), placeholderText="Filter, such as rate", accessibleName="Filter", maximumWidth=240
        )
        self.rows, self.table = _Rows(self), configured(QTableView(), showGrid=False, alternatingRowColors=True)
        self.table.setModel(self.rows)
        self.table.setItemDelegate(_Editors(self.rows))
        offer_export(self.table)
        self.table.setTabKeyNavigation(False)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.setColumnWidth(0, 300)
        self.table.setColumnWidth(1, 180)
        self.controls.addWidget(self.filter)
        self.controls.addWidget(self.note, 1)
        self.column.addWidget(self.table)
        self.filter.textChanged.connect(self.invalidate)
        self.document.revised.connect(self.invalidate)

    def refresh(self) -> None:
        network, words = self.document.network, self.filter.text().casefold().split()
        groups = ["variables", "nodes", "groups", "connections", "classes", "edges"]
        entries: list[Parameter | Choice] = [*parameters(network), *choices(network)]
        for word in words:
            entries = [entry for entry in entries if word in f"{entry.path} {_meaning(network, entry)}".casefold()]
        places = {name: place for place, name in enumerate(network.variables)}

        def order(entry: Parameter | Choice) -> tuple[int, str | int]:
            if len(entry.steps) == 1:
                return len(groups), 0
            group, place = by_index(network, entry.steps)[:2]
            return groups.index(str(group)), places[str(place)] if group == "variables" else place

        entries.sort(key=order)
        self.note.setText(HINT)
        if [entry.path for entry in entries] == [entry.path for entry in self.rows.entries]:
            # The cursor stays where it is.
            self.rows.entries = entries
            self.table.viewport().update()
            return
        self.rows.beginResetModel()
        self.rows.entries = entries
        self.rows.endResetModel()

    def change(self, entry: Parameter | Choice, text: str) -> bool:
        network = self.document.network
        try:
            if isinstance(entry, Choice):
                changed = with_choice(network, entry, text)
            else:
                changed = with_parameter(network, entry.path, read_parameter(network, entry, text))
        except (ValueError, ForkJoinError) as error:
            self.note.setText(str(error))
            return False
        self.document.edit(f"Edit {entry.path}", follow_copies(network, changed))
        return True
