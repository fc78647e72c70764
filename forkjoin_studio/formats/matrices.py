"""Matrices for other tools: NumPy's `.npz` and MATLAB's `.mat`."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.files import write_atomically
from forkjoin_studio.probability.phase_type import PhaseType

LARGEST_DENSE = 2000


def save_phase_type(form: PhaseType, path: str | os.PathLike[str]) -> None:
    """Write `alpha` and `A` to a `.npz` or a `.mat` file.

    `scipy.sparse.load_npz` reads A from a `.npz`, which up to order 2,000 also holds it dense, as `A`. In a `.mat`,
    `A` is dense up to that order and sparse beyond.
    """
    path, matrix, content = Path(path), form.subgenerator, io.BytesIO()
    arrays: dict[str, Any] = {"alpha": form.alpha}
    if form.order <= LARGEST_DENSE:
        arrays["A"] = matrix.toarray()
    if path.suffix.lower() == ".npz":
        arrays |= {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr, "shape": matrix.shape}
        np.savez_compressed(content, format=b"csr", _is_array=True, **arrays)
    elif path.suffix.lower() == ".mat":
        from scipy.io import savemat

        savemat(content, {"A": matrix.tocsc()} | arrays, do_compression=True, oned_as="row")  # type: ignore[arg-type]
    else:
        raise ForkJoinError(f"Cannot write {path}: the name must end in .npz (NumPy) or .mat (MATLAB).")
    write_atomically(path, content.getvalue())
