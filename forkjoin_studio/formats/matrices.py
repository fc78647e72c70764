"""Matrices for other tools: CSV, NumPy's `.npz` and MATLAB's `.mat`."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np

from forkjoin_studio.compiler import Feature, compile_network, routing_matrices
from forkjoin_studio.errors import ForkJoinError, listing
from forkjoin_studio.formats.files import write_atomically
from forkjoin_studio.formats.one_by_one import WITHOUT_COPIES, one_by_one
from forkjoin_studio.formats.tables import save_csv
from forkjoin_studio.model import Empirical, Network, PoissonByClass, Station
from forkjoin_studio.model.formulas import evaluated
from forkjoin_studio.model.support import BY_MOMENTS, VERSION_1_BASIC, VERSION_1_MPTCP, Support
from forkjoin_studio.probability.distributions.phase_type import PhaseType
from forkjoin_studio.results.flows import FragmentFlows

LARGEST_DENSE = 2000
MOST_ENTRIES = 10_000_000

FEATURES = {
    Feature.SEVERAL_SOURCES,
    Feature.SEVERAL_CLASSES,
    Feature.CLOSED_CLASS,
    Feature.CLASS_CHANGE,
    Feature.NON_POISSON,
    Feature.BATCH,
    Feature.VOLUME,
    Feature.FINITE_SERVERS,
    Feature.LOAD_DEPENDENT,
    Feature.BUFFER,
    Feature.JOIN_PROBABILITY,
    Feature.CONTROL,
    Feature.LCFS,
    Feature.RANDOM,
    Feature.PS,
    Feature.PRIORITY,
    Feature.PREEMPTIVE,
    Feature.SJF,
    Feature.LJF,
    Feature.SEPT,
    Feature.LEPT,
    Feature.SRPT,
    Feature.LCFS_PR,
    Feature.DPS,
    Feature.GPS,
    Feature.ROUND_ROBIN,
    Feature.SHORTEST_QUEUE,
    Feature.LEAST_LOADED,
    Feature.DIVIDER,
    Feature.WEIGHTS,
    Feature.RANDOM_BRANCHES,
    Feature.QUORUM,
    Feature.CANCEL,
}
"""The features that routing matrices show, or that have no bearing on them. Any other is refused."""

FIELDS = (
    VERSION_1_BASIC
    | VERSION_1_MPTCP
    | WITHOUT_COPIES
    | BY_MOMENTS
    | Support({PoissonByClass: "rates", Station: "measured_at weight_by_class rate_under_load", Empirical: "scale"})
)
"""The parts and fields of which the same holds."""


def save_phase_type(form: PhaseType, path: str | os.PathLike[str]) -> None:
    """Write the vector α and the matrix A of a phase-type distribution, as `alpha` and `A`.

    `scipy.sparse.load_npz` reads A from a .npz file, which up to order 2,000 also holds it dense, as `A`. In a .mat
    file, `A` is dense up to that order and sparse beyond.

    Args:
        form: A distribution that `phase_type_form` returned.
        path: The file to write, ending in .npz or .mat.

    Raises:
        ForkJoinError: The ending is another, or the file cannot be written.
    """
    matrix = form.subgenerator
    arrays: dict[str, Any] = {"alpha": form.alpha} | ({"A": matrix.toarray()} if form.order <= LARGEST_DENSE else {})
    parts = {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr, "shape": matrix.shape}
    _save(Path(path), arrays | parts | {"format": b"csr", "_is_array": True}, {"A": matrix.tocsc()} | arrays)


def save_flows(flows: FragmentFlows, path: str | os.PathLike[str]) -> None:
    """Write the flows by kind of fragment, with an entry for each node and kind.

    A rate that is not known is an empty cell in a table, and NaN in an array.

    Args:
        flows: What `fragment_flows` returned.
        path: The file to write: a table (.csv), or an array for each of its columns (.npz or .mat).

    Raises:
        ForkJoinError: The ending is another, or the file cannot be written.
    """
    path, (heading, *rows) = Path(path), flows.rows()
    if path.suffix.lower() == ".csv":
        save_csv(path, [heading, *rows])
        return
    if path.suffix.lower() not in (".npz", ".mat"):
        raise ForkJoinError(f"Cannot write {path}: the name must end in .csv, .npz (NumPy) or .mat (MATLAB).")
    columns = dict(zip(map(str, heading), zip(*rows, strict=True), strict=True))
    words = {key: column for key, column in columns.items() if isinstance(column[0], str)}
    arrays = {key: np.array(column, dtype=float) for key, column in columns.items() if key not in words}
    _save(path, arrays | words, arrays | {key: np.array(texts, dtype=object) for key, texts in words.items()})


def save_routing(network: Network, path: Path) -> None:
    """Θ(0) … Θ(K) as `theta0` …, with `labels` and `titles`; in a `.csv`, one below the other."""
    _refuse([f"{found.what} ({found.owner})" for found in FIELDS.unsupported(evaluated(network))])
    network = one_by_one(network, "Routing matrices have a row for each copy.")
    compiled = compile_network(network, allow_overload=True)
    _refuse(
        [f"{feature.value} ({listing(users)})" for feature, users in compiled.uses.items() if feature not in FEATURES]
    )
    matrices = routing_matrices(compiled)
    labels = matrices[0].labels
    if len(matrices) * len(labels) ** 2 > MOST_ENTRIES and path.suffix.lower() != ".mat":
        raise ForkJoinError(
            f"The matrices have over {MOST_ENTRIES:,} entries. Write them as .mat, which keeps them sparse."
        )
    if path.suffix.lower() == ".csv":
        blocks = (
            [
                [theta.title, *labels],
                *([a, *b] for a, b in zip(labels, theta.matrix.toarray().tolist(), strict=True)),
                [],
            ]
            for theta in matrices
        )
        save_csv(path, (row for block in blocks for row in block))
        return
    classes = list(dict.fromkeys(theta.job_class for theta in matrices))
    sparse = len(matrices) * len(labels) ** 2 > MOST_ENTRIES
    arrays = {}
    for theta in matrices:
        suffix = f"_class{classes.index(theta.job_class) + 1}" if len(classes) > 1 else ""
        arrays[f"theta{theta.k}{suffix}"] = theta.matrix.tocsc() if sparse else theta.matrix.toarray()
    words = {"labels": labels, "titles": [theta.title for theta in matrices]}
    _save(path, arrays | words, arrays | {key: np.array(texts, dtype=object) for key, texts in words.items()})


def _refuse(unsupported: list[str]) -> None:
    if unsupported:
        raise ForkJoinError("\n".join(f"Routing matrices cannot express {what}." for what in unsupported))


def _save(path: Path, for_numpy: dict[str, Any], for_matlab: dict[str, Any]) -> None:
    content = io.BytesIO()
    if path.suffix.lower() == ".npz":
        np.savez_compressed(content, **for_numpy)
    elif path.suffix.lower() == ".mat":
        from scipy.io import savemat

        savemat(content, for_matlab, do_compression=True, oned_as="row")  # type: ignore[arg-type]
    else:
        raise ForkJoinError(f"Cannot write {path}: the name must end in .npz (NumPy) or .mat (MATLAB).")
    write_atomically(path, content.getvalue())
