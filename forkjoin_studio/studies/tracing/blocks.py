"""The structure of a request as a tree of blocks, each with what was measured on every pass through it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Cases:
    """The measured passes through a block. Each belongs to a request, and lies `within` one of the `outer` cases."""

    request: Ints
    outer: "Cases | None" = None
    within: Ints | None = None

    def __len__(self) -> int:
        return len(self.request)

    def inner(self, within: Ints) -> "Cases":
        return Cases(self.request[within], self, within)

    def places_in(self, ancestor: "Cases") -> Ints:
        """For each case, the one of `ancestor` that it lies within."""
        cases, places = self, np.arange(len(self))
        while cases is not ancestor:
            assert cases.outer is not None
            assert cases.within is not None
            places = cases.within[places]
            cases = cases.outer
        return places


@dataclass(eq=False)
class Time:
    """A time that is spent in `services`, each with its share. With a `queue`, it is a service time at that one."""

    name: str
    cases: Cases
    values: Floats
    services: Mapping[int, float]
    queue: int | None = None


@dataclass(eq=False)
class Choice:
    """Each case takes the arm that `taken` gives, or none if that is the number of arms."""

    cases: Cases
    taken: Ints
    arms: list["Steps"]


@dataclass(eq=False)
class Branch:
    """Each case runs the steps `counts` times at once."""

    cases: Cases
    counts: Ints
    steps: "Steps"


@dataclass(eq=False)
class Fork:
    """Branches that run in parallel. Unless they are `awaited`, the caller goes on at once."""

    name: str
    branches: list[Branch]
    awaited: bool = True


@dataclass(eq=False)
class Loop:
    """Each case runs the steps `counts` times, one pass after another, with the steps `between` two passes."""

    name: str
    cases: Cases
    counts: Ints
    steps: "Steps"
    between: "Steps" = field(default_factory=list)


@dataclass(eq=False)
class Call:
    """The spans of one operation at one place in the request. It is `remote` if it only calls another service."""

    name: str
    remote: bool = False
    steps: "Steps" = field(default_factory=list)


Block = Time | Choice | Fork | Loop | Call
Steps = list[Block]
Decision = Choice | Branch | Loop


def sequences_in(block: Block) -> list[Steps]:
    match block:
        case Time():
            return []
        case Choice():
            return block.arms
        case Fork():
            return [branch.steps for branch in block.branches]
        case Loop():
            return [block.steps, block.between]
    return [block.steps]


def walk(steps: Steps, *, awaited_only: bool = False) -> Iterator[Block]:
    """The blocks at any depth, each before those inside it."""
    for block in steps:
        if not (awaited_only and isinstance(block, Fork) and not block.awaited):
            yield block
            for inner in sequences_in(block):
                yield from walk(inner, awaited_only=awaited_only)


def title(steps: Steps) -> str:
    """The name of the first call among the steps, or else of their first time."""
    blocks = list(walk(steps))
    return next((block.name for kind in (Call, Time) for block in blocks if isinstance(block, kind)), "nothing")


def optional(cases: Cases, present: Mask, steps: Steps) -> Steps:
    return steps if present.all() else [Choice(cases, (~present).astype(np.int64), [steps])]


def times_text(counts: Ints) -> str:
    low, high = counts.min(), counts.max()
    return f"×{low}" if low == high else f"×{low}–{high}"


def add_up_loops(steps: Steps) -> None:
    """Replace each loop of nothing but delays by the totals of its times, which keep all dependence between passes."""
    settled: Steps = []
    for block in steps:
        if isinstance(block, Loop) and not any(map(_needs_passes, walk([block]))):
            settled += _totals([block], block.cases, f" {times_text(block.counts)}")
        else:
            for inner in sequences_in(block):
                add_up_loops(inner)
            settled.append(block)
    steps[:] = settled


def _needs_passes(block: Block) -> bool:
    return isinstance(block, Fork) or (isinstance(block, Time) and block.queue is not None)


def _totals(steps: Steps, cases: Cases, suffix: str) -> Steps:
    totals: Steps = []
    for block in steps:
        if isinstance(block, Time):
            values = np.bincount(block.cases.places_in(cases), block.values, len(cases)).astype(float)
            totals.append(Time(block.name + suffix, cases, values, block.services))
        elif isinstance(block, Call):
            totals.append(Call(block.name + suffix, block.remote, _totals(block.steps, cases, suffix)))
        else:
            totals += [total for inner in sequences_in(block) for total in _totals(inner, cases, suffix)]
    return totals
