"""The compiled code. Importing any of it loads Numba."""
