"""The arrays that the kernel works on. Indices are NONE where there is none, and times are in ticks."""

# ruff: noqa: F403

from forkjoin_studio.simulation.kernel.records.codes import *
from forkjoin_studio.simulation.kernel.records.items import *
from forkjoin_studio.simulation.kernel.records.measures import *
from forkjoin_studio.simulation.kernel.records.network import *
from forkjoin_studio.simulation.kernel.records.parts import *
from forkjoin_studio.simulation.kernel.records.recursions import *
from forkjoin_studio.simulation.kernel.records.state import *
