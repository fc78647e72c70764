"""What all parts of the window share: colours, icons, small widgets and background work."""
