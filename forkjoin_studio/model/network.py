"""The whole drawing: nodes, the edges between them, and the classes of jobs."""

import itertools
import operator
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field

from forkjoin_studio.errors import ModelError, Problem, suggestion
from forkjoin_studio.model.groups import Group, nesting
from forkjoin_studio.model.mptcp import Connection
from forkjoin_studio.model.nodes import AnyNode, Node, Station
from forkjoin_studio.model.part import part
from forkjoin_studio.model.studies import Study
from forkjoin_studio.model.values import (
    Coordinate,
    Count,
    Finite,
    FrozenDict,
    Many,
    Name,
    Names,
    Number,
    Positive,
    Probability,
    Shares,
    Text,
    VariableName,
    Whole,
    about,
    count_or,
)

MOST_NODES = 50_000
MOST_EDGES = 200_000
MOST_BENDS = 100
MOST_CLASSES = 1_000
MOST_GROUPS = 10_000
MOST_VARIABLES = 10_000


def fresh_name(taken: Collection[str], stem: str, *, numbered: bool = False) -> str:
    names = itertools.chain([] if numbered else [stem], (f"{stem}{n}" for n in itertools.count(1 if numbered else 2)))
    return next(name for name in names if name not in taken)


class EdgeId(NamedTuple):
    """What an edge is known by: its ends, and how many edges between the same ends come before it.

    Unlike an index into `Network.edges`, it stays the same when edges elsewhere are added or removed.
    """

    from_: str
    to: str
    twin: int = 0


@part
class Edge:
    """A route from one node to another. Out of a divider it is a branch."""

    from_: Annotated[Name, about("The node that the edge leaves", key="from", in_form=False)]
    to: Annotated[Name, about("The node that the edge enters", in_form=False)]
    _: KW_ONLY
    probability: Annotated[Probability, about("The chance to take this edge", only_for=("route", "branch"))] = 1.0
    from_count: Annotated[
        Count,
        about(
            "Under routing by count: the edge is used from this number of the job's class at the station, the job "
            "included, up to the next larger number on another edge",
            label="from this many present",
            only_for=("route",),
            needs="counting",
        ),
    ] = 1
    fragments_of: Annotated[
        Names | None,
        about(
            "Only fragments of these dividers take this edge",
            refers_to="divider",
            only_for=("route",),
            needs="dividers",
        ),
    ] = None
    classes: Annotated[
        Names | None,
        about("Only these classes take this edge", refers_to="class", only_for=("route", "branch"), needs="classes"),
    ] = None
    becomes: Annotated[
        Name | None,
        about(
            "Whatever takes this edge changes to this class",
            refers_to="class",
            only_for=("route", "branch"),
            needs="classes",
        ),
    ] = None
    count: Annotated[
        Count | Literal["all"],
        count_or("all"),
        about(
            'Out of a divider: how many fragments go down this edge; "all" is one to each copy', only_for=("branch",)
        ),
    ] = 1
    random_count: Annotated[
        Shares | None,
        about("Out of a divider: the chance that 1, 2, … fragments go down this edge", only_for=("branch",)),
    ] = None
    weight: Annotated[
        Probability | None,
        about(
            "Out of a divider: each fragment's size as a share of its parent's", blank="full size", only_for=("branch",)
        ),
    ] = None
    rate: Annotated[
        Positive | None,
        about("Between terminals and routers: the channel's rate", unit="1/time", only_for=("channel",)),
    ] = None
    bends: Annotated[
        Many[tuple[Coordinate, Coordinate]],
        Field(max_length=MOST_BENDS),
        about("The points on the canvas that the edge is drawn through", in_form=False, affects_results=False),
    ] = ()

    def __str__(self) -> str:
        return f"'{self.from_}' → '{self.to}'"


@part
class JobClass:
    """A class of jobs. With a population it is closed: its jobs circulate and never leave."""

    id: Annotated[Name, about("The class's name", label="name", unique=True)]
    _: KW_ONLY
    priority: Annotated[Whole, about("The smaller number is served first")] = 0
    population: Annotated[Count | None, about("The fixed number of jobs of a closed class", blank="none")] = None
    reference: Annotated[
        Name | None, about("The station where a closed class's cycle starts and ends", refers_to="station")
    ] = None


@part
class Note:
    """Text on the canvas."""

    text: Annotated[Text, about("What it says", multiline=True)]
    _: KW_ONLY
    position: Annotated[tuple[Coordinate, Coordinate], about("Its top left corner", in_form=False)] = (0.0, 0.0)
    width: Annotated[Finite, Field(ge=40, le=4000), about("Where its lines wrap")] = 260.0


