"""The room that text needs, estimated without fonts."""

import math
from collections import Counter, defaultdict

from forkjoin_studio.model.formulas import evaluated_or_default
from forkjoin_studio.model.network import Edge, Network, Note
from forkjoin_studio.model.outline import LETTER, Rect

_FREE_LABEL, _LONGEST_LABEL = 50, 220
"""A label of the first width fits between two columns as they are, and none gets more room than the second."""

_TWIN = 24
"""The height of a further edge between the same two nodes, with its label."""


def _label_width(edge: Edge, network: Network) -> float:
    copied = network.copied_end(edge)
    letters = [
        5 * (edge.probability != 1),
        15 * (getattr(network.by_id[edge.from_], "routing", "") == "by_count"),
        13 if copied else 5 * (edge.count != 1 or bool(edge.random_count)),
        12 * (edge.weight is not None),
        *(len(", ".join(names)) + 3 for names in (edge.fragments_of, edge.classes) if names),
        len(edge.becomes) + 3 if edge.becomes else 0,
    ]
    return sum(letters) * LETTER


class Labels:
    """What the labels of edges add to the room of the nodes and groups that they leave."""

    def __init__(self, network: Network) -> None:
        self._right: dict[str, float] = defaultdict(float)
        self._twins: Counter[str] = Counter()
        # A label shows the value of a formula.
        network = evaluated_or_default(network)
        twins = Counter((edge.from_, edge.to) for edge in network.edges)
        for edge in network.edges:
            round_end = {group.id for group in network.groups_round(edge.to)}
            left = (group.id for group in network.groups_round(edge.from_) if group.id not in round_end)
            name = next(left, edge.from_)
            self._right[name] = max(self._right[name], min(_label_width(edge, network), _LONGEST_LABEL) - _FREE_LABEL)
            for end in (name, edge.to):
                self._twins[end] = max(self._twins[end], min(twins[edge.from_, edge.to] - 1, 6))

    def after(self, name: str) -> float:
        return self._right.get(name, 0)

    def around(self, name: str) -> float:
        """Above and below, for edges that run side by side."""
        return self._twins[name] * _TWIN / 2


def note_rect(note: Note) -> Rect:
    letters = max((note.width - 20) / 6.8, 1)
    lines = sum(math.ceil(len(line) / letters) or 1 for line in note.text.split("\n"))
    return Rect(0, 0, note.width, 16 + 16 * lines).moved(*note.position)
