"""Where `docs`, `examples` and `resources` are: at the top of a checkout, or in the installed package's `data`."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent

DOCS = _ROOT / "docs"
EXAMPLES = _ROOT / "examples"
RESOURCES = _ROOT / "resources"
