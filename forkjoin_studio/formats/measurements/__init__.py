"""A column of durations or timestamps, from CSV, TSV, text or xlsx as people save them."""

from forkjoin_studio.formats.measurements.column import UNIT_TAKEN, Measurements, columns_in, read_measurements

__all__ = ["UNIT_TAKEN", "Measurements", "columns_in", "read_measurements"]
