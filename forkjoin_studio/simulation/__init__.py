"""The discrete-event simulator. Numba is loaded only when a run, or `prepare`, needs the kernel."""

from forkjoin_studio.simulation.compiling import prepare
from forkjoin_studio.simulation.limits import objections
from forkjoin_studio.simulation.run import cores, simulate

__all__ = ["cores", "objections", "prepare", "simulate"]
