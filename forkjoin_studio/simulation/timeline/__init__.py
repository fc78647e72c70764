"""The driver for a timeline: many runs from an empty network, with totals for each window of time."""
