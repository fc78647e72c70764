"""Checksums for the files of Numba's cache.

Numba trusts these files. A truncated one raises, and one with damaged machine code can crash or give wrong numbers.
They are pickles, and `pickle` ignores whatever follows its data, so each file carries its own SHA-256 at its end.
"""

import hashlib
import secrets
from collections.abc import Iterator
from pathlib import Path

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _unverified(folder: Path, function: str) -> Iterator[tuple[Path, bytes]]:
    """The function's index and data files that do not end in their checksum, with their contents."""
    for path in folder.glob(f"*.{function}-*.nb[ic]"):
        content = path.read_bytes()
        if hashlib.sha256(content[:-_CHECKSUM_BYTES]).digest() != content[-_CHECKSUM_BYTES:]:
            yield path, content


def discard_damaged(folder: Path, function: str) -> None:
    """Delete the files that fail their checksum, so that Numba compiles again."""
    for path, _ in _unverified(folder, function):
        path.unlink(missing_ok=True)


def add(folder: Path, function: str) -> None:
    """Give one to each file that Numba has just written. It is replaced whole, as other processes may be reading."""
    for path, content in _unverified(folder, function):
        draft = path.with_name(f"{secrets.token_hex(8)}.tmp")
        try:
            draft.write_bytes(content + hashlib.sha256(content).digest())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def discard_others(folder: Path, digest: str) -> None:
    """Delete the files that were compiled from other sources, whose names lack this digest."""
    for path in folder.glob("*.nb[ic]"):
        if digest not in path.name:
            path.unlink(missing_ok=True)
