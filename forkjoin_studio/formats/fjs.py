"""Projects: `.fjs` files."""

import json
import os
from pathlib import Path

from forkjoin_studio.formats.files import refuse, write_atomically
from forkjoin_studio.formats.json_text import JsonText
from forkjoin_studio.formats.versions import version_of
from forkjoin_studio.model import Network
from forkjoin_studio.model.messages import instead_of
from forkjoin_studio.model.network import MOST_EDGES, MOST_NODES
from forkjoin_studio.model.part import from_data, to_data

FORMAT = "forkjoin-studio"
VERSION = 2
"""The latest version, which this release reads. It writes the earliest that can hold the model."""


def save(network: Network, path: str | os.PathLike[str]) -> None:
    """Write a model as a project, which `load` and the window open. `export` writes other formats.

    Args:
        network: The model, which may be unfinished.
        path: The file to write, usually ending in .fjs.

    Raises:
        ForkJoinError: The file cannot be written. An existing file is then left as it was.
    """
    write_atomically(Path(path), dumps(network).encode())


def loads(text: str) -> Network:
    source = JsonText(text)
    data = source.parse()
    if not isinstance(data, dict) or "format" not in data:
        refuse(f'This is not a ForkJoin Studio project: it lacks "format": "{FORMAT}".')
    if (given := data.pop("format")) != FORMAT:
        refuse(
            f'Line {source.line_of(["format"])}: this is not a ForkJoin Studio project. "format" must be "{FORMAT}"'
            + instead_of(given)
        )
    if "version" not in data:
        refuse('The project needs a "version", a whole number such as 1.')
    version = data.pop("version")
    if isinstance(version, bool) or not isinstance(version, int | float) or version < 1 or version % 1:
        refuse(
            f'Line {source.line_of(["version"])}: "version" must be a whole number such as 1'
            + instead_of(version, wanted="number")
        )
    if version > VERSION:
        refuse(
            f"The project has format version {version}, and this release reads up to version {VERSION}. "
            "Open it with a newer ForkJoin Studio."
        )
    for key, most in (("nodes", MOST_NODES), ("edges", MOST_EDGES)):
        if isinstance(data.get(key), list) and len(data[key]) > most:
            refuse(f"The project has {len(data[key]):,} {key}, and is limited to {most:,}.")
    return from_data(Network, data, source.line_of)


def dumps(network: Network) -> str:
    """The project's text, with one node or edge to a line so that it diffs well."""
    data = {"format": FORMAT, "version": version_of(network)} | to_data(network)
    entries = []
    for key, value in data.items():
        if isinstance(value, list):
            text = "[\n" + ",\n".join(f"    {_inline(item)}" for item in value) + "\n  ]"
        else:
            text = _inline(value)
        entries.append(f'  "{key}": {text}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _inline(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
