"""What a model can use beyond one Poisson source and infinite-server stations.

Each solver lists the features that it supports, so one that is added here is refused until a solver takes it.
"""

from enum import Enum


class Feature(Enum):
    """The value is the feature's name in a refusal."""

    SEVERAL_SOURCES = "several sources"
    SEVERAL_CLASSES = "several classes"
    CLOSED_CLASS = "closed classes"
    CLASS_CHANGE = "a change of class"
    NON_POISSON = "arrivals that are not Poisson"
    BATCH = "batch arrivals"
    VOLUME = "job volumes"
    FINITE_SERVERS = "stations with a finite number of servers"
    LOAD_DEPENDENT = "load-dependent stations"
    BUFFER = "finite buffers"
    JOIN_PROBABILITY = "joining probabilities"
    CONTROL = "controlled stations"
    LCFS = "the lcfs discipline"
    RANDOM = "the random discipline"
    PS = "processor sharing (ps)"
    PRIORITY = "the priority discipline"
    PREEMPTIVE = "the preemptive discipline"
    ROUND_ROBIN = "round-robin routing"
    SHORTEST_QUEUE = "shortest-queue routing"
    LEAST_LOADED = "routing to the least loaded station"
    COPIES = "copies"
    COPIES_IN_TURN = "copies taken in turn"
    COPIES_BY_LOAD = "copies chosen by their load"
    DIVIDER = "dividers"
    WEIGHTS = "weights"
    RANDOM_BRANCHES = "branches taken by chance or with a random count"
    QUORUM = "quorum merges"
    CANCEL = "cancellation"
    BLOCKING = "blocking"
    PUSH_OUT = "push-out"
    PATIENCE = "patience"
    FAILURES = "failures of servers"
    SPEED_BY_COUNT = "speeds that depend on the count"
    BATCHING = "service in batches"
    CAPACITY = "limits on a group's capacity"
    TIMEOUT = "timeouts"
    RETRIES = "retries"
    FALLBACK = "fallbacks"
