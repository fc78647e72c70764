"""The manual in a window of its own, and what F1 explains."""
