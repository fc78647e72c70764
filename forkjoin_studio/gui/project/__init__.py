"""The open project: its undo stack, its file and its recovery."""
