"""Running a compiled network on the kernel, for any driver: its arrays, one replication, and threads."""
