"""From files of traces to a checked model."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping

from forkjoin_studio.formats.traces import read_traces
from forkjoin_studio.results import Progress
from forkjoin_studio.results.traces import Traces
from forkjoin_studio.studies.tracing import TracedModel, infer_model


def from_traces(
    traces: Traces | str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    root: str | None = None,
    servers: Mapping[str, int] | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> TracedModel:
    """Infer a model from distributed traces, and check it against them.

    Args:
        traces: A file or folder of traces, several of them, or what `read_traces` gave.
        root: The root operation to model, by default the commonest.
        servers: The number of servers of each service that is to be a real queue. The other services are delays, which
            are right only at the measured load.
        progress: A function that is called with a `Progress` now and then.
        cancel: An event that another thread can set to stop the work.

    Returns:
        A TracedModel, with the `network` and the `errors` of its percentiles. Read its `notes`.

    Raises:
        ForkJoinError: The traces cannot be read, lack that root or service, or rule out that number of servers.
        Cancelled: `cancel` was set.
    """
    if not isinstance(traces, Traces):
        traces = read_traces(traces, progress=progress, cancel=cancel)
    return infer_model(traces, root, servers, progress=progress, cancel=cancel)
