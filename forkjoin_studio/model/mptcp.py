"""The parts of an MPTCP network (Osipov 2019, section 3.3). Its channels are edges with a rate."""

from dataclasses import KW_ONLY, field
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from forkjoin_studio.model.part import part
from forkjoin_studio.model.values import Id, Many, Name, Position, Positive, Probability, about


@part
class Terminal:
    """An endpoint of MPTCP connections. It adds no delay."""

    id: Id
    _: KW_ONLY
    position: Position = None
    kind: Literal["terminal"] = field(default="terminal", repr=False)


@part
class Router:
    """An MPTCP router: it holds a packet for an exponential time, at its rate less its load."""

    id: Id
    rate: Annotated[Positive | None, about("Packets per unit of time", unit="1/time")] = None
    _: KW_ONLY
    position: Position = None
    kind: Literal["router"] = field(default="router", repr=False)


@part
class Subflow:
    """One path of a connection."""

    via: Annotated[Many[Name], about("The routers between sender and receiver, in order")]
    _: KW_ONLY
    weight: Annotated[Probability | None, about("Its share of the connection's traffic", blank="equal share")] = None


@part
class Connection:
    """A Poisson flow between two terminals, split over its paths and merged at the receiver."""

    id: Annotated[Name, about("The connection's name", label="name", unique=True)]
    from_: Annotated[Name | None, about("The sender", key="from", label="sender", refers_to="terminal")] = None
    to: Annotated[Name | None, about("The receiver", label="receiver", refers_to="terminal")] = None
    _: KW_ONLY
    rate: Annotated[Positive | None, about("Packets per unit of time", unit="1/time")] = None
    paths: Annotated[Many[Subflow], Field(max_length=100), about("Its paths", in_form=False)] = ()

    def hops(self, path: Subflow) -> list[tuple[str, str]]:
        """The channels that a path takes, by their ends."""
        return list(pairwise([self.from_ or "", *path.via, self.to or ""]))

    @property
    def weights(self) -> list[float]:
        """Equal shares where the paths have none."""
        return [1 / len(self.paths) if path.weight is None else path.weight for path in self.paths]
