"""The formulas and algorithms of queueing theory that the exact solvers share."""
