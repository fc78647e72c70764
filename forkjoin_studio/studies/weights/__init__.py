"""Optimal weights for dividers and MPTCP connections (Osipov 2019, section 3.2)."""

from forkjoin_studio.studies.weights.optimum import Optimum, optimize

__all__ = ["Optimum", "optimize"]
