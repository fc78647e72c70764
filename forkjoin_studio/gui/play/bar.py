"""The bar under the canvas that controls Play."""

import math
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QFrame, QLineEdit, QSlider, QToolButton, QVBoxLayout

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.entries import plain_number
from forkjoin_studio.gui.play.dots import Legend
from forkjoin_studio.gui.play.player import Player
from forkjoin_studio.gui.toolkit import icons, widgets
from forkjoin_studio.gui.toolkit.widgets import configured

NOTCHES = 10_000
LONGEST_MESSAGE = 400
"""In letters. The tooltip has the whole of a longer one."""

_OUTLINES = {
    "step_back": "M15 4.5l-7.5 5.5l7.5 5.5z M5 4.5v11",
    "play": icons.OUTLINES["play"],
    "pause": "M5.5 4.5h3v11h-3z M11.5 4.5h3v11h-3z",
    "step": "M5 4.5l7.5 5.5l-7.5 5.5z M15 4.5v11",
    "close": "M6 6l8 8 M14 6l-8 8",
}


def _button(name: str, key: str, action: Callable[[], None]) -> QToolButton:
    button = configured(QToolButton(), accessibleName=name, toolTip=f"{name} ({key})", autoRaise=True)
    button.clicked.connect(lambda: action())
    return button


class PlayBar(QFrame):
    """It is in sight only while the player is open."""

    def __init__(self, player: Player) -> None:
        super().__init__()
        self._player, self._start_fault = player, ""
        self._icon = ""
        self.buttons = {
            "step_back": _button("Previous event", "Shift+F8", player.step_back),
            "play": _button("Play or pause", "F7", player.play_or_pause),
            "step": _button("Next event", "F8", player.step),
            "close": _button("Close Play", "Shift+F7", player.close),
        }
        self.clock, self.message = widgets.label(wrap=False), widgets.label(style="notice")
        self.clock.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.slider = configured(
            QSlider(Qt.Orientation.Horizontal), accessibleName="Time", maximum=NOTCHES, singleStep=10, pageStep=500
        )
        self.speed, self.legend = widgets.choice("Speed", letters=9), Legend()
        self.speed.setToolTip("The model time that passes in one second")
        self.start = configured(QLineEdit(), accessibleName="Start", placeholderText="warmed up", maximumWidth=90)
        self.start.setToolTip("The time to play from. The network is empty at 0. Leave it blank to skip the warm-up.")
        *transport, close = self.buttons.values()
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 2, 6, 3)
        column.setSpacing(2)
        line = widgets.row(
            *transport, self.clock, self.slider, "speed", self.speed, "from", self.start, close, stretch=self.slider
        )
        column.addLayout(line)
        line.setSpacing(6)
        column.addWidget(self.legend)
        column.addWidget(self.message)
        self.slider.valueChanged.connect(self._seek)
        self.speed.currentIndexChanged.connect(lambda: player.set_speed(self.speed.currentData()))
        self.start.editingFinished.connect(self._take_start)
        player.changed.connect(self._refresh)
        player.moved.connect(self._show_time)
        self.restyle()

    def restyle(self) -> None:
        """The theme has changed."""
        for name, button in self.buttons.items():
            button.setIcon(icons.outlined(_OUTLINES[name]))
        self._icon = "play"
        self._refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        """The window has closed or been minimised, or shows the gallery."""
        if self._player.is_playing:
            self._player.pause()

    def _in_unit(self, number: str) -> str:
        return f"{number} {self._player.document.network.time_unit}".strip()

    def _refresh(self) -> None:
        player, playhead = self._player, self._player.playhead
        if not player.is_open:
            self.start.clear()
            self._start_fault = ""
        self.setVisible(player.is_open)
        if (icon := "pause" if player.is_playing else "play") != self._icon:
            self._icon = icon
            self.buttons["play"].setIcon(icons.outlined(_OUTLINES[icon]))
        for widget in (self.buttons["step"], self.buttons["step_back"], self.slider, self.speed):
            widget.setEnabled(playhead is not None)
        if playhead:
            self._list_speeds(playhead.speed)
            self.start.setPlaceholderText("warmed up" if playhead.stretch.start else "0")
            self.legend.explain(playhead.stretch)
        text = self._start_fault or player.error or " ".join(playhead.stretch.warnings if playhead else ())
        # While the model is recorded again the message stays, so that the canvas does not change its size twice.
        if not player.worker.busy or not player.is_open:
            is_long = len(text) > LONGEST_MESSAGE
            widgets.show_text(self.message, f"{text[:LONGEST_MESSAGE]}…" if is_long else text)
            self.message.setToolTip(widgets.tooltip(text if is_long else ""))
        self._show_time()

    def _list_speeds(self, chosen: float) -> None:
        speeds = self._player.speeds
        widgets.set_choices(self.speed, {f"{self._in_unit(f'{speed:,.12g}')} / s": speed for speed in speeds})
        self.speed.blockSignals(True)
        self.speed.setCurrentIndex(speeds.index(chosen))
        self.speed.blockSignals(False)

    def _show_time(self) -> None:
        if not (playhead := self._player.playhead):
            self.clock.setText("Recording…" if self._player.worker.busy else "")
            return
        start, end = playhead.stretch.start, playhead.stretch.end
        decimals = max(2 - math.floor(math.log10(playhead.speed)), 0)
        now, last = (self._in_unit(f"{time:,.{decimals}f}") for time in (playhead.time, end))
        self.clock.setText(now)
        self.clock.setMinimumWidth(self.fontMetrics().horizontalAdvance(last) + 8)
        if not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setValue(round(NOTCHES * (playhead.time - start) / (end - start)))
            self.slider.blockSignals(False)

    def _seek(self, notch: int) -> None:
        if playhead := self._player.playhead:
            share = notch / NOTCHES
            self._player.seek((1 - share) * playhead.stretch.start + share * playhead.stretch.end)

    def _take_start(self) -> None:
        if not self._player.is_open:
            return
        text, self._start_fault = self.start.text().strip(), ""
        try:
            self._player.start_from(
                plain_number(text, "time", self._player.document.network.time_unit) if text else None
            )
        except (ValueError, ForkJoinError) as fault:
            self._start_fault = f"The time to play from cannot be read: {fault}"
        self._refresh()
