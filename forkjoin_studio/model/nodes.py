"""The kinds of node. A value of None where solving needs one marks a drawing that is not finished."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, field
from typing import Annotated, Literal

from pydantic import Field

from forkjoin_studio.model.arrivals import AnyArrivals
from forkjoin_studio.model.disciplines import DISCIPLINE_WORDS, Discipline
from forkjoin_studio.model.distributions import AnyDistribution, Deterministic, Exponential
from forkjoin_studio.model.groups import Balancing, Copies
from forkjoin_studio.model.influences import Influences
from forkjoin_studio.model.mptcp import Router, Terminal
from forkjoin_studio.model.part import part
from forkjoin_studio.model.routing import Choices, NextNode
from forkjoin_studio.model.timetables import Outages, Shifts
from forkjoin_studio.model.values import (
    Count,
    Flag,
    Formula,
    Id,
    Many,
    Name,
    NonNegative,
    Number,
    Offer,
    Places,
    Position,
    Positive,
    Probability,
    Rule,
    Shares,
    about,
    count_or,
    has_formula,
)

WhenFull = Literal["lose", "block", "push_out"]
Servers = Annotated[Count | Literal["infinite"], count_or("infinite")]


@part
class Source:
    """Where jobs come from."""

    id: Id
    arrivals: Annotated[AnyArrivals | None, about("When jobs arrive")] = None
    _: KW_ONLY
    class_: Annotated[
        Name | None, about("The class of its jobs", key="class", label="class", refers_to="class", needs="classes")
    ] = None
    batch: Annotated[Shares, about("The chance that an arrival brings 1, 2, … jobs")] = (1.0,)
    volume: Annotated[AnyDistribution | None, about("Memory that a job holds while in a station")] = None
    routing: NextNode = "probability"
    choices: Choices = 2
    position: Position = None
    kind: Literal["source"] = field(default="source", repr=False)


@part
class Control:
    """Access and service rate that depend on the number present, x."""

    _: KW_ONLY
    accept_until: Annotated[NonNegative, about("Every arrival is accepted up to this number present", start=5)]
    reject_from: Annotated[NonNegative, about("Every arrival is rejected from this number present", start=10)]
    rate_slope: Annotated[Number, about("Added to the service rate for each one present", unit="1/time")] = 0.0

    def __post_init__(self) -> None:
        if not has_formula(self.reject_from, self.accept_until) and self.reject_from <= self.accept_until:
            raise ValueError("needs reject_from above accept_until")


@part
class Failures:
    """Times when all of a station's servers stop together, busy or not. Work resumes where it stopped."""

    up: Annotated[AnyDistribution, about("The time from a repair to the next failure", label="works for")]
    down: Annotated[AnyDistribution, about("How long a failure or a pause lasts", label="stops for")]


@part
class Batching:
    """A free server takes several at once. They take one draw of the service time, and leave together."""

    size: Annotated[
        Count, about("A batch starts as soon as this many wait, and holds no more", label="largest batch", start=8)
    ]
    _: KW_ONLY
    max_wait: Annotated[
        NonNegative,
        about("A smaller batch starts once the oldest has waited this long", unit="time", label="longest wait"),
    ] = 0.0
    per_item: Annotated[
        NonNegative, about("Added to the batch's time for each one in it", unit="time", label="time per item")
    ] = 0.0


