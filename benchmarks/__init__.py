"""Measurements of speed and of statistical honesty. docs/benchmarks.md says how to run them."""
