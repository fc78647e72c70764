"""One module for each way of solving, and the dispatch among them."""

from forkjoin_studio.solvers.dispatch import METHODS, refusals, solve

__all__ = ["METHODS", "refusals", "solve"]
