"""The example projects that ship with the product."""

from forkjoin_studio.data_files import EXAMPLES
from forkjoin_studio.errors import ForkJoinError, suggestion
from forkjoin_studio.formats.fjs import loads
from forkjoin_studio.model import Network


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
