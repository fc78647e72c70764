"""A JSON file of any size, gzipped or not, as a series of small JSON documents.

The file may hold several documents, as JSON lines do. One that is a long list of records is cut between two of them,
and each piece gets the document's opening and closing brackets. So the parser never holds much more than a block.
"""

import codecs
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.files import marked_encoding, unpacking

BLOCK = 2**20
LARGEST_RECORD = 256 * 2**20
DEEPEST_JSON = 100
MOST_COMPRESSION = 300
"""Traces compress by a factor of 10 to 40, and a file made to exhaust its reader by 1,000."""

_LIST_OF_RECORDS = re.compile(
    rb'\s*(?:(?:\[\s*)+(?=\{)|(?:\{\s*"\w+"\s*:\s*)?\{\s*"(?:data|resourceSpans|batches)"\s*:\s*\[)'
)


class Document(NamedTuple):
    """Some JSON, and the line of the file on which it starts. The last one of a file may not be whole."""

    text: bytes
    line: int
    is_whole: bool
    stands_alone: bool
    """False if it continues a list that was cut."""


def blocks(path: Path, advance: Callable[[int, int], None] = lambda stored, unpacked: None) -> Iterator[bytes]:
    """The file's text in UTF-8. `advance` is told how many bytes each block took on disk, and how many unpacked."""
    try:
        with path.open("rb") as file, unpacking(file, "Its") as source:
            block, stored, unpacked = source.read(BLOCK), 0, 0
            encoding = marked_encoding(block)
            decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
            while block:
                position = file.tell() if file.seekable() else stored + len(block)
                advance(position - stored, len(block))
                stored, unpacked = position, unpacked + len(block)
                if unpacked > max(MOST_COMPRESSION * stored, 2**24):
                    raise ForkJoinError(f"It unpacks to over {MOST_COMPRESSION} times its size, which is the limit.")
                yield decoder.decode(block).encode() if decoder else block
                block = source.read(BLOCK)
    except UnicodeError:
        raise ForkJoinError("The text is damaged. Save the file again as UTF-8.") from None
    except OSError as error:
        raise ForkJoinError(f"{error.strerror}.") from None


class _Brackets:
    """Finds the closing brackets outside strings, in one block after another."""

    def __init__(self) -> None:
        self._depth, self._in_string, self._escaping = 0, False, False

    def closing(self, block: bytes) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
        """The position after each, and the depth there."""
        if self._escaping:
            block = b"_" + block[1:]
        if b"\\" in block:
            block = block.replace(b"\\\\", b"__").replace(b'\\"', b"__")
        self._escaping = block.endswith(b"\\")
        codes = np.frombuffer(block, np.uint8)
        curly = codes | 32  # which makes square brackets curly
        quotes = np.flatnonzero(codes == ord('"'))
        at = np.flatnonzero((curly == ord("{")) | (curly == ord("}")))
        at = at[np.searchsorted(quotes, at) % 2 == self._in_string]
        self._in_string ^= len(quotes) % 2 == 1
        opens = curly[at] == ord("{")
        depths = self._depth + np.cumsum(np.where(opens, 1, -1))
        if len(at):
            self._depth = int(depths[-1])
            if depths.max() > DEEPEST_JSON:
                raise ForkJoinError(f"Its brackets are nested more than {DEEPEST_JSON} deep, which is the limit.")
        return at[~opens] + 1, depths[~opens]


def documents(text: Iterator[bytes]) -> Iterator[Document]:
    brackets, held, line = _Brackets(), bytearray(), 1
    opening = b""  # of the list that is being cut

    def take(rest: bytes, closing: bytes = b"", is_whole: bool = True) -> Document:
        nonlocal line
        held.extend(rest)
        piece = bytes(held).lstrip()
        last = line + held.count(b"\n")
        held.clear()
        first, line = last - piece.count(b"\n"), last
        return Document(
            opening + (piece.removeprefix(b",") if opening else piece) + closing, first, is_whole, not opening
        )

    for block in filter(None, text):
        ends, depths = brackets.closing(block)
        done = 0
        for end in ends[depths <= 0].tolist():
            yield take(block[done:end])
            done, opening = end, b""
        if not done and (found := _LIST_OF_RECORDS.match(opening + b"{" if opening else held[:200] + block[:200])):
            head = b"".join(found[0].split())
            closing = b"]" * head.count(b"[") + b"}" * head.count(b"{")
            if len(cuts := ends[depths == len(closing)]):
                done = int(cuts[-1])
                yield take(block[:done], closing)
                opening = bytes(head)
        held += block[done:]
        if len(held) > LARGEST_RECORD:
            raise ForkJoinError(
                f"Line {line}: one trace or batch of spans takes over {LARGEST_RECORD // 2**20} MB, which is the limit."
            )
    if opening or held.strip():
        yield take(b"", is_whole=False)
