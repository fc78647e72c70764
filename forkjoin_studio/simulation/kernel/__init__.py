"""The compiled code of the simulator, and the records that it works on.

It advances one replication, and knows nothing of warm-up or run length. Only `records` and `mechanisms` can be
imported without Numba.
"""
