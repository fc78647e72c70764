"""Distributions of times and counts, and arrival processes."""
