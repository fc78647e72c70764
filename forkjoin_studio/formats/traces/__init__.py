"""Distributed traces in the JSON of OpenTelemetry, Jaeger and Zipkin. The content decides which, not the name."""

import os
import re
import threading
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import msgspec

from forkjoin_studio.errors import ForkJoinError, counted, listing
from forkjoin_studio.formats import fjs
from forkjoin_studio.formats.traces import jaeger, otlp, zipkin
from forkjoin_studio.formats.traces.assembly import assemble
from forkjoin_studio.formats.traces.spans import Notes, Spans
from forkjoin_studio.formats.traces.stream import Document, blocks, documents
from forkjoin_studio.results.request import Progress, Request
from forkjoin_studio.results.traces import Traces

MOST_BYTES = 4 * 2**30
MOST_FILES = 200_000
SUFFIXES = (".json", ".jsonl", ".ndjson", ".gz")
FORMATS = "OpenTelemetry's OTLP, Jaeger or Zipkin v2, as JSON or JSON lines"

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

# The first of these keys tells a document's format. A collector may write its metrics and logs into the same file.
_TELLING_KEY = re.compile(
    rb'"(?:(resourceSpans|batches|spans|resourceMetrics|resourceLogs)"\s*:\s*\[|(traceId)"\s*:\s*")'
)
_READERS = {
    b"resourceSpans": ("OTLP", otlp.read),
    b"batches": ("OTLP", otlp.read),
    b"spans": ("Jaeger's format", jaeger.read),
    b"traceId": ("Zipkin's format", zipkin.read),
}
_PROJECT = re.compile(rb'"format"\s*:\s*"%b"' % fjs.FORMAT.encode())
_JSON_START = re.compile(rb'\s*(?:\[\s*)*(?:\{\s*["}]|\]|\Z)')


def read_traces(
    paths: Paths, *, progress: Callable[[Progress], None] | None = None, cancel: threading.Event | None = None
) -> Traces:
    """Read distributed traces, and repair their clocks and their structure where that is needed.

    Args:
        paths: One or several files or folders. Files hold OTLP, Jaeger or Zipkin v2 as JSON or JSON lines, and may be
            gzipped. A folder is searched at any depth. A trace may be spread over several files.
        progress: A function that receives a `Progress` now and then.
        cancel: An event that stops the reading, which then raises `Cancelled`.

    Returns:
        The Traces, whose `notes` say what was left out or repaired.

    Raises:
        ForkJoinError: A file cannot be read or is past a limit, or there is no usable trace.
        Cancelled: `cancel` was set.
    """
    request = Request(progress=progress, cancel=cancel)
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    sizes, spans, notes, skipped = _sizes(given, request), Spans(), Notes(), []
    named, total, stored, unpacked = set(given), sum(sizes.values()), 0, 0

    def advance(on_disk: int, in_memory: int) -> None:
        nonlocal stored, unpacked
        stored, unpacked = stored + on_disk, unpacked + in_memory
        if unpacked > MOST_BYTES:
            raise ForkJoinError(_too_large())
        request.report(Progress(f"Reading traces: {spans.count:,} spans", 0.9 * stored / max(total, stored, 1)))

    for path in sizes:
        before = spans.count
        try:
            if path in named or holds_traces(path):
                _read_file(path, blocks(path, advance), spans, notes)
        except ForkJoinError as error:
            raise ForkJoinError(f"Cannot read {path}. {error}") from None
        if spans.count == before:
            skipped.append(path.name)
    if not spans.count:
        where = listing(map(str, given)) or "an empty list of files"
        raise ForkJoinError(f"There are no spans in {where}. Traces are read from {FORMATS}.")
    if skipped:
        notes.append(f"Skipped {counted(len(skipped), 'file')} without spans: {listing(skipped, 4)}.")
    request.report(Progress("Putting the traces together", 0.9))
    return assemble(spans, notes, request.checkpoint)


