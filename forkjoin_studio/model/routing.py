"""The ways in which a node chooses where a job goes next."""

from collections.abc import Mapping
from typing import Annotated, Literal

from forkjoin_studio.model.values import Count, about

Routing = Literal[
    "probability",
    "round_robin",
    "shortest_queue",
    "least_loaded",
    "power_of_k",
    "power_of_k_memory",
    "free_server",
    "least_utilized",
    "fastest_service",
    "shortest_response",
    "by_count",
]

SAMPLING = ("power_of_k", "power_of_k_memory")
"""The routings that look at only some of the stations, as many as the node's `choices`."""

BY_CHANCE = ("probability", "by_count")
"""The routings that follow the edges' probabilities."""

ROUTING_WORDS: Mapping[str, str] = {
    "probability": "by probability",
    "power_of_k": "shortest of k at random",
    "power_of_k_memory": "shortest of k, with memory",
    "free_server": "any with a free server",
    "least_utilized": "least share of servers busy",
    "fastest_service": "fastest last service",
    "shortest_response": "shortest last response",
    "by_count": "by the count here",
}

NextNode = Annotated[Routing, about("How the next node is chosen", words=tuple(ROUTING_WORDS.items()))]
Choices = Annotated[
    Count,
    about("The k of power-of-k routing: how many queues are looked at", label="queues looked at", needs="sampling"),
]
