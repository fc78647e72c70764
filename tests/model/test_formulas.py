import math
import pickle
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio import model
from forkjoin_studio.formats.fjs import dumps, loads
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.expressions import FormulaError, value_of
from forkjoin_studio.model.formulas import evaluated, evaluated_or_default
from forkjoin_studio.model.messages import parts_in
from forkjoin_studio.model.parameters import find, parameters
from forkjoin_studio.model.part import alternatives
from forkjoin_studio.model.variables import variables_for, without_variable


def queue(service=None, variables=None, arrivals=None, **settings):
    return fj.Network(
        variables=variables or {},
        nodes=[
            fj.Source("in", arrivals or fj.Poisson(1)),
            fj.Station("S", service or fj.Exponential(rate=2), **settings),
            fj.Sink("out"),
        ],
        edges=[fj.Edge("in", "S"), fj.Edge("S", "out")],
    )


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("=1+2*3", 7),
        ("= (1 + 2) * 3", 9),
        ("= 8 / 4 / 2 - 1 - 1", -1),
        ("= -2^2", -4),
        ("= 2^3^2", 512),
        ("= 2^-1", 0.5),
        ("= 1e3 + .5 + 2. − x", 998.5),
        ("= min(x, 3, 5) * max(x, max)", 21),
        ("= round(2.5) + round(-0.4) + ceil(1.2) + floor(1.8)", 6),
        ("= ceil(0.1 * 3 * 10)", 3),
        ("= 1 - 0.9 - 0.1", 0),
        ("= sqrt(x) + log(exp(2)) + λ", 5),
        ("= " + "1+" * 400 + "1", 401),
    ],
)
def test_arithmetic(formula, value):
    assert value_of(formula, {"x": 4.0, "max": 7.0, "λ": 1.0}) == value


@pytest.mark.parametrize(
    ("formula", "complaint"),
    [
        ("=", "ends where a number or a variable should follow"),
        ("= (1", "a closing bracket"),
        ("= 2 x", "has 'x' where one of"),
        ("= 200ms / 4", "takes no units"),
        ("= 2 ** 3", "Write a power with"),
        ("= 0,5", "decimals with a point"),
        ("= x.real", "has '.' where"),
        ("= open('a')", "unknown function 'open'"),
        ("= sqrt(1, 2)", "one number"),
        ("= min(1)", "two or more"),
        ("= 1 / (x - 4)", "divides by zero"),
        ("= 0 ^ -1", "divides by zero"),
        ("= sqrt(-x)", "negative number"),
        ("= (-8) ^ 0.5", "fractional power"),
        ("= log(0)", "logarithm of 0"),
        ("= 9^9^9^9", "power above"),
        ("= exp(1000)", "power above"),
        ("= 1e999", "too large"),
        ("= round(1e300 * 1e300)", "too large"),
        ("= " + "(" * 400 + "1" + ")" * 400, "nested more than 30 deep"),
        ("= " + "-" * 900 + "1", "nested more than 30 deep"),
        ("= " + "1+" * 600 + "1", "limited to 1,000"),
    ],
)
def test_faulty_formulas(formula, complaint):
    with pytest.raises(FormulaError, match=complaint):
        value_of(formula, {"x": 4.0})


def test_a_model_with_formulas_has_the_closed_form_of_their_values():
    network = queue(fj.Exponential(mean="= work / speed"), {"speed": "= 2 * work + 1", "work": 2}, servers="= work - 1")
    assert evaluated(network) == queue(fj.Exponential(mean=0.4))
    assert fj.solve(network).response_time.mean == pytest.approx(1 / (2.5 - 1))
    assert loads(dumps(network)) == pickle.loads(pickle.dumps(network)) == network
    assert hash(network) == hash(replace(network))
    with pytest.raises(TypeError):
        network.variables["work"] = 3


FAULTS = [
    (queue(fj.Exponential(rate="= sped"), {"speed": 2}), "Node 'S', service/rate: .*'sped'. Did you mean 'speed'"),
    (queue(variables={"a": "= b", "b": "= 2 * a"}), "Variable 'a': .*cycle a → b → a"),
    (queue(variables={"a": "= a"}, servers="= a"), "Node 'S', servers: .*'a', which has no value"),
    (queue(variables={"n": 0}, buffer="= 1 / n"), "Node 'S', buffer: .*divides by zero"),
    (queue(variables={"n": 5}, copies="= n / 2"), "Node 'S', copies: .*gives 2.5, and must give a whole number"),
    (queue(fj.Gamma(mean="= 1 - 1", cv=1)), "service/mean: .*gives 0, and must give more than 0"),
    (queue(copies="= 10^6"), "must give at most 100,000"),
    (queue(fj.Uniform("= 3", "= 1 + 1")), r"Node 'S', service: .*it has low \(3\) above high \(2\)"),
    (queue(fj.Hyperexponential(probabilities=["= 0.2", 0.5], rates=[3, 4])), "probabilities must sum to 1"),
    (queue(fj.PhaseType(alpha=[1], S=[["= x"]])), "service/S/0/0: .*unknown variable 'x'"),
    (queue(arrivals=fj.MMAP(D0=[[-3]], D={"a": [["= x"]], "b": [[1]]})), "Node 'in', arrivals/D/a/0/0: "),
]


@pytest.mark.parametrize(("network", "message"), FAULTS)
def test_a_fault_names_its_field_and_stops_only_solving(network, message):
    with pytest.raises(fj.ModelError, match=message):
        fj.solve(network)
    assert loads(dumps(network)) == network
    assert evaluated(evaluated_or_default(network)).by_id.keys() == network.by_id.keys()
    assert parameters(network)


