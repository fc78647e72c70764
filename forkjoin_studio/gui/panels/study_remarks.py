"""What the What if tab says about a study's points, beside their plot."""

from forkjoin_studio.errors import listing
from forkjoin_studio.results.catalogue import DISTANCES
from forkjoin_studio.results.paths import full_path
from forkjoin_studio.results.text import figure
from forkjoin_studio.studies import Sweep
from forkjoin_studio.studies.survivors import study_caution

NOT_KEPT = "Press Run to get this figure. The last run did not ask for it."


def why_lacking(found: Sweep, name: str) -> str:
    """A sentence if some of the solved points do not have the figure."""
    path, solved = full_path(name), [point for point in found.points if point.status == "solved"]
    paths = found.paths(name).values()
    lacking = [point for point in solved if not all(own in point.figures for own in paths)]
    if not lacking or (path in DISTANCES and len(lacking) < len(solved)):
        return ""
    if path != full_path(found.study.figure):
        return NOT_KEPT
    methods = listing(dict.fromkeys(point.method for point in lacking))
    return f"By {methods}, this figure is not given or is infinite at {len(lacking):,} of the points."


def remarks(found: Sweep, name: str, *, is_running: bool) -> list[str]:
    """Cautions about the figure, and the first message of a point. Some may be empty."""
    errors = [point.message for point in found.points if point.status != "solved" and not point.is_surely_overloaded]
    errors += [
        f"At {', '.join(map(figure, point.values))}: {point.message}"
        for point in found.points
        if point.accuracy == "simulated" and point.settled and point.message
    ]
    is_loose = any(point.is_doubtful(path) for point in found.points for path in found.paths(name).values())
    length = "runs, beside until" if found.study.until else "jobs, in the toolbar"
    return [
        study_caution(name, [point.figures for point in found.points]),
        *found.why_infinite(name),
        f"Where the run is too short, raise the number of {length}." if is_loose else "",
        "" if found.complete or is_running else "Stopped early.",
        f"Seed {found.study.seed}." if any(point.half_widths for point in found.points) else "",
        *(error.splitlines()[0] for error in errors[:1]),
    ]
