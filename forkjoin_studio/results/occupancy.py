"""The joint distribution of the classes at a station, with several results side by side."""

from collections.abc import Sequence

from forkjoin_studio.results.metrics import Metrics, Solution
from forkjoin_studio.results.text import figure, marked

State = tuple[int, ...]
"""Each class's number in service, and then each one's number waiting."""


def _by_state(metrics: Metrics | None, station: str) -> dict[State, float]:
    rows = (metrics.nodes[station].occupancy if metrics else None) or ()
    return {(*row.in_service.values(), *row.waiting.values()): row.probability for row in rows}


class JointTable:
    """A row for each of the `states` that any result lists. One that a simulation has not met is blank there."""

    def __init__(self, results: Sequence[Solution], station: str) -> None:
        """Each of the results has the station's `occupancy`."""
        self._columns = [(_by_state(result, station), _by_state(result.half_width, station)) for result in results]
        self.states = sorted({state: None for values, _ in self._columns for state in values}, key=sum)
        names = (results[0].nodes[station].occupancy or ())[0].waiting
        self._numbers = [f"{name} {place}" for place in ("in service", "waiting") for name in names]
        self._titles = [marked(f"probability ({result.accuracy})", result.settled) for result in results]
        self.heading = [*self._numbers, *self._titles]

    def text(self, row: int, column: int) -> str:
        """The cell under `heading`. A simulated one has its interval."""
        state = self.states[row]
        if column < len(state):
            return str(state[column])
        values, widths = self._columns[column - len(state)]
        return figure(values.get(state), widths.get(state))

    def rows(self) -> list[Sequence[object]]:
        """A heading and the numbers, for export. Half-widths have a column of their own."""
        columns = [
            (title, cells)
            for name, both in zip(self._titles, self._columns, strict=True)
            for title, cells in zip((name, "95% half-width"), both, strict=True)
            if cells
        ]
        lines = ([*state, *(cells.get(state, "") for _, cells in columns)] for state in self.states)
        return [[*self._numbers, *(title for title, _ in columns)], *lines]
