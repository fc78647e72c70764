"""The example projects that ship with the product."""

from forkjoin_studio.data_files import EXAMPLES
from forkjoin_studio.errors import ForkJoinError, suggestion
from forkjoin_studio.formats.fjs import loads
from forkjoin_studio.model import Network

PAPERS = "From the papers"

_SECTIONS = {
    "Fan-outs": """
        search-fan-out sharded-search microservices map-reduce mirrored-write quorum-write raid-striping
        large-requests gc-pauses
    """,
    "Timeouts, retries and pools": "hedged-request partial-results thread-pool load-shedding retry-storm failover",
    "Queues and servers": """
        call-centre callers-hang-up call-centre-day three-tiers closed-users load-balancing unequal-servers
        short-jobs-first five-classes batched-inference production-line
    """,
    PAPERS: """
        osipov-queues osipov-infinite osipov-nested osipov-load-dependent optimal-weights wifi-and-cellular
        priority-queue vishnevsky-chain-size vishnevsky-five-classes controlled-queue controlled-rate fixed-service
        batch-arrivals random-volumes
    """,
}
SECTIONS = {title: names.split() for title, names in _SECTIONS.items()}
"""The examples as the gallery and the command line list them."""


def example_names() -> list[str]:
    """List the example projects.

    Returns:
        The names that `load_example` takes, in alphabetical order.
    """
    return sorted(file.stem for file in EXAMPLES.iterdir() if file.suffix == ".fjs")


def load_example(name: str) -> Network:
    """Load one of the example projects.

    Args:
        name: One of `example_names()`, such as "search-fan-out".

    Returns:
        The example's Network, ready to solve.

    Raises:
        ForkJoinError: There is no example of that name.
    """
    names = example_names()
    if name not in names:
        raise ForkJoinError(f"There is no example '{name}'.{suggestion(name, names)} There are {', '.join(names)}.")
    return loads((EXAMPLES / f"{name}.fjs").read_text(encoding="utf-8"))