@part
class Network:
    """A model. It may be unfinished: only solving needs a valid network.

    Edges name their ends by the nodes' ids, which must exist and be unique. `check` lists any other problem, and
    `solve` gives the results. For example, an M/M/1 queue is:

        Network(
            nodes=[Source("in", Poisson(1)), Station("server", Exponential(rate=2)), Sink("out")],
            edges=[Edge("in", "server"), Edge("server", "out")],
        )
    """

    _: KW_ONLY
    name: Annotated[Text, about("The project's title", affects_results=False)] = ""
    description: Annotated[Text, about("What the model is for", multiline=True, affects_results=False)] = ""
    time_unit: Annotated[Text, about("A label for times, such as ms", affects_results=False)] = ""
    think_time: Annotated[
        Literal["included", "excluded"],
        about(
            "Whether a closed class's response time is its whole cycle, or leaves out the time at its reference "
            "station, which must then be a delay",
            words=(("included", "counts as response time"), ("excluded", "is left out")),
            needs="population",
        ),
    ] = "included"
    variables: Annotated[
        Mapping[VariableName, Number],
        Field(max_length=MOST_VARIABLES),
        AfterValidator(lambda values: FrozenDict(values)),
        about('Named numbers or formulas, for use in any number of the model, as in "= 400 / shards"', in_form=False),
    ] = FrozenDict()
    classes: Annotated[Many[JobClass], Field(max_length=MOST_CLASSES), about("Classes of jobs", in_form=False)] = ()
    nodes: Annotated[Many[AnyNode], Field(max_length=MOST_NODES), about("The nodes", in_form=False)] = ()
    edges: Annotated[Many[Edge], Field(max_length=MOST_EDGES), about("The edges between the nodes", in_form=False)] = ()
    groups: Annotated[
        Many[Group], Field(max_length=MOST_GROUPS), about("Boxes round nodes and other groups", in_form=False)
    ] = ()
    connections: Annotated[
        Many[Connection], Field(max_length=MOST_CLASSES), about("MPTCP connections", in_form=False)
    ] = ()
    notes: Annotated[
        Many[Note], Field(max_length=MOST_NODES), about("Text on the canvas", in_form=False, affects_results=False)
    ] = ()
    studies: Annotated[
        Many[Study], Field(max_length=1000), about("Saved what-if studies", in_form=False, affects_results=False)
    ] = ()

    def __post_init__(self) -> None:
        if problems := list(self._undrawable()):
            raise ModelError(problems)
        # This raises unless the groups nest.
        _ = self.parents

    @cached_property
    def by_id(self) -> dict[str, Node]:
        return {node.id: node for node in self.nodes}

    @cached_property
    def groups_by_id(self) -> dict[str, Group]:
        return {group.id: group for group in self.groups}

    @cached_property
    def parents(self) -> dict[str, str]:
        """The id of the innermost group round each node and group that is in one."""
        return nesting(self.groups, self.by_id) if self.groups else {}

    def groups_round(self, name: str) -> list[Group]:
        """The groups that hold the node or group, outermost first."""
        found = []
        while name in self.parents:
            found.append(self.groups_by_id[name := self.parents[name]])
        return found[::-1]

    def copied_end(self, edge: Edge) -> Group | Station | None:
        """The outermost group or station with copies that the edge enters."""
        inside, end = {group.id for group in self.groups_round(edge.from_)}, self.by_id[edge.to]
        entered: list[Group | Station] = [*self.groups_round(edge.to), *([end] if isinstance(end, Station) else [])]
        return next((part for part in entered if part.id not in inside and part.copies != 1), None)

    def fragment_count(self, edge: Edge) -> int:
        """The edge's `count` as a number. "all" is the copies of the outermost copied group or station entered.

        Ask the evaluated network, since either may be a formula.
        """
        if edge.count != "all":
            return edge.count
        return end.copies if (end := self.copied_end(edge)) else 1

    @cached_property
    def edges_by_id(self) -> dict[EdgeId, Edge]:
        """In the order of `edges`."""
        twins: dict[tuple[str, str], Iterator[int]] = defaultdict(itertools.count)
        return {EdgeId(edge.from_, edge.to, next(twins[edge.from_, edge.to])): edge for edge in self.edges}

    @cached_property
    def edge_ids(self) -> tuple[EdgeId, ...]:
        """In the order of `edges`."""
        return tuple(self.edges_by_id)

    @cached_property
    def edge_indices(self) -> dict[EdgeId, int]:
        """Each edge's index in `edges`."""
        return {edge: index for index, edge in enumerate(self.edge_ids)}

    def siblings(self, edge: Edge) -> list[int]:
        """The edges among which the same jobs or fragments choose."""
        choice = operator.attrgetter("from_", "fragments_of", "classes", "from_count")
        return [index for index, other in enumerate(self.edges) if choice(other) == choice(edge)]

    def _undrawable(self) -> Iterator[Problem]:
        for name, times in Counter([node.id for node in self.nodes] + [group.id for group in self.groups]).items():
            if times > 1:
                what = "nodes or groups" if name in self.groups_by_id else "nodes"
                yield Problem(f"{times} {what} are named '{name}'. Each needs a name of its own.", node=name)
        for name, times in Counter([c.id for c in self.classes] + [c.id for c in self.connections]).items():
            if times > 1:
                what = "connections or classes" if self.connections else "classes"
                yield Problem(f"{times} {what} are named '{name}'. Each needs a name of its own.")
        dangling = [
            (index, end)
            for index, edge in enumerate(self.edges)
            for end in dict.fromkeys((edge.from_, edge.to))
            if end not in self.by_id
        ]
        for index, end in dangling:
            # Looking for near names reads every node, which is too slow to repeat without limit.
            hint = suggestion(end, self.by_id) if len(dangling) * len(self.nodes) <= 20_000 else ""
            yield Problem(f"Edge {self.edges[index]}: there is no node '{end}'.{hint}", edge=index)
