"""Distributions of times, phase-type algebra and arrival processes: arrays in, arrays out."""
