"""The formats that a plot is saved in, known without loading Qt."""

from pathlib import Path

from forkjoin_studio.errors import ForkJoinError

PICTURES = {".png": "PNG picture", ".svg": "SVG drawing", ".pdf": "PDF document"}


def picture_suffix(path: Path) -> str:
    """The name's ending, which must be one of PICTURES."""
    if path.suffix.lower() not in PICTURES:
        raise ForkJoinError(f"Cannot write {path}: a plot's name ends in {', '.join(PICTURES)}.")
    return path.suffix.lower()
