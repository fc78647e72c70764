"""Expansion rewrites a drawing, step by step, into a network of the five basic kinds of node."""

from forkjoin_studio.compiler.expansion.sequence import equivalent_network, expand

__all__ = ["equivalent_network", "expand"]
