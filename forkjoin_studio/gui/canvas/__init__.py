"""The drawing: its items, gestures and palette."""
