"""Questions that take more than one solution to answer."""

from forkjoin_studio.studies.compare import Agreement, Comparison, compare

__all__ = ["Agreement", "Comparison", "compare"]
