"""The files of JMT's Replayer. A model names one by a path on its author's machine; only its own folder is read."""

import math
import re
from pathlib import Path

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.files import read_bytes

LARGEST_REPLAYS = 8 * 2**20
"""Bytes, of all that one model replays."""


class Replays:
    """The files beside a model. Without a folder there are none."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder, self._left = folder, LARGEST_REPLAYS

    def values(self, given: str) -> list[float]:
        """Raises ValueError. As in JMT, numbers are parted by spaces and lines, and other words are skipped."""
        name = re.split(r"[\\/:]", given)[-1]
        path = self._folder / name if self._folder else None
        try:
            if path is None or path.is_symlink() or not path.is_file():
                raise ValueError(f"its file, '{name[:80]}', must lie beside the model")
            if (size := path.stat().st_size) > self._left:
                raise ValueError(f"a model's files are limited to {LARGEST_REPLAYS // 2**20} MB in all")
            self._left -= size
            words = re.split(rb"[ \r\n]+", read_bytes(path, LARGEST_REPLAYS))
        except (OSError, ForkJoinError):
            raise ValueError(f"its file, '{name[:80]}', cannot be read") from None
        values = [value for value in map(_number, words) if value is not None]
        if not values or not all(0 <= value < math.inf for value in values):
            raise ValueError(f"its file, '{name}', must hold times, none of them negative")
        return values


def _number(word: bytes) -> float | None:
    try:
        return float(word)
    except ValueError:
        return None
