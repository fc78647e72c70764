"""Distributions and arrival processes from measurements."""

from forkjoin_studio.studies.fitting.ranking import Fit, Fits, distance_to_data, fit, measured_time
from forkjoin_studio.studies.fitting.schedules import ScheduleFit, fit_schedule

__all__ = ["Fit", "Fits", "ScheduleFit", "distance_to_data", "fit", "fit_schedule", "measured_time"]
