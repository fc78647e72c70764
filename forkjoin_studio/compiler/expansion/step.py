"""What a step of expansion takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from forkjoin_studio.compiler.origins import Origins
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.model import Network
from forkjoin_studio.model.support import Support


class Expanded(NamedTuple):
    """A rewritten network, and the map from it back to the network that it was made from."""

    network: Network
    origins: Origins


@dataclass(frozen=True)
class Step:
    """One rewriting of a network. It runs only if `applies` to the network that the steps before it left.

    `expand` reports problems by the nodes and edges of the network that it is given, and its map leads back to that
    network, so a step need not know of the others. It calls `Report.raise_if_failed` where it cannot go on.
    `removes` lists the parts and fields that the step rewrites into others, which a drawing may therefore use.
    """

    applies: Callable[[Network], bool]
    expand: Callable[[Network, Report], Expanded]
    removes: Support
