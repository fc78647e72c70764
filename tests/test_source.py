"""Rules for the source that ruff and import-linter cannot express."""

import ast
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parent.parent


def modules_in(folder):
    """Each module's dotted name and syntax tree. Editors leave files such as .#run.py, which are not modules."""
    paths = (path for path in sorted(folder.rglob("*.py")) if path.stem.isidentifier())
    return {
        ".".join(path.relative_to(folder.parent).with_suffix("").parts): ast.parse(path.read_bytes()) for path in paths
    }


def import_circles(folder):
    """The groups of modules that import each other, counting imports inside functions and those only for types."""
    modules = modules_in(folder)
    by_name = {module.removesuffix(".__init__"): module for module in modules}
    graph = nx.DiGraph()
    for module, tree in modules.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = ".".join(filter(None, [*module.split(".")[: -node.level], node.module]))
                names = [name if (name := f"{base}.{alias.name}") in by_name else base for alias in node.names]
            else:
                continue
            graph.add_edges_from((module, by_name[name]) for name in names if name in by_name)
    return [sorted(group) for group in nx.strongly_connected_components(graph) if len(group) > 1]


def test_no_modules_import_each_other():
    assert import_circles(ROOT / "forkjoin_studio") == []


@pytest.mark.parametrize(
    "line", ["import p.a", "from p import a", "from p.a import x", "from . import a", "def f(): from .a import x"]
)
def test_a_circle_is_found(line, tmp_path):
    (tmp_path / "p").mkdir()
    for name, text in {"__init__": "import p.a", "a": "from p import b", "b": line}.items():
        (tmp_path / "p" / f"{name}.py").write_text(text)
    assert import_circles(tmp_path / "p") == [["p.a", "p.b"]]


def is_text_times_flag(node):
    """Text times a condition, or words times anything but a literal. Padding such as `" " * width` is allowed."""
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    for text, factor in ((node.left, node.right), (node.right, node.left)):
        match text:
            case ast.JoinedStr():
                has_words = True
            case ast.Constant(str(value)):
                has_words = any(character.isalpha() for character in value)
            case _:
                continue
        match factor:
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(ast.Not()) | ast.Call(ast.Name("bool" | "any" | "all")):
                return True
        return has_words and not isinstance(factor, ast.Constant)
    return False


@pytest.mark.parametrize("folder", ["forkjoin_studio", "benchmarks", "scripts"])
def test_optional_text_is_a_conditional_expression(folder):
    found = [
        f"{module}:{node.lineno}"
        for module, tree in modules_in(ROOT / folder).items()
        for node in ast.walk(tree)
        if is_text_times_flag(node)
    ]
    assert found == [], 'Write `"text" if flag else ""`.'


@pytest.mark.parametrize(
    ("code", "is_found"),
    [
        ("'s' * (n > 1)", True),
        ("'outdated' * self.old", True),
        ("flag * f'{x}'", True),
        ("', ' * bool(x)", True),
        ("' ' * width", False),
        ("'ab' * 3", False),
        ("rate * (n > 1)", False),
    ],
)
def test_text_times_a_flag_is_found(code, is_found):
    assert is_text_times_flag(ast.parse(code, mode="eval").body) == is_found
