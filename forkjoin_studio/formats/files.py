"""The one place where text is read from disk and files are written to it."""

import codecs
import gzip
import io
import os
import re
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, NoReturn

from forkjoin_studio.errors import ForkJoinError, ModelError, Problem
from forkjoin_studio.model import Network
from forkjoin_studio.studies.jmt_results import JmtResults

LARGEST_FILE = 64 * 2**20

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Opened(NamedTuple):
    """A model from a file, and what its import had to leave out or interpret.

    `stored` are the results that came with it. A file that is `means_only` says nothing about distributions.
    """

    network: Network
    warnings: tuple[str, ...] = ()
    is_project: bool = False
    stored: JmtResults | None = None
    means_only: bool = False


def refuse(message: str) -> NoReturn:
    raise ModelError([Problem(message)]) from None


def read_bytes(path: Path, largest: int = LARGEST_FILE) -> bytes:
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > largest else file.read(largest + 1)
        if max(len(content), path.stat().st_size) > largest:
            raise ForkJoinError(f"Cannot read {path}: such files are limited to {largest // 2**20} MB.")
    except OSError as error:
        raise ForkJoinError(f"Cannot read {path}: {error.strerror}.") from error
    return content


@contextmanager
def unpacking(file: io.BufferedReader, name: str) -> Iterator[io.BufferedIOBase]:
    """The file, unpacked as it is read if it is gzip. `name` begins the error about damaged data."""
    try:
        yield gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise ForkJoinError(f"{name} gzip data are damaged or cut short.") from None


def read_unpacked(path: Path, largest: int = LARGEST_FILE) -> bytes:
    """The file's content, unpacked if it is gzip. `largest` limits both sizes, and unpacking stops there."""
    with unpacking(io.BufferedReader(io.BytesIO(read_bytes(path, largest))), f"Cannot read {path}: its") as source:
        content = source.read(largest + 1)
    if len(content) > largest:
        raise ForkJoinError(f"Cannot read {path}: it unpacks to over {largest // 2**20} MB, the limit.")
    return content


def marked_encoding(content: bytes) -> str | None:
    """By the byte-order mark or, for UTF-16 without one, by the zero bytes of its first characters."""
    if re.match(rb"(?:[^\0]\0){3}|(?:\0[^\0]){3}", content):
        return "utf-16-le" if content[0] else "utf-16-be"
    return next((name for mark, name in _MARKS if content.startswith(mark)), None)


def decode(content: bytes, encoding: str | None = None, *, fallback: bool = False) -> str:
    """As the file's own mark says, else in `encoding`, else as UTF-8.

    Where only numbers matter, every code page agrees on them, and `fallback` reads the rest as Western European.
    """
    try:
        return content.decode(marked_encoding(content) or encoding or "utf-8")
    except UnicodeDecodeError as error:
        if fallback and not encoding and not marked_encoding(content):
            return content.decode("cp1252", errors="replace")
        line = content.count(b"\n", 0, error.start) + 1
        if error.reason in ("unexpected end of data", "truncated data"):
            refuse(f"Line {line}: the file ends in the middle of a character. It was cut short, or is not Unicode.")
        refuse(f"Line {line} is not {error.encoding.upper()} text. Save the file again as UTF-8.")
    except UnicodeError:
        refuse(f"The file is not {encoding} text. Save it again as UTF-8.")


def read_text(path: Path) -> str:
    return decode(read_bytes(path))


def write_atomically(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    target = path.resolve()
    draft = target.parent / f".{secrets.token_hex(6)}.tmp"
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise PermissionError(0, "it is read-only, or not a plain file")
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ForkJoinError(f"Cannot write {path}: {error.strerror}.") from error
