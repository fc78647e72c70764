"""Writing a model for other tools, in the format that the file's name says."""

from pathlib import Path

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats import fjs, jmt
from forkjoin_studio.formats.files import write_atomically
from forkjoin_studio.formats.matrices import save_routing
from forkjoin_studio.formats.pictures import PICTURES
from forkjoin_studio.model import Network
from forkjoin_studio.model.layout import laid_out

MATRICES = {".csv": "CSV table", ".npz": "NumPy arrays", ".mat": "MATLAB file"}
EXPORTS = (".fjs", ".jsimg", ".jsimw", *MATRICES, *PICTURES)


def write(network: Network, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix == ".fjs":
        fjs.save(laid_out(network), path)
    elif suffix in (".jsimg", ".jsimw"):
        write_atomically(path, jmt.written(laid_out(network)))
    elif suffix in MATRICES:
        save_routing(network, path)
    else:
        raise ForkJoinError(f"Cannot write {path}: the name must end in one of {', '.join(EXPORTS)}.")
