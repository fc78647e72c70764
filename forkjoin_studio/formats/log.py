"""The log of a recording's visits, as a CSV file."""

import os
from pathlib import Path

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.tables import save_csv
from forkjoin_studio.results.recording import Recording
from forkjoin_studio.results.visits import log_rows

USUAL_JOBS = 1000


def check_log_name(path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise ForkJoinError(f"Cannot write {path}: the name of a log must end in .csv.")


def save_log(recording: Recording, path: str | os.PathLike[str]) -> None:
    """Save one row for each visit of the recorded jobs, and of their fragments and attempts.

    Args:
        recording: What `record` returned.
        path: The file to write, ending in .csv.

    Raises:
        ForkJoinError: The name has another ending, or the file cannot be written.
    """
    check_log_name(Path(path))
    save_csv(Path(path), log_rows(recording))


def log_summary(recording: Recording, path: Path) -> str:
    return f"Wrote the visits of {len(recording.jobs):,} simulated jobs to {path}, with seed {recording.seed}."
