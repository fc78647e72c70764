"""Sums, mixtures, loops and merges of independent times, each to a known error."""
