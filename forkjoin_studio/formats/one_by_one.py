"""A model for the formats that have no formulas, copies or groups."""

from forkjoin_studio.compiler import compile_network
from forkjoin_studio.errors import ForkJoinError, ModelError
from forkjoin_studio.model import Group, Network, Station
from forkjoin_studio.model.copies import separate_all_copies
from forkjoin_studio.model.formulas import evaluated
from forkjoin_studio.model.support import Support

WITHOUT_COPIES = Support({Network: "groups", Group: "id nodes copies balance", Station: "copies balance"})
"""What `one_by_one` takes away, and what it leaves of groups, which changes no result. A format needs none of it."""


def one_by_one(network: Network, why: str) -> Network:
    """The model in numbers, with its copies separated. `why` begins the refusal where they cannot be."""
    network = evaluated(network)
    if any(getattr(part, "copies", 1) != 1 for part in (*network.nodes, *network.groups)):
        # A fault is then reported once and on what the user drew, and not for each copy.
        compile_network(network, allow_overload=True)
    try:
        return separate_all_copies(network)
    except ModelError:
        raise
    except ForkJoinError as error:
        raise ForkJoinError(f"{why} {error}") from None
