"""Lists of the parts and fields that a reader of models supports, and the search for anything else.

The compiler and each exporter keep such a list, so a field that is added to a part is refused until they handle it.
Fields that are declared not to affect results need no listing, and neither does a field left at its default.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from forkjoin_studio import model
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.messages import parts_in


class Unsupported(NamedTuple):
    """A setting or a type of part that is not on a list. `owner` names the node, edge or other part that has it."""

    what: str
    owner: str
    node: str | None = None
    edge: model.EdgeId | None = None


class _Plan(NamedTuple):
    """What to look at in one type of part: the unlisted fields with their defaults, and the fields that hold parts."""

    unlisted: list[tuple[str, object]]
    nested: list[str]


class Support:
    """Types of part, each with the names of its supported fields, separated by spaces. Join two lists with `|`."""

    def __init__(self, fields: Mapping[type, str]) -> None:
        self.fields = {cls: frozenset(names.split()) for cls, names in fields.items()}
        self._plans: dict[type, _Plan | None] = {}

    def __or__(self, other: "Support") -> "Support":
        types = self.fields | other.fields
        return Support({cls: " ".join([*self.fields.get(cls, ()), *other.fields.get(cls, ())]) for cls in types})

    def unsupported(self, network: model.Network) -> Iterator[Unsupported]:
        """Everything that the network uses and this list lacks."""
        plan = self._plan(type(network))
        assert plan is not None, "Every list includes Network."
        for what in _unlisted(network, plan):
            yield Unsupported(what, "the project")
        for name in plan.nested:
            for index, part in enumerate(_parts(getattr(network, name))):
                for what in dict.fromkeys(self._inside(part)):
                    if name == "nodes":
                        yield Unsupported(what, f"{part.kind} '{part.id}'", node=part.id)
                    elif name == "edges":
                        yield Unsupported(what, f"edge {part}", edge=network.edge_ids[index])
                    else:
                        yield Unsupported(what, f"'{getattr(part, 'id', index + 1)}' in {name}")

    def _inside(self, part: Any) -> Iterator[str]:
        if (plan := self._plan(type(part))) is None:
            yield f"the type '{getattr(part, 'kind', None) or getattr(part, 'type', type(part).__name__)}'"
            return
        yield from _unlisted(part, plan)
        for name in plan.nested:
            for inner in _parts(getattr(part, name)):
                yield from self._inside(inner)

    def _plan(self, cls: type) -> _Plan | None:
        """None for a type that is not listed. A subclass is judged by the list of its base."""
        if cls not in self._plans:
            listed = next((self.fields[base] for base in cls.__mro__ if base in self.fields), None)
            fields = [field for field in declarations(cls).values() if field.affects_results]
            self._plans[cls] = None
            if listed is not None:
                unlisted = [(field.name, field.default) for field in fields if field.name not in listed]
                nested = [field.name for field in fields if field.name in listed and any(parts_in(field.annotation))]
                self._plans[cls] = _Plan(unlisted, nested)
        return self._plans[cls]


def _unlisted(part: object, plan: _Plan) -> list[str]:
    return [f"the setting '{name.rstrip('_')}'" for name, default in plan.unlisted if getattr(part, name) != default]


def _parts(value: Any) -> Iterator[Any]:
    """The parts that a field's value is or holds."""
    if hasattr(value, "__pydantic_fields__"):
        yield value
    elif isinstance(value, tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _parts(item)


VERSION_1_BASIC = Support(
    {
        model.Network: "classes nodes edges",
        model.JobClass: "id priority population reference",
        model.Edge: "from_ to probability fragments_of classes becomes count random_count weight",
        model.Source: "id arrivals class_ batch volume routing",
        model.Station: "id service servers service_by_class buffer discipline join_probability load_dependent "
        "control routing",
        model.Control: "accept_until reject_from rate_slope",
        model.Divider: "id integrator",
        model.Integrator: "id required cancel routing",
        model.Sink: "id",
        model.Poisson: "rate",
        model.Renewal: "interval",
        model.MMPP: "Q rates",
        model.MAP: "D0 D1",
        model.MMAP: "D0 D",
        model.Trace: "intervals",
        model.Exponential: "rate mean",
        model.Deterministic: "value",
        model.Erlang: "phases mean",
        model.Hyperexponential: "probabilities rates",
        model.PhaseType: "alpha S",
        model.Uniform: "low high",
        model.Lognormal: "mean cv",
        model.Gamma: "mean cv",
        model.Weibull: "mean cv",
        model.Normal: "mu sigma",
        model.Pareto: "shape minimum",
        model.Empirical: "samples",
    }
)
"""Version 1 of the model file, apart from MPTCP. It never grows: each reader adds later fields to its own list."""

VERSION_1_MPTCP = Support(
    {
        model.Network: "connections",
        model.Edge: "rate",
        model.Terminal: "id",
        model.Router: "id rate",
        model.Connection: "id from_ to rate paths",
        model.Subflow: "via weight",
    }
)
"""The rest of version 1."""

BY_MOMENTS = Support({model.ByMoments: "mean cv skewness", model.MAPByMoments: "rate cv skewness lag_correlation"})
"""For a reader that takes laws and processes from `model/laws.py`, which makes these into those of version 1."""
