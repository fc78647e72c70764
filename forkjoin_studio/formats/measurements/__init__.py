"""Durations or timestamps from tables as people save them, and from what load tools and servers write."""

from forkjoin_studio.formats.measurements.data import UNIT_TAKEN, Measurements
from forkjoin_studio.formats.measurements.entered import conditions, typed_percentiles
from forkjoin_studio.formats.measurements.reading import contents_of, read_measurements, split_measurements

__all__ = [
    "UNIT_TAKEN",
    "Measurements",
    "conditions",
    "contents_of",
    "read_measurements",
    "split_measurements",
    "typed_percentiles",
]
