"""How a record is declared, and the small records that others contain."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]


def record_type(floats: str = "", longs: str = "", ints: str = "", **nested: np.dtype[Any]) -> np.dtype[Any]:
    plain = [(name, kind) for kind, names in (("f8", floats), ("i8", longs), ("i4", ints)) for name in names.split()]
    return np.dtype([*nested.items(), *plain], align=True)


STREAM = np.dtype([("bits", "u8")], align=True)
"""The state of a random number generator. Each law, stop, source and node has its own."""

LINE = record_type(ints="head tail")
"""Items in order, linked by their `next` and `previous`."""

TIMETABLE = record_type(ints="start size phase")
"""As `timetables.py` describes it. There is none if its `size` is 0."""

POOL = record_type(ints="free used")
"""The records below `used` have been handed out. Those given back are linked by their `next`, from `free`."""
