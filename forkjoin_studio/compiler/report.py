"""Where the compiler's checks leave what they find."""

from forkjoin_studio.errors import Problem


class Report:
    """Problems in the order found, each once."""

    def __init__(self) -> None:
        self._found: dict[Problem, None] = {}

    def error(self, message: str, node: str | None = None, edge: int | None = None) -> None:
        self._found[Problem(message, node, edge)] = None

    def warning(self, message: str, node: str | None = None, edge: int | None = None) -> None:
        self._found[Problem(message, node, edge, "warning")] = None

    @property
    def failed(self) -> bool:
        return any(problem.severity == "error" for problem in self._found)

    @property
    def problems(self) -> tuple[Problem, ...]:
        """Errors first, then warnings."""
        return tuple(sorted(self._found, key=lambda problem: problem.severity != "error"))
