"""JMT lets any job come to any join or sink. Here a divider has one integrator, which takes only its fragments."""

from collections import defaultdict
from dataclasses import replace

from forkjoin_studio import model
from forkjoin_studio.formats.jmt.draft import Draft


def pair_forks(draft: Draft) -> None:
    """What cannot be paired is faulty in JMT too. It is left as it is, for the compiler to show."""
    if any(isinstance(part, model.Divider | model.Integrator) for part in draft.parts.values()):
        _join_the_unjoined(draft)
        _split_by_join(draft)
        _lead_past_joins(draft)


def _join_the_unjoined(draft: Draft) -> None:
    """Fragments that all go to sinks meet just before one, which changes nothing at any station."""
    unjoined = [name for name, part in draft.parts.items() if isinstance(part, model.Divider) and not part.integrator]
    for fork in unjoined:
        join = draft.fresh(f"{fork} (join)", fork)
        draft.parts[join] = model.Integrator(join)
        draft.change(fork, integrator=join)
        traffic = draft.traffic()
        exits = [
            edge
            for edge, stops in traffic.takers.items()
            if isinstance(draft.parts[edge.to], model.Sink)
            and (edge.from_ == fork or any(s.divider == fork for s in stops))
        ]
        if not exits:
            del draft.parts[join]
            draft.change(fork, integrator=None)
            continue
        if any(stop.node == fork and stop.divider for stop in traffic.stops):
            draft.faults[fork].append("is a fork without a join, inside another fork.")
        sinks, last = {edge.to for edge in exits}, {edge.from_ for edge in exits}
        for edge in [edge for edge in draft.edges if edge.from_ in last and not edge.fragments_of]:
            own = replace(edge, to=join if edge.to in sinks else edge.to)
            if edge.from_ == fork:
                draft.edges[draft.edges.index(edge)] = own
            else:
                draft.edges.append(replace(own, fragments_of=[fork]))
        draft.change(join, position=draft.beside(exits[0].to, -1))
        draft.edges.append(model.Edge(join, exits[0].to))
        draft.drop_unused_edges(last)
        draft.warnings[fork].append(
            f"has no join, so '{join}' is added. A job ends with its last fragment, where JMT never counts it as ended."
        )


def _split_by_join(draft: Draft) -> None:
    """A fork whose classes merge at different joins becomes a divider for each join."""
    done: set[tuple[str, str]] = set()
    while True:
        traffic, strays = draft.traffic(), defaultdict(set)
        for stop in (stop for stop in traffic.stops if stop.subnet is not None):
            subnet = traffic.subnets[stop.subnet or 0]
            inside = (traffic.stops[index] for index in subnet.stops)
            joins = {end.node for end in inside if end.role == "integrator"}
            if len(joins) == 1 and subnet.integrator not in joins and (stop.node, *joins) not in done:
                strays[stop.node, joins.pop()].add(traffic.class_of(stop))
        if not strays:
            return
        (fork, join), classes = next(iter(strays.items()))
        done.add((fork, join))
        twin = draft.fresh(f"{fork} ({join})", fork)
        draft.parts[twin] = replace(draft.parts[fork], id=twin, integrator=join, position=draft.beside(fork))
        draft.copy_edges(fork, twin)
        targets = {(fork, name): twin for name in classes}
        draft.divert(lambda node, name, targets=targets: targets.get((node, name), node))  # type: ignore[misc]
        draft.drop_unused_edges([fork, twin])


def _lead_past_joins(draft: Draft) -> None:
    """A join sends a whole job straight on, as an instant station with the same edges does."""
    passes: dict[str, str] = {}
    while True:
        traffic = draft.traffic()
        entries = [
            edge
            for edge, stops in traffic.takers.items()
            if isinstance(draft.parts[edge.to], model.Integrator)
            and not isinstance(draft.parts[edge.from_], model.Divider)
            and any(stop.divider is None for stop in stops)
        ]
        if not entries:
            break
        for before, join, _ in dict.fromkeys(edge._replace(twin=0) for edge in entries):
            if join not in passes:
                routing = {key: getattr(draft.parts[join], key) for key in ("routing", "choices")}
                passes[join] = draft.add_instant(f"{join} (whole jobs)", join, join, **routing)
                draft.copy_edges(join, passes[join])
            own = [edge for edge in draft.edges if edge.from_ == before]
            forks = {
                s.divider or "" for edge, stops in traffic.takers.items() if edge[:2] == (before, join) for s in stops
            }
            forks -= {"", *(name for edge in own for name in edge.fragments_of or ())}
            if forks:
                draft.edges += [replace(edge, fragments_of=sorted(forks)) for edge in own if not edge.fragments_of]
            draft.edges = [
                replace(edge, to=passes[join])
                if (edge.from_, edge.to, edge.fragments_of) == (before, join, None)
                else edge
                for edge in draft.edges
            ]
    if passes:
        befores = (name for passing in passes.values() for name in traffic.feeders[passing])
        draft.drop_unused_edges([*passes, *passes.values(), *befores])
