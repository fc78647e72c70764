"""Checkpoints, through which a long computation reports its cost and can be stopped."""

from typing import Protocol


class Checkpoint(Protocol):
    """Called before each piece of work, and may raise to stop it.

    `seconds` is what the piece would take on the machine of docs/benchmarks.md. It is estimated from the size of the
    problem and never read from a clock, so a model costs the same on every machine.
    """

    def __call__(self, seconds: float = 0.0) -> None: ...


def unchecked(seconds: float = 0.0) -> None:
    """A checkpoint that never stops the work."""
