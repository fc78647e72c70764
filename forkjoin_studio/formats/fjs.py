"""Projects: `.fjs` files."""

import json
import os
from collections import Counter
from pathlib import Path
from typing import Any

from forkjoin_studio.errors import ModelError
from forkjoin_studio.formats.files import refuse, write_atomically
from forkjoin_studio.model import Network
from forkjoin_studio.model.network import MOST_EDGES, MOST_NODES
from forkjoin_studio.model.part import from_data, to_data

FORMAT = "forkjoin-studio"
VERSION = 1


def save(network: Network, path: str | os.PathLike[str]) -> None:
    """Write a project. If that fails, it raises ForkJoinError and the old file stays whole."""
    write_atomically(Path(path), dumps(network).encode())


def loads(text: str) -> Network:
    data = _parse(text)
    if not isinstance(data, dict) or data.pop("format", None) != FORMAT:
        refuse(f'This is not a ForkJoin Studio project: it lacks "format": "{FORMAT}".')
    version = data.pop("version", None)
    if isinstance(version, bool) or not isinstance(version, int | float) or version < 1 or version % 1:
        refuse(f'The project needs a "version", a whole number such as {VERSION}.')
    if version > VERSION:
        refuse(
            f"The project has format version {version}, and this release reads up to version {VERSION}. "
            "Open it with a newer ForkJoin Studio."
        )
    for key, most in (("nodes", MOST_NODES), ("edges", MOST_EDGES)):
        if isinstance(data.get(key), list) and len(data[key]) > most:
            refuse(f"The project has {len(data[key]):,} {key}, and is limited to {most:,}.")
    return from_data(Network, data)


def dumps(network: Network) -> str:
    """The project's text, with one node or edge to a line so that it diffs well."""
    data = {"format": FORMAT, "version": VERSION} | to_data(network)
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


def _parse(text: str) -> Any:
    if not text.strip():
        refuse("The file is empty.")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        refuse(f"Line {error.lineno}, column {error.colno} is not valid JSON: {error.msg.removesuffix(' at')}.")
    except RecursionError:
        refuse("The file's brackets are nested too deeply for a project.")
    except ModelError:
        raise
    except ValueError:
        refuse("The file holds a number with too many digits.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON readers keep the last of a repeated key, which would drop a value silently."""
    data = dict(pairs)
    if len(data) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        where = f" in '{data['id']}'" if "id" in data else ""
        refuse(f"The key '{key}' is given more than once{where}.")
    return data
