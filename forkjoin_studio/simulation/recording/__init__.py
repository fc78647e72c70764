"""Whole jobs, put together from the kernel's journal: a stretch of a run, or samples that explain the tail."""
