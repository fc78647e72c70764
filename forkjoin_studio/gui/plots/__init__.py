"""Plots of results, on screen and in files."""