def test_a_fault_is_located_on_its_node_or_edge():
    network = queue(servers="= x")
    network = replace(network, edges=[network.edges[0], fj.Edge("S", "out", probability="= 2")])
    assert [(problem.node, problem.edge) for problem in fj.check(network)] == [("S", None), (None, 1)]


def test_a_long_chain_of_variables_and_a_name_that_looks_like_a_formula():
    chain = {f"v{n}": f"= v{n + 1} + 1" for n in range(3000)} | {"v3000": 1}
    network = replace(queue(variables=chain, servers="= v0"), classes=[fj.JobClass("=1+1")])
    assert (evaluated(network).by_id["S"].servers, evaluated(network).classes) == (3001, network.classes)
    with pytest.raises(fj.ModelError, match="letters, digits and underscores"):
        queue(variables={"a/b": 1})


def holds_numbers(annotation):
    kinds = alternatives(annotation)
    return any(kind in (int, float) or any(map(holds_numbers, getattr(kind, "__args__", ()))) for kind in kinds)


def test_every_number_that_affects_results_takes_formulas():
    seen, waiting = set(), [model.Network]
    while waiting:
        seen.add(cls := waiting.pop())
        for field in (field for field in declarations(cls).values() if field.affects_results):
            assert field.takes_formulas == holds_numbers(field.annotation), (cls, field.name)
            waiting += set(parts_in(field.annotation)) - seen
    assert fj.Pareto in seen


def test_variables_are_the_first_parameters_and_take_over_from_their_fields():
    variables = {"n": 2, "m": "= n", "k": 4, "t": 0.5, "half": 4}
    network = queue(fj.Exponential(mean="= t"), variables, servers="= m", buffer="= k - 1", copies="= half / 2")
    assert [(p.path, p.value, p.whole, p.unit) for p in parameters(network)[:5]] == [
        ("n", 2, True, ""),
        ("m", 2, True, ""),
        ("k", 4, True, ""),
        ("t", 0.5, False, "time"),
        ("half", 4, False, ""),
    ]
    assert find(queue(fj.Gamma(mean="= x", cv="= x"), {"x": 1}), "x").unit == ""
    assert (find(network, "S/buffer").value, find(network, "S/buffer").formula) == (3, "= k - 1")
    assert evaluated(fj.with_parameter(network, "n", 7)).by_id["S"].servers == 7
    with pytest.raises(fj.ModelError, match=r"n cannot be 0\. Node 'S', servers"):
        fj.with_parameter(network, "n", 0)


def test_setting_a_parameter_replaces_its_formula_and_no_other():
    network = queue(fj.Uniform("= t", "= 2 * t"), {"t": 0.25, "n": 2}, servers="= n")
    network = fj.with_parameter(network, "in/arrivals/rate", "= n / 4")
    assert fj.with_parameter(network, "S/servers", 2).by_id["S"] == replace(network.by_id["S"], servers=2)
    assert fj.with_parameter(network, "S/service/high", 1).by_id["S"].service == fj.Uniform("= t", 1)
    scaled = fj.with_parameter(network, "S/service/mean", 0.75)
    assert scaled.by_id["S"] == replace(network.by_id["S"], service=fj.Uniform(0.5, 1))
    assert (scaled.variables, scaled.by_id["in"].arrivals.rate) == (network.variables, "= n / 4")
    renewal = queue(variables={"c": 2}, arrivals=fj.Renewal(fj.Gamma(mean="= c", cv="= c")))
    assert fj.with_parameter(renewal, "in/arrivals/rate", 4).nodes[0].arrivals.interval == fj.Gamma(mean=0.25, cv="= c")


def test_a_faulty_formula_can_be_set_and_the_others_stay():
    network = queue(fj.Hyperexponential(probabilities=["= p", 0.5], rates=["= r", 7]))
    assert find(network, "S/service/rates/0").value is None
    mended = fj.with_parameter(network, "S/service/probabilities/0", 0.5)
    assert mended.by_id["S"].service == fj.Hyperexponential(probabilities=[0.5, 0.5], rates=["= r", 7])


def test_renaming_and_removing_a_variable_change_no_number():
    network = queue(fj.Exponential(rate="=max(max,2)^ maximum"), {"max": 3, "maximum": "= max - 1"}, servers="= max")
    network = replace(network, studies=[fj.Study("s", [fj.Axis("max", [1, 2])])])
    renamed = fj.rename_variable(network, "max", "n")
    assert renamed.variables == {"n": 3, "maximum": "= n - 1"}
    assert (renamed.by_id["S"].service.rate, renamed.studies[0].vary[0].parameter) == ("=max(n,2)^ maximum", "n")
    with pytest.raises(fj.ModelError, match="already a variable"):
        fj.rename_variable(network, "max", "maximum")
    removed = without_variable(renamed, "n")
    assert (removed.variables, removed.by_id["S"].servers) == ({"maximum": 2}, 3)
    assert evaluated(removed).nodes == evaluated(network).nodes
    negative = queue(fj.Exponential(rate="= x ^ 2 * y"), {"x": -math.pi, "y": 1})
    assert evaluated(without_variable(negative, "x")) == evaluated(negative)


def test_the_variables_that_a_part_needs():
    network = queue(variables={"a": 1, "b": "= a", "c": 3}, servers="= b")
    assert variables_for(network.by_id["S"], network) == {"a": 1, "b": "= a"}
