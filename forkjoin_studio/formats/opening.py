"""Opening a model in any format. The content decides which, so a file's name does not matter."""

import os
import re
import warnings
from dataclasses import replace
from pathlib import Path

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats import fjs, graphml, jmt, osipov
from forkjoin_studio.formats.files import Opened, decode, marked_encoding, read_bytes, refuse
from forkjoin_studio.formats.markup import parse_xml
from forkjoin_studio.formats.traces import is_for_import
from forkjoin_studio.model import Network
from forkjoin_studio.model.layout import spread
from forkjoin_studio.studies.jmt_results import JmtResults

OPENABLE = (".fjs", ".jsimg", ".jsimw", ".jmva", ".graphml", ".txt", ".csv")


def read(path: Path) -> Opened:
    if is_for_import(path) and path.is_file():
        refuse("This file holds traces, not a model. `from-traces` makes a project from them.")
    content = read_bytes(path)
    start = content[:4096].decode(marked_encoding(content) or "latin-1", errors="ignore").lstrip()
    if not start.startswith("<") and (start[:1] in "{[" or path.suffix.lower() == ".fjs" or f'"{fjs.FORMAT}"' in start):
        return Opened(fjs.loads(decode(content)), is_project=True)
    if start.startswith("<"):
        root = parse_xml(content)
        if root.tag in ("archive", "sim"):
            opened = jmt.with_study_and_results(root, jmt.read(root, path.parent))
        elif root.tag == "model" and root.find("parameters") is not None:
            opened = jmt.read_mva(root)
        elif root.tag == "graphml":
            opened = graphml.read(root)
        else:
            refuse(
                f"This XML file holds <{root.tag}>. Those that open are JMT's models (.jsimg, .jsimw, .jmva) and "
                "GraphML."
            )
    elif "\0" in start or not re.search(r"^[\s\"]*\d", start, re.MULTILINE):
        refuse(
            "This is not a model. What opens is a project (.fjs), a JMT model, GraphML, or routing matrices as text."
        )
    else:
        opened = osipov.read(decode(content, fallback=True))
    return opened._replace(network=replace(spread(opened.network), name=path.stem.encode(errors="replace").decode()))


def load(path: str | os.PathLike[str]) -> Network:
    """Read a model from a file. What an import had to leave out or interpret is reported as Python warnings.

    Args:
        path: A project (.fjs), a JMT model, routing matrices in the text format of Osipov's program, or GraphML.

    Returns:
        The Network. It may be unfinished, which `check` tells.

    Raises:
        ForkJoinError: The file cannot be read, is in no known format, or holds something invalid or unsupported.
    """
    opened = read(Path(path))
    for warning in opened.warnings:
        warnings.warn(warning, stacklevel=2)
    return opened.network


def load_jmt_results(path: str | os.PathLike[str]) -> JmtResults:
    """Read the results that JMT stored in a model's file, to set them beside ours.

    Args:
        path: A JMT model (.jsimg, .jsimw or .jmva) that was saved with its results.

    Returns:
        JmtResults, whose `beside(network, result)` compares them with a Result or a Sweep of the model.

    Raises:
        ForkJoinError: The file cannot be opened, or holds no results that can be used.
    """
    opened = read(Path(path))
    if opened.stored is None:
        raise ForkJoinError(" ".join([f"{path} holds no results of JMT's that can be used.", *opened.warnings]))
    return opened.stored
