"""A timeline's counts and volumes at the ends of its windows, as series and as a table."""

import math
from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.contents import ACCURACIES
from forkjoin_studio.results.tables import Grid, time_heading
from forkjoin_studio.results.text import figure

VOLUMES = "volumes/"
"""With a station's id, it names the view of that station's count and volume."""

TITLES = ("mean count", "std of the count", "mean volume", "std of the volume", "correlation")
"""Of the fields of `Contents`, in their order."""

INSTANTS = 5
"""A table shows about this many."""


def stations_of(windows: Sequence[Any]) -> list[str]:
    """The station that holds the most volume comes first. There are none unless jobs have volumes."""
    held = [window.at_end.get("simulation", {}) for window in windows]
    return sorted(held[0], key=lambda station: -max(each[station].mean_volume or 0.0 for each in held))


def method_words(method: str) -> str:
    return f"{method} (approximate)" if ACCURACIES[method] == "approximate" else method


def contents_series(windows: Sequence[Any], method: str, station: str) -> Array:
    """A row for each of the windows, or of their half-widths, and a column for each of `TITLES`. NaN marks a gap."""
    found = (window.at_end.get(method, {}).get(station) for window in windows)
    return np.array([astuple(own) if own else [None] * len(TITLES) for own in found], dtype=float)


def contents_table(windows: Sequence[Any], station: str, whose: str, time_unit: str) -> Grid:
    """Evenly spaced instants up to the last, with a row for each method."""
    rows = []
    for window in windows[:: -math.ceil(len(windows) / INSTANTS)][::-1]:
        for method, held in window.at_end.items():
            widths = (
                astuple(window.half_width.at_end[method][station]) if method == "simulation" else [None] * len(TITLES)
            )
            rows.append([f"{window.end:.6g}, {method_words(method)}", *map(figure, astuple(held[station]), widths)])
    return Grid([f"{whose}, at {time_heading(time_unit, 'time')}", *TITLES], rows)
