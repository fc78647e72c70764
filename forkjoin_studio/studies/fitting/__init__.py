"""Distributions and arrival processes from measurements."""

from forkjoin_studio.studies.fitting.fits import Fit, Fits
from forkjoin_studio.studies.fitting.ranking import distance_to_data, fit, fit_mean, known_distance, measured_time
from forkjoin_studio.studies.fitting.schedules import ScheduleFit, fit_schedule
from forkjoin_studio.studies.fitting.summaries import Summary

__all__ = [
    "Fit",
    "Fits",
    "ScheduleFit",
    "Summary",
    "distance_to_data",
    "fit",
    "fit_mean",
    "fit_schedule",
    "known_distance",
    "measured_time",
]
