"""The max-plus recursion, with a replication in each lane of a vector.

A block of jobs goes through one step of a program after another, with no calendar. Each job's times count from its own
birth, so there is no clock to outgrow the digits of a float. A *row* has a vector for each job of the block.
"""
