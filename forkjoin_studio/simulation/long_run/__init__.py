"""The driver for the long run: warm-up, run length, and whether the run has settled."""
