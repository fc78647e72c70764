"""The orders in which a station serves, and what each is called."""

from collections.abc import Mapping
from typing import Literal

Discipline = Literal[
    "fcfs",
    "lcfs",
    "random",
    "ps",
    "priority",
    "preemptive",
    "sjf",
    "ljf",
    "sept",
    "lept",
    "srpt",
    "lcfs_pr",
    "dps",
    "gps",
]

DISCIPLINE_WORDS: Mapping[Discipline, str] = {
    "fcfs": "first come, first served",
    "lcfs": "last come, first served",
    "random": "at random",
    "ps": "processor sharing",
    "priority": "by priority",
    "preemptive": "priority, preempts",
    "sjf": "shortest job first",
    "ljf": "longest job first",
    "sept": "shortest mean first",
    "lept": "longest mean first",
    "srpt": "least time left first",
    "lcfs_pr": "last come, preempts",
    "dps": "jobs share by weight",
    "gps": "classes share by weight",
}

WEIGHTED: frozenset[Discipline] = frozenset({"dps", "gps"})
"""These share the servers by the classes' weights."""

SHARING: frozenset[Discipline] = WEIGHTED | {"ps"}
"""These serve all who are present at once."""

PREEMPTING: frozenset[Discipline] = frozenset({"preemptive", "srpt", "lcfs_pr"})
"""These interrupt a service, which later resumes."""

BY_SIZE: frozenset[Discipline] = frozenset({"sjf", "ljf", "srpt"})
"""These know each job's own service time when it arrives."""

BY_MEAN: frozenset[Discipline] = frozenset({"sept", "lept"})
"""These know only the mean of its distribution."""
