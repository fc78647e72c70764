"""How a long computation gives notice of its work, and lets itself be stopped."""

from typing import Protocol


class Checkpoint(Protocol):
    """Called before each piece of work, and may raise to stop it.

    `seconds` is what the piece would take on the machine of docs/benchmarks.md. It is reckoned from sizes and never
    read from a clock, so a model is charged the same everywhere.
    """

    def __call__(self, seconds: float = 0.0) -> None: ...


def unchecked(seconds: float = 0.0) -> None:
    """The checkpoint of work that nothing stops."""
