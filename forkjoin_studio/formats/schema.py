"""The JSON Schema of a project, made from the declarations of its parts."""

from typing import Any

import pydantic

from forkjoin_studio.formats.fjs import FORMAT, VERSION
from forkjoin_studio.model import Network
from forkjoin_studio.model.docstrings import summary
from forkjoin_studio.model.messages import TAG_KEYS

_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum"}


def _tidy(part: Any) -> Any:
    """Without pydantic's own keywords, and with the key that tells a part's kind as required."""
    if isinstance(part, list):
        return [_tidy(item) for item in part]
    if not isinstance(part, dict):
        return part
    tidy = {_BOUNDS.get(key, key): _tidy(value) for key, value in part.items() if key not in ("title", "discriminator")}
    if "properties" in tidy:
        # The rest of a part's docstring is for Python's help().
        tidy["description"] = summary(tidy["description"])
    if tidy.get("type") == "object":
        # pydantic 2.11 gives a mapping the keywords of a string.
        tidy = {str(key).replace("Length", "Properties"): value for key, value in tidy.items()}
    if tags := [key for key in TAG_KEYS if key in tidy.get("properties", ())]:
        tidy["required"] = [*tags, *tidy.get("required", ())]
    return tidy


def project_schema() -> dict[str, Any]:
    """It checks keys, types and ranges. What relates several values, such as sums, is left to `check`."""
    schema = _tidy(pydantic.TypeAdapter(Network).json_schema())
    schema["properties"] = {"format": {"const": FORMAT}, "version": {"enum": [*range(1, VERSION + 1)]}} | schema[
        "properties"
    ]
    heading = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "ForkJoin Studio project"}
    return (
        heading
        | {"required": ["format", "version"]}
        | dict(sorted(schema.items(), key=lambda item: item[0] == "$defs"))
    )
