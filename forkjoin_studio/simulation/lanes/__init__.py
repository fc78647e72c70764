"""Replications side by side in the lanes of vectors, for networks whose queues get their jobs in order of birth."""
