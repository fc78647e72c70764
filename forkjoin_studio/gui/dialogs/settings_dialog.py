"""The dialog for the settings that have no place in a menu."""

from PySide6.QtWidgets import QLineEdit, QSpinBox, QWidget

from forkjoin_studio.gui import settings
from forkjoin_studio.gui.toolkit import dialogs
from forkjoin_studio.gui.toolkit.widgets import configured
from forkjoin_studio.studies.replications import MOST_REPLICATIONS


def edit_settings(parent: QWidget) -> None:
    address = configured(
        QLineEdit(settings.scheduler() or ""), placeholderText="none: this machine's cores", minimumWidth=260
    )
    count = QSpinBox(minimum=2, maximum=MOST_REPLICATIONS, value=settings.replications())
    hint = "What-if studies and replications run on the scheduler, if there is one."
    if dialogs.ask_fields(parent, "Settings", {"Dask scheduler": address, "Replications": count}, hint):
        settings.stored().setValue("scheduler", address.text())
        settings.stored().setValue("replications", count.value())
