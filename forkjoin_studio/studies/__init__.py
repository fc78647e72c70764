"""Questions that take several solutions to answer."""

from forkjoin_studio.model.parameters import with_parameter
from forkjoin_studio.studies.compare import Comparison, compare
from forkjoin_studio.studies.fitting import Fits, ScheduleFit, Summary, distance_to_data, fit, fit_schedule
from forkjoin_studio.studies.recordings import explain, record
from forkjoin_studio.studies.replications import replicate
from forkjoin_studio.studies.sizing import OutOfReach, Sizing, size
from forkjoin_studio.studies.sweep import Sweep, sweep
from forkjoin_studio.studies.timeline import timeline
from forkjoin_studio.studies.weights import Optimum, optimize

__all__ = [
    "Comparison",
    "Fits",
    "Optimum",
    "OutOfReach",
    "ScheduleFit",
    "Sizing",
    "Summary",
    "Sweep",
    "compare",
    "distance_to_data",
    "explain",
    "fit",
    "fit_schedule",
    "optimize",
    "record",
    "replicate",
    "size",
    "sweep",
    "timeline",
    "with_parameter",
]