def holds_traces(path: Path) -> bool:
    """Whether the file begins as traces do. One that cannot be read counts if its name suggests that it holds some."""
    try:
        start = next(blocks(path), b"")
    except ForkJoinError:
        return path.name.lower().endswith((".json.gz", ".jsonl.gz"))
    return bool(_JSON_START.match(start) and _TELLING_KEY.search(start) and not _PROJECT.search(start))


def is_for_import(path: Path) -> bool:
    """Whether a path that the user opens is meant as traces. A pipe is not looked into, which would empty it."""
    return os.path.isdir(path) or (os.path.isfile(path) and holds_traces(path))  # noqa: PTH112, PTH113


def _too_large() -> str:
    return f"An import is limited to {MOST_BYTES // 2**30} GB of unpacked traces. Export a shorter stretch of time."


def _sizes(given: list[Path], request: Request) -> dict[Path, int]:
    """The files to read, each once."""
    sizes: dict[Path, int] = {}
    for path in islice(chain.from_iterable(map(_files, given)), MOST_FILES + 1):
        request.checkpoint()
        try:
            sizes[path] = path.stat().st_size
        except OSError as error:
            raise ForkJoinError(f"Cannot read {path}: {error.strerror}.") from None
    if len(sizes) > MOST_FILES:
        raise ForkJoinError(f"An import is limited to {MOST_FILES:,} files.")
    if sum(sizes.values()) > MOST_BYTES:
        raise ForkJoinError(_too_large())
    return sizes


def _files(path: Path) -> Iterator[Path]:
    """Of a folder, the plain files that are not hidden."""
    if not os.path.isdir(path):  # noqa: PTH112, since Path.is_dir raises on a name that is too long
        yield path
    for folder, folders, names in os.walk(path):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from filter(Path.is_file, (Path(folder, name) for name in sorted(names) if not name.startswith(".")))


def _read_file(path: Path, text: Iterator[bytes], spans: Spans, notes: Notes) -> None:
    start, before = next(text, b""), spans.count
    if not _JSON_START.match(start):
        raise ForkJoinError(f"It is not JSON. Traces are read from {FORMATS}, gzipped or not.")
    for document in documents(chain([start], text)):
        if document.is_whole:
            _read_document(document, spans)
        elif spans.count > before and document.stands_alone and b"\n" not in document.text.rstrip():
            # A collector was still writing it.
            notes.append(f"Left out the last line of '{path.name}': it is cut short.")
        else:
            _check_syntax(document)
            raise ForkJoinError(f"Line {document.line}: a bracket is never closed. The file may have been cut short.")


def _read_document(document: Document, spans: Spans) -> None:
    key = _TELLING_KEY.search(document.text)
    reader = _READERS.get(key[1] or key[2]) if key else None
    if reader is None:
        _check_syntax(document)
        return
    name, read = reader
    try:
        read(document.text, spans)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        _check_syntax(document)
        if isinstance(error, UnicodeDecodeError):
            raise ForkJoinError(f"From line {document.line}, the text is not UTF-8. Save it again as UTF-8.") from None
        # The indices would count from the start of the piece, and not of the file.
        fault = re.sub(r"\[\d+\]", "[…]", str(error)).replace("`", "'").replace(" - at ", ", at ")
        raise ForkJoinError(f"From line {document.line}, it does not follow {name}: {fault}.") from None


def _check_syntax(document: Document) -> None:
    try:
        msgspec.json.decode(document.text, type=msgspec.Raw)
    except msgspec.DecodeError as error:
        if found := re.fullmatch(r"JSON is malformed: (.*) \(byte (\d+)\)", str(error)):
            line = document.line + document.text.count(b"\n", 0, int(found[2]))
            raise ForkJoinError(f"Line {line} is not valid JSON: {found[1]}.") from None
        if document.is_whole:
            raise ForkJoinError(f"From line {document.line}, it is not valid JSON.") from None
