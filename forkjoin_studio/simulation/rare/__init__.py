"""What a run is too short to see, worked out from the model.

`traffic` says how often each stop is visited, and `catalogue` lists the rare events and what each does. `unseen` adds
up those that a run of a given length cannot be trusted to have met, and `widening` puts them into its intervals.
"""

from forkjoin_studio.simulation.rare.events import Cause
from forkjoin_studio.simulation.rare.unseen import Exposure, RareEvents
from forkjoin_studio.simulation.rare.widening import widened, widened_nodes

__all__ = ["Cause", "Exposure", "RareEvents", "widened", "widened_nodes"]
