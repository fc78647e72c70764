"""The discrete-event simulator. Numba is loaded only when a run, or `prepare_commonest`, needs the kernel."""

from forkjoin_studio.simulation.engine.features import SUPPORTED
from forkjoin_studio.simulation.engine.limits import objections
from forkjoin_studio.simulation.engine.loading import prepare_commonest
from forkjoin_studio.simulation.engine.threads import cores
from forkjoin_studio.simulation.long_run.driver import simulate

__all__ = ["SUPPORTED", "cores", "objections", "prepare_commonest", "simulate"]
