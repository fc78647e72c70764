"""The ways to find places for nodes, which `model/layout.py` chooses among."""
