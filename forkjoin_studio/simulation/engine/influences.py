"""The stations' shared influences as the kernel reads them."""

import math

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.compiler.stops import Stop
from forkjoin_studio.simulation.engine.tables import Fields, Tables, records
from forkjoin_studio.simulation.kernel import records as r


def own_weight(network: CompiledNetwork, stop: Stop) -> float:
    """Of a visit's own draw. Where it is 0, one job's visits can take the very same time, and so can tie."""
    rest = 1 - math.fsum(loading**2 for _, loading in network.influences_at(stop))
    return math.sqrt(rest) if rest > 1e-15 else 0.0


def lay_out_influences(network: CompiledNetwork, tables: Tables, laws: list[Fields]) -> tuple[r.Records, int]:
    """The `copulas`, and the number of influences. The laws of the influenced stops become standard normal, and one
    more such law is added for the jobs' factors."""
    loadings = [dict(network.influences_at(stop)) for stop in network.stops]
    names = list({name: None for own in loadings for name in own})
    rows: list[Fields] = [{} for _ in network.stops if names]
    for index, (stop, own) in enumerate(zip(network.stops, loadings, strict=True)):
        if own and stop.service:
            rows[index] = {
                "own": own_weight(network, stop),
                "loadings": tables.add([own.get(name, 0.0) for name in names]),
            }
            rows[index] |= tables.scores(stop.service)
            laws[index] = {"family": r.SCORE}
    if names:
        laws.append({"family": r.SCORE})
    return records(r.COPULA, rows), len(names)
