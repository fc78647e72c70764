"""Starting runs, and holding their results."""
