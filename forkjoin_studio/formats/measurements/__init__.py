"""A column of durations or timestamps, from CSV, TSV, text or xlsx as people save them."""

from forkjoin_studio.formats.measurements.column import Measurements, columns_in, read_measurements

__all__ = ["Measurements", "columns_in", "read_measurements"]
