"""The kernel's records of nodes and groups, and of their rules."""

import math
from collections.abc import Sequence

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.compiler.boxes import Box
from forkjoin_studio.compiler.queues import Queue
from forkjoin_studio.probability.distributions.laws import Law
from forkjoin_studio.simulation.engine.clocks import stagger_of
from forkjoin_studio.simulation.engine.features import stations_with_rules
from forkjoin_studio.simulation.engine.layout import NodeLayout
from forkjoin_studio.simulation.engine.orders import DISCIPLINES
from forkjoin_studio.simulation.engine.tables import Fields, Tables, records
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import NONE, UNLIMITED, Records

_WHEN_FULL = {"lose": r.LOSE, "block": r.BLOCK_NEWCOMER, "push_out": r.PUSH_OUT}


class Resources:
    """It adds what the rules need to the rows of `laws` and to `counters`."""

    def __init__(
        self, network: CompiledNetwork, layout: NodeLayout, tables: Tables, laws: list[Fields], counters: list[int]
    ) -> None:
        self._network, self._layout, self._tables, self._laws, self._counters = network, layout, tables, laws, counters
        self._with_rules = stations_with_rules(network)

    def nodes(self, dividers: Sequence[str], pmf_size: int) -> Records:
        """A record for each copy. The copies of one node share their histograms."""
        network = self._network
        rows: dict[str, Fields] = {name: {} for name in self._layout.numbers}
        for series, divider in enumerate(dividers, len(network.classes)):
            rows[divider] = {"series": series}
        for name, group in network.groups.items():
            capacity, buffer = group.rules.capacity, group.rules.buffer
            rows[name] = {"servers": capacity or 1, "room": _room(capacity, buffer), "can_wait": group.rules.limits}
        for position, (node, queue) in enumerate(network.queues.items()):
            rows[node] = {
                "servers": queue.servers or UNLIMITED,
                "room": _room(
                    queue.servers and queue.servers * (queue.batching.size if queue.batching else 1), queue.buffer
                ),
                "simple": node not in self._with_rules,
                "can_wait": queue.can_wait,
                "pmf": position * (pmf_size + 1),
                "pmf_size": pmf_size,
            }
        for position, name in enumerate([*network.groups, *network.queues]):
            rows[name]["series"] = len(network.classes) + len(dividers) + 2 * position
        nodes = records(r.NODE, list(rows.values()))
        nodes["number"] = np.arange(len(nodes))
        return np.repeat(nodes, self._layout.copies)

    def rules(self, *, timeline: bool) -> Records:
        """A record beside each of `nodes`, if any station is not simple."""
        queues = self._network.queues
        rows = [self._rules(name, queues[name]) if name in self._with_rules else {} for name in self._layout.numbers]
        rules = records(r.RULES, rows)
        for name, queue in queues.items():
            number = self._layout.numbers[name]
            rules["stagger"][number] = self._tables.time(stagger_of(self._network, name, timeline))
            for field, table in (("shifts", queue.shifts), ("outages", queue.outages)):
                if table:
                    rules[field][number] = (*self._tables.timetable(table), 0)
        return np.repeat(rules, self._layout.copies if self._with_rules else 0)

    def groups(self) -> Records:
        depths = {box.id: depth for chain in self._network.boxes.values() for depth, box in enumerate(chain)}
        return records(r.GROUP, [self._group(box) | {"depth": depths[box.id]} for box in self._network.groups.values()])

    def _law(self, law: Law | None) -> int:
        if law is None:
            return NONE
        self._laws.append(self._tables.law(law))
        return len(self._laws) - 1

    def _rules(self, name: str, queue: Queue) -> Fields:
        tables, (up, down) = self._tables, queue.failures or (None, None)
        fields: Fields = {
            "discipline": DISCIPLINES[queue.discipline],
            "speed": 1.0,
            "share": 1.0,
            "accept_until": math.inf,
        }
        fields |= dict.fromkeys(("waiting", "in_service", "timed", "door", "joining"), NONE)
        fields |= {"when_full": _WHEN_FULL[queue.when_full], "buffer": _room(0, queue.buffer)}
        fields |= {"patience": self._law(queue.patience), "up": self._law(up), "down": self._law(down)}
        fields["fails"] = bool(queue.failures)
        if queue.control and queue.base_rate:
            fields |= {"accept_until": queue.control.accept_until, "reject_from": queue.control.reject_from}
            fields["slope"] = queue.control.rate_slope / queue.base_rate
        if queue.join_probability:
            fields["joining"] = tables.add([(tables.add(chances), len(chances)) for chances in queue.join_probability])
        if queue.speeds:
            fields["speeds"] = tables.add(queue.speeds)
            fields["start_speed_count" if queue.speed_at_start else "speed_count"] = len(queue.speeds)
        if queue.batching:
            fields |= {"batch_size": queue.batching.size, "max_wait": tables.time(queue.batching.max_wait)}
            fields["per_item"] = tables.time(queue.batching.per_item)
        return fields

    def _group(self, box: Box) -> Fields:
        rules = box.rules
        fields: Fields = {"node": self._layout.first(box.id), "capacity": rules.capacity or UNLIMITED, "limits": NONE}
        fields |= {"buffer": _room(0, rules.buffer), "timeout": self._tables.time(rules.timeout or 0.0)}
        fields |= {"cancel": rules.cancel, "retries": rules.retries, "tracked": rules.handles_failure}
        fields |= {"backoff": self._law(rules.backoff), "backoff_factor": rules.backoff_factor}
        if rules.capacity_by_class:
            fields["limits"] = self._tables.add([limit or math.inf for limit in rules.capacity_by_class])
            fields["inside"] = len(self._counters)
            self._counters += [0] * (box.total * len(rules.capacity_by_class))
        return fields


def _room(in_service: int | None, buffer: int | None) -> int:
    return UNLIMITED if in_service is None or buffer is None else min(in_service + buffer, UNLIMITED)
