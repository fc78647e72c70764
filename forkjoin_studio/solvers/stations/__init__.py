"""Solvers for one station between sources and sinks."""
