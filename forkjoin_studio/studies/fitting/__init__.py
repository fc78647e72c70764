"""Distributions and arrival processes from measurements."""

from forkjoin_studio.studies.fitting.ranking import Fit, Fits, distance_to_data, fit, measured_time

__all__ = ["Fit", "Fits", "distance_to_data", "fit", "measured_time"]
