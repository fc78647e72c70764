"""A load of exactly 1 is stable where nothing is random."""

import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from tests.networks import changed, delay, exp, fan_out, line, network, queue

D = fj.Deterministic


def every(interval, model, **source):
    return changed(model, "in", arrivals=fj.Renewal(D(interval)), **source)


IN_TURN = network([fj.Station(name, D(3)) for name in "ABC"], [e for n in "ABC" for e in (("in", n), (n, "out"))])
FULL = {
    "one server": (every(1, queue(D(1))), 1),
    "rounding": (every(0.1, queue(D(0.1 * 3), servers=3)), 0.3),
    "thirds": (every(1 / 3, queue(D(7 / 3), servers=7)), 7 / 3),
    "tandem": (every(2, line(fj.Station("A", D(2)), fj.Station("B", D(1)), fj.Station("C", D(4), servers=2))), 7),
    "fork": (every(2, fan_out(D(2), (D(1), {"count": 2}), D(0.5), servers=1)), 2),
    "weights": (every(1, fan_out((D(4), {"weight": 0.25}), (D(1), {"weight": 0.75}), servers=1)), 1),
    "round robin": (every(1, IN_TURN, routing="round_robin"), 3),
    "batches": (every(3, queue(D(1)), batch=[0, 0, 1]), 2),
    "shared batches": (every(3, queue(D(1), discipline="ps"), batch=[0, 0, 1]), 3),
    "trace": (queue(D(1), fj.Trace([0.5, 1.5])), 1.25),
}


@pytest.mark.parametrize("name", FULL)
def test_it_is_simulated_and_every_formula_refuses_it(name):
    model, mean = FULL[name]
    assert max(compile_network(model).flows.loads.values()) == pytest.approx(1)
    assert fj.check(model) == ()
    result = fj.solve(model, jobs=48_000, seed=1)
    assert result.response_time.mean == pytest.approx(mean, rel=1e-3)
    assert result.run.settled
    for method in ("exact", "load-dependent", "diffusion", "gaussian"):
        with pytest.raises(fj.MethodError, match="cannot solve"):
            fj.solve(model, method)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (every(1, queue(D(1.00001))), r"load is 1\.00001 and must be at most 1.*up to 0\.99999; it gets 1\."),
        (queue(D(1)), "load is 1 and must be below 1"),
        (every(1, queue(fj.Uniform(0.5, 1.5))), "must be below 1"),
        (every(1.5, queue(D(1)), batch=[0.5, 0.5]), "must be below 1"),
        (every(1, line(delay("A", exp(1)), fj.Station("S", D(1)))), "must be below 1"),
    ],
)
def test_any_more_load_or_any_randomness_is_too_much(model, words):
    with pytest.raises(fj.ModelError, match=words):
        fj.solve(model)


def test_a_closed_class_on_top_of_a_full_load_is_too_much():
    classes = [fj.JobClass("open"), fj.JobClass("closed", population=1, reference="S")]
    edges = [("in", "S"), ("S", "out", {"classes": ["open"]}), ("S", "S", {"classes": ["closed"]})]
    with pytest.raises(fj.ModelError, match="overloaded"):
        fj.solve(every(1, network([fj.Station("S", D(1))], edges, classes=classes), class_="open"))


def test_the_optimiser_and_sizing_take_it():
    model, mean = FULL["weights"]
    assert fj.optimize(model, jobs=5000).after == pytest.approx(0.8, rel=5e-3)
    model = changed(model, "S1", service=D(4 / 3))
    found = fj.optimize(model, jobs=5000)
    assert (found.network, found.after) == (model, pytest.approx(mean))
    assert fj.size(every(1, queue(D(3), servers=9)), "S/servers", "mean<=4", jobs=5000).value == 3
