"""Networks without loops, run station by station with no calendar.

A *block* is a stretch of time. The sources send all their jobs for it, and then each *stage* in topological order deals
with all that reaches it within the block. A first-come first-served station knows each departure on arrival, and keeps
those that fall in a later block.
"""
