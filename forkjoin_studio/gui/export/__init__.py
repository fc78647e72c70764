"""Pictures, data and reports, from the window or without one."""
