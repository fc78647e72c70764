"""Dividers that take a random subset of their branches, and integrators that count fragments by class."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from forkjoin_studio import model
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.compiler.routing import RouteFinder
from forkjoin_studio.compiler.stops import Quota, Stop, Subnet
from forkjoin_studio.model.laws import normalised


def with_subset(subnet: Subnet, job_class: int, finder: RouteFinder, report: Report) -> Subnet:
    """Where the divider takes only some branches for parents of this class, each gets its chance of being left out."""
    divider = finder.network.by_id[subnet.divider]
    assert isinstance(divider, model.Divider)
    shares = (divider.subset_by_class or {}).get(finder.class_ids[job_class] or "", divider.subset)
    if not shares or not subnet.branches:
        return subnet
    sizes = tuple((size, chance) for size, chance in enumerate(normalised(shares), 1) if chance)
    available, edges = len(subnet.branches), [finder.network.edges_by_id[branch.edge] for branch in subnet.branches]
    if any(edge.probability != 1 or edge.weight is not None for edge in edges):
        fault = "takes a random subset of its branches, so its edges can have no probabilities or weights."
    elif sizes[-1][0] > available:
        fault = f"takes up to {sizes[-1][0]} branches, but has only {available} for {finder.describe(job_class, None)}."
    elif sizes[0][0] == available:
        return subnet
    else:
        taken = sum(size * chance for size, chance in sizes) / available
        branches = (
            replace(branch, counts=((0, 1 - taken), *((count, chance * taken) for count, chance in branch.counts)))
            for branch in subnet.branches
        )
        return replace(subnet, branches=tuple(branches), subset=sizes)
    report.error(f"Divider '{divider.id}' {fault}", divider.id)
    return subnet


def with_quotas(subnet: Subnet, ends: Sequence[Sequence[Stop]], finder: RouteFinder, report: Report) -> Subnet:
    """Apply the integrator's `required_by_class`. `ends` has the stops of the integrator that each branch reaches.

    What an ordinary quorum can say becomes one.
    """
    integrator = finder.network.by_id[subnet.integrator]
    assert isinstance(integrator, model.Integrator)
    asked: Mapping[str, int] = integrator.required_by_class or {}
    classes = [{finder.class_ids[stop.job_class] or "" for stop in own} for own in ends]
    if not (arriving := set().union(*classes)) & asked.keys():
        return subnet
    members = defaultdict(list)
    for number, own in enumerate(classes):
        if len(own) > 1 and own & asked.keys():
            report.error(
                f"Integrator '{integrator.id}' counts fragments by class, so those that take the edge "
                f"{finder.network.edges_by_id[subnet.branches[number].edge]} must all arrive in one class.",
                integrator.id,
            )
            return subnet
        for name in own & asked.keys():
            members[name].append(number)
    most = {name: sum(subnet.branches[number].most for number in own) for name, own in members.items()}
    for name in (name for name in members if asked[name] > min(most[name], subnet.most)):
        report.error(
            f"Integrator '{integrator.id}' waits for {asked[name]} fragments of class '{name}', "
            f"but '{subnet.divider}' makes only {min(most[name], subnet.most)}.",
            integrator.id,
        )
        return subnet
    if len(arriving) == 1:
        return replace(subnet, required=asked[arriving.pop()])
    if arriving <= asked.keys() and all(asked[name] == most[name] for name in members):
        return subnet
    return replace(subnet, quotas=tuple(Quota(asked[name], tuple(own)) for name, own in members.items()))
