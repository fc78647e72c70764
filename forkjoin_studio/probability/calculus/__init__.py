"""Sums, mixtures, loops and order statistics of independent random times, with bounds on the numerical error."""