_WHEN_FULL = Rule(
    "When it is full",
    Offer("Blocking", "Add blocking", "when full, hold up the station before", {"when_full": "block", "buffer": 2}),
    Offer("Push-out", "Add push-out", "when full, drop a lower priority", {"when_full": "push_out", "buffer": 2}),
)
_PATIENCE = Rule(
    "Patience",
    Offer("Patience", "Add patience", "those who wait too long abandon", {"patience": Exponential(mean=5)}),
)
_FAILURES = Rule(
    "Pauses or failures",
    Offer(
        "Pause",
        "Add pauses or failures",
        "pauses, or failures and repairs",
        {"failures": Failures(Exponential(mean=200), Deterministic(10))},
    ),
)
_SPEED = Rule(
    "Speed by count",
    Offer("Speed", "Add speed by count", "depends on the count present", {"speed_by_count": (1, 0.95, 0.9)}),
)
_OUTAGES = Rule("Outages", Offer("Outage", "Add an outage", "down at fixed times", {"outages": ((100, 150),)}))
_SHIFTS = Rule(
    "Shifts",
    Offer(
        "Shifts",
        "Add shifts",
        "servers that come and go at fixed times",
        {"shifts": Shifts((0, 100), (1, 2), period=200)},
    ),
)
_BATCHING = Rule("Batching", Offer("Batching", "Add batching", "serve several at once", {"batching": Batching(8)}))
_INFLUENCES = Rule(
    "Shared influences",
    Offer(
        "Influence",
        "Add a shared influence",
        "a job that is slow here is slow elsewhere too",
        {"influences": {"size": 0.7}},
    ),
)
_MEASURED = Rule("Measured under load")


@part
class Station:
    """A queue with its servers: a base system, in Osipov's terms."""

    id: Id
    service: Annotated[AnyDistribution | None, about("The time to serve a job of size 1")] = None
    _: KW_ONLY
    servers: Annotated[Servers, about("How many can be served at once", blank="infinite")] = 1
    service_by_class: Annotated[
        Mapping[Name, AnyDistribution] | None, about("Service times of the classes that differ", needs="classes")
    ] = None
    buffer: Annotated[
        Places | None, about("Waiting places, not counting those in service", blank="unlimited", only_for=("queue",))
    ] = None
    discipline: Annotated[
        Discipline,
        about(
            "Who is served next. Least time left is SRPT, and the orders by mean are SEPT and LEPT. Jobs share by "
            "weight in discriminatory processor sharing (DPS), and classes in generalised (GPS)",
            words=tuple(DISCIPLINE_WORDS.items()),
            only_for=("queue",),
        ),
    ] = "fcfs"
    weight_by_class: Annotated[
        Mapping[Name, Positive] | None,
        about(
            "Where the servers are shared by weight: the weight of each class, or of each of its jobs",
            blank="1",
            only_for=("queue",),
            needs="weights",
        ),
    ] = None
    join_probability: Annotated[
        Mapping[Name, Many[Probability]] | None,
        about(
            "For each class, the chance to join when all servers are busy and 0, 1, … wait",
            only_for=("queue",),
            needs="classes",
        ),
    ] = None
    load_dependent: Annotated[
        Flag, about("The sojourn time is exponential, at the service rate less the load", only_for=("delay",))
    ] = False
    rate_under_load: Annotated[
        Formula | None,
        about(
            "Where it is load-dependent, the rate of the sojourn time: a formula of mu, the service rate, and flow, "
            "the sum of arrival rate × size at one copy. It may use variables",
            blank="= mu - flow",
            only_for=("delay",),
            needs="load",
            arguments=("mu", "flow"),
        ),
    ] = None
    control: Annotated[
        Control | None, about("Reject arrivals and change speed as the queue grows", only_for=("queue",))
    ] = None
    when_full: Annotated[
        WhenFull,
        about(
            "A newcomer is lost, blocks the server that it has just left, or pushes out one of a lower priority",
            label="a newcomer",
            words=(
                ("lose", "is lost"),
                ("block", "blocks its last server"),
                ("push_out", "pushes out a lower priority"),
            ),
            only_for=("queue",),
            rule=_WHEN_FULL,
        ),
    ] = "lose"
    patience: Annotated[
        AnyDistribution | None,
        about("Whoever has not begun service by then is lost", label="leaves after", rule=_PATIENCE),
    ] = None
    failures: Annotated[
        Failures | None, about("Times when the servers stop, such as breakdowns or pauses", rule=_FAILURES)
    ] = None
    speed_by_count: Annotated[
        Many[Positive],
        Field(min_length=1),
        about(
            "The speed of each busy server with 1, 2, … present. The last value holds beyond the list",
            label="with 1, 2, … present",
            rule=_SPEED,
        ),
    ] = (1.0,)
    speed_at_start: Annotated[
        Flag,
        about(
            "A service keeps the speed at which it began, whoever comes or goes meanwhile",
            label="fixed at the start",
            rule=_SPEED,
        ),
    ] = False
    batching: Annotated[Batching | None, about("Serve several at once", rule=_BATCHING)] = None
    outages: Annotated[
        Outages, about("The start and the end of each time when the servers stop", unit="time", rule=_OUTAGES)
    ] = ()
    shifts: Annotated[
        Shifts | None, about("The servers over time, in place of one number", only_for=("queue",), rule=_SHIFTS)
    ] = None
    influences: Annotated[
        Influences,
        about(
            "Each job draws one value of each named influence. The loading, from −1 to 1, says how closely its "
            "service time here follows that value. The service's distribution stays as it is",
            label="loadings, from −1 to 1",
            rule=_INFLUENCES,
        ),
    ] = None
    measured_at: Annotated[
        Positive | None,
        about(
            "The total arrival rate at which this delay's times were measured. Any other rate gives a warning",
            label="at arrival rate",
            unit="1/time",
            only_for=("delay",),
            rule=_MEASURED,
        ),
    ] = None
    copies: Copies = 1
    balance: Balancing = "random"
    routing: NextNode = "probability"
    choices: Choices = 2
    position: Position = None
    kind: Literal["station"] = field(default="station", repr=False)


