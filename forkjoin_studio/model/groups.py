"""Groups of nodes, the copies that a group or a station stands for, and how groups nest."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from forkjoin_studio.errors import ModelError, Problem, suggestion
from forkjoin_studio.model.distributions import AnyDistribution
from forkjoin_studio.model.part import part
from forkjoin_studio.model.values import (
    IS_WHOLE,
    Count,
    Flag,
    Name,
    Names,
    Offer,
    OrFormula,
    Places,
    Positive,
    Rule,
    about,
)

MOST_COPIES = 100_000
"""Of one node, counting those of the groups round it."""

DEEPEST_GROUPS = 50
MOST_RETRIES = 1000

Balance = Literal["random", "round_robin", "least_loaded", "two_choices"]

Copies = Annotated[
    int,
    Field(ge=1, le=MOST_COPIES),
    IS_WHOLE,
    OrFormula(),
    about("It stands for this many alike ones, each with its own queues", offer="Add copies…"),
]

BALANCE_WORDS = {
    "random": "at random",
    "round_robin": "in turn",
    "least_loaded": "least loaded",
    "two_choices": "better of two",
}

Balancing = Annotated[
    Balance,
    about(
        "How a copy is chosen: at random, in turn, the least loaded, or the less loaded of two drawn at random",
        label="choose a copy",
        words=tuple(BALANCE_WORDS.items()),
        needs="copies",
    ),
]

_CAPACITY = Rule(
    "Pool or limit",
    Offer("Pool", "Add a thread pool", "each call holds one of a few threads", {"capacity": 10}),
    Offer("Lock", "Add a lock", "one call at a time, as under a mutex", {"capacity": 1}),
    Offer("Limit", "Add a limit", "calls beyond a capacity fail at once", {"capacity": 10, "buffer": 0}),
)
_TIMEOUT = Rule("Timeout", Offer("Timeout", "Add a timeout", "give up on a call at a deadline", {"timeout": 10}))
_RETRIES = Rule("Retries", Offer("Retry", "Add retries", "retries of a failed call, with backoff", {"retries": 2}))
FALLBACK = Rule("Fallback", Offer("Fallback", "Add a fallback", "send failed calls to another node", {}))


@part
class Group:
    """A box round nodes and other groups. Without copies or rules it changes no result, and only gets its own figures.

    A job or fragment makes a *call* when it takes an edge into the box, and the call succeeds when it takes an edge
    out. A call is one *attempt*, or more if there are retries. An attempt fails when it times out or is lost inside.
    """

    id: Annotated[Name, about("The group's name", label="name", unique=True)]
    nodes: Annotated[Names, about("The nodes and groups inside", in_form=False)]
    _: KW_ONLY
    copies: Copies = 1
    balance: Balancing = "random"
    capacity: Annotated[
        Count | None,
        about(
            "Attempts inside at once, as in a thread pool or a lock", label="threads", blank="unlimited", rule=_CAPACITY
        ),
    ] = None
    capacity_by_class: Annotated[
        Mapping[Name, Count] | None,
        about(
            "Attempts of each class inside at once",
            label="threads by class",
            blank="unlimited",
            needs="classes",
            rule=_CAPACITY,
        ),
    ] = None
    buffer: Annotated[
        Places | None,
        about(
            "Places to wait for capacity. An attempt that finds none fails",
            label="waiting places",
            blank="unlimited",
            rule=_CAPACITY,
        ),
    ] = None
    timeout: Annotated[
        Positive | None,
        about(
            "An attempt fails this long after it began, its wait for capacity included",
            unit="time",
            label="give up after",
            blank="never",
            rule=_TIMEOUT,
        ),
    ] = None
    cancel: Annotated[
        Flag,
        about(
            "An attempt that times out is removed at once, and does not carry on",
            label="cancel its work",
            rule=_TIMEOUT,
        ),
    ] = False
    retries: Annotated[
        int,
        Field(ge=0, le=MOST_RETRIES),
        IS_WHOLE,
        OrFormula(),
        about("Further attempts after a failed one", rule=_RETRIES),
    ] = 0
    backoff: Annotated[AnyDistribution | None, about("The pause before the first retry", rule=_RETRIES)] = None
    backoff_factor: Annotated[
        Positive, about("Each further pause is this many times as long", label="backoff grows by", rule=_RETRIES)
    ] = 1.0
    fallback: Annotated[
        Name | None,
        about(
            "The node where a failed call goes. Without one it is lost",
            label="failed calls go to",
            refers_to="fallback",
            rule=FALLBACK,
        ),
    ] = None
    collapsed: Annotated[Flag, about("It is drawn as one node", affects_results=False)] = False


def nesting(groups: Sequence[Group], nodes: Collection[str]) -> dict[str, str]:
    """The innermost group round each node and group that is in one. Raises ModelError unless they nest.

    A group is inside another if that lists it, or lists all of its nodes and more.
    """
    contents, heights = _contents(groups, nodes)
    around = defaultdict(list)
    for name in sorted(contents, key=lambda name: (len(contents[name]), heights[name])):
        for node in contents[name]:
            around[node].append(name)
    parents = {node: chain[0] for node, chain in around.items()}
    for inner, outer in dict.fromkeys(pair for chain in around.values() for pair in pairwise(chain)):
        if not contents[inner] <= contents[outer] or parents.setdefault(inner, outer) != outer:
            raise _fault(f"Groups '{inner}' and '{outer}' overlap. Put one inside the other, or keep them apart.")
        if (contents[inner], heights[inner]) == (contents[outer], heights[outer]):
            raise _fault(f"Groups '{inner}' and '{outer}' hold the same nodes. List the inner one in the outer one.")
    if deepest := next((chain for chain in around.values() if len(chain) > DEEPEST_GROUPS), None):
        raise _too_deep(deepest[-1])
    return parents


def _contents(groups: Sequence[Group], nodes: Collection[str]) -> tuple[dict[str, frozenset[str]], dict[str, int]]:
    """Each group's nodes at any depth, and how many levels of groups it lists."""
    members = {group.id: group.nodes for group in groups}
    if problems := list(_unknown_members(groups, {*nodes, *members})):
        raise ModelError(problems)
    contents: dict[str, frozenset[str]] = {}
    heights: dict[str, int] = {}

    def visit(name: str, path: tuple[str, ...]) -> None:
        if name in path:
            raise _fault(f"Group '{name}' is inside itself.")
        if len(path) >= DEEPEST_GROUPS:
            raise _too_deep(path[0])
        inner = [member for member in members[name] if member in members]
        for member in inner:
            if member not in contents:
                visit(member, (*path, name))
        contents[name] = frozenset(members[name]).difference(inner).union(*(contents[member] for member in inner))
        heights[name] = 1 + max((heights[member] for member in inner), default=0)

    for name in members:
        if name not in contents:
            visit(name, ())
    return contents, heights


def _unknown_members(groups: Sequence[Group], known: Collection[str]) -> Iterator[Problem]:
    unknown = [(group.id, name) for group in groups for name in group.nodes if name not in known]
    for group, name in unknown:
        hint = suggestion(name, known) if len(unknown) * len(known) <= 20_000 else ""
        yield Problem(f"Group '{group}': there is no node or group '{name}'.{hint}")


def _too_deep(group: str) -> ModelError:
    return _fault(f"Groups are nested more than {DEEPEST_GROUPS} deep in '{group}', the limit.")


def _fault(message: str) -> ModelError:
    return ModelError([Problem(message)])
