"""A discipline is warned of exactly where it gives the same results as first come, first served."""

import pytest

import forkjoin_studio as fj
from tests.networks import changed, delay, network
from tests.simulation.checks import simulate

SERVICE = fj.Erlang(phases=3, mean=1)


def two_classes(priority=1, **settings):
    sources = [fj.Source("in", fj.Poisson(0.4), class_="a"), fj.Source("other", fj.Poisson(0.4), class_="b")]
    nodes = [*sources, fj.Station("S", **{"service": SERVICE} | settings)]
    classes = [fj.JobClass("a"), fj.JobClass("b", priority=priority)]
    return network(nodes, [("in", "S"), ("other", "S"), ("S", "out")], classes=classes)


def closed(population, discipline):
    nodes = [delay("think", fj.Exponential(mean=1)), fj.Station("S", SERVICE, discipline=discipline)]
    users = fj.JobClass("users", population=population, reference="think")
    return fj.Network(nodes=nodes, edges=[fj.Edge("think", "S"), fj.Edge("S", "think")], classes=[users])


def controlled(most):
    control = fj.Control(accept_until=0, reject_from=most)
    return two_classes(discipline="lcfs", control=control, service=fj.Exponential(mean=1))


def changes_the_times(model):
    ours, plain = (simulate(m, 20_000).response_time for m in (model, changed(model, "S", discipline="fcfs")))
    return ours.std != pytest.approx(plain.std, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (two_classes(discipline="preemptive", buffer=0), "never preempts: it has no buffer"),
        (two_classes(discipline="ps", buffer=0, servers=2), "never shares a server: it has no buffer"),
        (two_classes(discipline="priority", buffer=1), "its buffer lets only one job wait"),
        (two_classes(discipline="lcfs", servers="infinite"), "infinite servers"),
        (two_classes(0, discipline="preemptive"), "the same priority"),
        (two_classes(discipline="preemptive", join_probability={"a": [0], "b": [0]}), "lets no job wait"),
        (controlled(2), "its control lets only one job wait"),
        (closed(2, "lcfs"), "the closed population lets only one job wait"),
    ],
)
def test_a_discipline_that_cannot_act_is_a_warning(model, words):
    [problem] = fj.check(model)
    assert (problem.severity, problem.node) == ("warning", "S")
    assert words in problem.message
    assert problem.message in fj.solve(model, jobs=2000).warnings
    assert not changes_the_times(model)


@pytest.mark.parametrize(
    "model",
    [
        two_classes(discipline="preemptive", buffer=1),
        two_classes(discipline="ps", buffer=1),
        two_classes(discipline="priority", buffer=2),
        two_classes(0, discipline="random"),
        two_classes(discipline="preemptive", join_probability={"b": [0]}),
        controlled(2.5),
        closed(3, "lcfs"),
    ],
)
def test_one_that_can_is_not(model):
    assert fj.check(model) == ()
    assert changes_the_times(model)
