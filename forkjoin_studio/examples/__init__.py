"""Ready projects that ship with the product."""

from importlib import resources

from forkjoin_studio.errors import ForkJoinError, suggestion
from forkjoin_studio.formats.fjs import loads
from forkjoin_studio.model import Network


def example_names() -> list[str]:
    """The names that `load_example` takes."""
    files = resources.files(__name__).iterdir()
    return sorted(file.name.removesuffix(".fjs") for file in files if file.name.endswith(".fjs"))


def load_example(name: str) -> Network:
    """One of the ready projects."""
    names = example_names()
    if name not in names:
        raise ForkJoinError(f"There is no example '{name}'.{suggestion(name, names)} There are {', '.join(names)}.")
    return loads(resources.files(__name__).joinpath(f"{name}.fjs").read_text(encoding="utf-8"))
