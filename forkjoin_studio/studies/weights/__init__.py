"""Optimal weights for dividers and MPTCP connections (Osipov 2019, section 3.2), and optimal routing probabilities."""

from forkjoin_studio.studies.weights.optimizer import optimize
from forkjoin_studio.studies.weights.optimum import Optimum

__all__ = ["Optimum", "optimize"]
