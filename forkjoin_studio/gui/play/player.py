"""Play's state in a window: it records on a worker, and runs the clock."""

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QElapsedTimer, QObject, Qt, QTimer, Signal

from forkjoin_studio.errors import MethodError
from forkjoin_studio.gui.canvas.view import View
from forkjoin_studio.gui.play.overlay import Overlay
from forkjoin_studio.gui.play.playhead import Playhead
from forkjoin_studio.gui.play.stretch import Stretch, record_for_play
from forkjoin_studio.gui.toolkit.worker import Worker

FRAME = 25
"""In milliseconds."""

LONGEST_TICK = 0.2
"""In seconds. After the window has stalled, the clock goes on from where it was."""


def round_speeds(speed: float) -> list[float]:
    """1, 2 and 5 times the powers of ten, from about a hundredth of the speed to a hundred times it."""
    power = math.floor(math.log10(speed))
    return [float(f"{digit}e{exponent}") for exponent in range(power - 2, power + 3) for digit in (1, 2, 5)]


class Player(QObject):
    """While it `is_open`, each revision of the model is recorded again. `moved` follows every frame."""

    changed = Signal()
    moved = Signal()

    def __init__(self, view: View, seed: Callable[[], int]) -> None:
        super().__init__(view)
        self.document, self._seed = view.drawing.document, seed
        self.worker, self.overlay = Worker(self), Overlay(view)
        self.playhead: Playhead | None = None
        self.is_open = False
        self.error = ""
        self.speeds: list[float] = []
        self._start: float | None = None
        self._chosen_speed: float | None = None
        self._plays_when_ready = True
        self._watch, self.timer = QElapsedTimer(), QTimer(self, interval=FRAME)
        self.timer.setTimerType(Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(lambda: self.tick(min(self._watch.restart() / 1000, LONGEST_TICK)))
        self.worker.failed.connect(self._fail)
        self.worker.busy_changed.connect(lambda: self.changed.emit())
        self.document.revised.connect(lambda: self._record() if self.is_open else None)
        self.document.opened.connect(self.close)

    @property
    def is_playing(self) -> bool:
        return self.playhead.playing if self.playhead else self.worker.busy and self._plays_when_ready

    def play_or_pause(self) -> None:
        if self.is_playing:
            self.pause()
        elif playhead := self.playhead:
            if playhead.time >= playhead.stretch.end:
                playhead.seek(playhead.stretch.start)
            playhead.playing = True
            self._show()
        else:
            self.is_open = self._plays_when_ready = True
            if not self.worker.busy:
                self._record()
            self.changed.emit()

    def pause(self) -> None:
        self._plays_when_ready = False
        if self.playhead:
            self.playhead.playing = False
        self.changed.emit()

    def step(self) -> None:
        self._act(Playhead.step)

    def step_back(self) -> None:
        self._act(Playhead.step_back)

    def seek(self, time: float) -> None:
        self._act(partial(Playhead.seek, time=time))

    def set_speed(self, speed: float) -> None:
        self._chosen_speed = speed
        if self.playhead:
            self.playhead.speed = speed

    def start_from(self, time: float | None) -> None:
        """None stands for the end of the warm-up."""
        if time != self._start:
            self._start = time
            self._record()

    def close(self) -> None:
        self.is_open, self._start, self._chosen_speed = False, None, None
        self.worker.cancel()
        self._hold(None)

    def tick(self, seconds: float) -> None:
        if playhead := self.playhead:
            was_playing = playhead.playing
            playhead.tick(seconds)
            self.overlay.update()
            self.moved.emit()
            if playhead.is_still:
                self.timer.stop()
            if playhead.playing != was_playing:
                self.changed.emit()

    def _act(self, action: Callable[[Playhead], None]) -> None:
        if self.playhead:
            action(self.playhead)
            self._show()

    def _record(self) -> None:
        if self.playhead:
            self._plays_when_ready = self.playhead.playing
        self.error = ""
        self.worker.cancel()
        self._hold(None)
        try:
            self.worker.start(partial(record_for_play, self.document.network, self._start, self._seed()), self._take)
        except MethodError as error:
            self._fail(str(error))

    def _take(self, stretch: Stretch) -> None:
        natural = stretch.natural_speed
        self.speeds = round_speeds(natural)
        nearest = min(self.speeds, key=lambda speed: abs(math.log(speed / natural)))
        playhead = Playhead(stretch, self._chosen_speed if self._chosen_speed in self.speeds else nearest)
        playhead.playing = self._plays_when_ready
        self._hold(playhead)

    def _fail(self, text: str, details: str = "") -> None:
        self.error = text
        self.changed.emit()

    def _hold(self, playhead: Playhead | None) -> None:
        self.playhead = playhead
        self.overlay.follow(playhead)
        self._show()

    def _show(self) -> None:
        if not self.playhead:
            self.timer.stop()
        elif not self.timer.isActive():
            self._watch.start()
            self.timer.start()
        self.overlay.update()
        self.changed.emit()
