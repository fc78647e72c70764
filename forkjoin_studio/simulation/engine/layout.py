"""Where the records of each node and group, and of their copies, lie in the kernel's arrays."""

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.simulation.kernel.records import Records


class NodeLayout:
    """`numbers` numbers the nodes, and after them the groups. Number n has `copies[n]` records from `firsts[n]` on.

    `by_class` numbers each station's classes, if the network has several.
    """

    def __init__(self, network: CompiledNetwork) -> None:
        self.numbers = {name: number for number, name in enumerate([*network.roles, *network.groups])}
        self.copies = np.array([*map(network.copies, network.roles), *(box.total for box in network.groups.values())])
        self.firsts = np.cumsum(self.copies) - self.copies
        self.node_records = int(self.copies[: len(network.roles)].sum())
        """The records before the groups'."""
        self.groups = {name: number for number, name in enumerate(network.groups)}
        several = len({stop.job_class for stop in network.stops}) > 1
        pairs = dict.fromkeys((stop.node, stop.job_class) for stop in network.stops if several and stop.service)
        self.by_class = {pair: number for number, pair in enumerate(pairs)}

    def first(self, name: str) -> int:
        return int(self.firsts[self.numbers[name]])

    def summed(self, values: Records) -> Records:
        """One value for each record, added up over each node's and group's copies."""
        return values if len(values) == len(self.firsts) else np.add.reduceat(values, self.firsts)
