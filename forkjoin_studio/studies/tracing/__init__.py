"""A model inferred from distributed traces.

`spans` indexes the traces and `queues` recovers service times from them. `structure` turns the spans into a tree of
`blocks`, by the rules in `ordering`. `shapes` finds the classes of requests, `laws` the distributions and `dependence`
the influences. `drawing` makes a network of it all, and `inference` runs these steps and checks the result.
"""

from forkjoin_studio.studies.tracing.inference import infer_model
from forkjoin_studio.studies.tracing.outcome import TracedModel

__all__ = ["TracedModel", "infer_model"]