@part
class Divider:
    """Splits what arrives into fragments, which leave by all of its edges at once."""

    id: Id
    integrator: Annotated[
        Name | None, about("The integrator where its fragments merge", refers_to="integrator", unique=True)
    ] = None
    _: KW_ONLY
    subset: Annotated[
        Shares | None,
        about(
            "The chance that only 1, 2, … of its branches are taken. Which ones is drawn at random",
            label="chance of 1, 2, … branches",
            blank="all branches",
            offer="Take only some branches…",
        ),
    ] = None
    subset_by_class: Annotated[
        Mapping[Name, Shares] | None,
        about(
            "The chance that only 1, 2, … branches are taken, for the classes that differ",
            label="chance of 1, 2, … branches, by class",
            needs="classes",
            offer="Take some branches by class…",
        ),
    ] = None
    position: Position = None
    kind: Literal["divider"] = field(default="divider", repr=False)


@part
class Integrator:
    """Waits for a parent's fragments and merges them into it again."""

    id: Id
    _: KW_ONLY
    required: Annotated[
        Count | None, about("The parent goes on when this many fragments have arrived", blank="all")
    ] = None
    required_by_class: Annotated[
        Mapping[Name, Count] | None,
        about(
            "In place of one number: the parent goes on when this many fragments of each class have arrived",
            label="required of each class",
            needs="classes",
            offer="Count by class…",
        ),
    ] = None
    cancel: Annotated[Flag, about("When the parent goes on, its other fragments leave at once")] = False
    routing: NextNode = "probability"
    choices: Choices = 2
    position: Position = None
    kind: Literal["integrator"] = field(default="integrator", repr=False)


@part
class Sink:
    """Where jobs end."""

    id: Id
    _: KW_ONLY
    position: Position = None
    kind: Literal["sink"] = field(default="sink", repr=False)


Node = Source | Station | Divider | Integrator | Sink | Terminal | Router
AnyNode = Annotated[Node, Field(discriminator="kind")]


def takes_subset(node: Node | None) -> bool:
    return isinstance(node, Divider) and bool(node.subset or node.subset_by_class)


def in_mptcp(node: Node) -> bool:
    return isinstance(node, Terminal | Router)
