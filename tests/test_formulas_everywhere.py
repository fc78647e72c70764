"""Every number of every example and frozen project becomes a formula, and nothing that reads a model may notice."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.formats.fjs import dumps, loads
from forkjoin_studio.model.expressions import names_in
from forkjoin_studio.model.formulas import evaluated, sites
from forkjoin_studio.model.parameters import choices, parameters
from tests.networks import has_long_run, in_formulas, mptcp, weighted

MODELS = {name: fj.load_example(name) for name in fj.example_names()} | {
    f"{path.parent.name}/{path.stem}": fj.load(path) for path in sorted(Path(__file__).parent.glob("formats/*/*.fjs"))
}


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except fj.ForkJoinError as error:
        return str(error)


@pytest.mark.parametrize("name", MODELS)
def test_it_saves_checks_and_exports_as_its_numbers_do(name, tmp_path):
    drawn, plain = in_formulas(MODELS[name]), evaluated(MODELS[name])
    assert len(sites(drawn)) > len(plain.edges)
    assert evaluated(drawn) == plain
    assert loads(dumps(drawn)) == drawn
    assert fj.check(drawn) == fj.check(plain)
    assert compile_network(drawn).flows.loads == compile_network(plain).flows.loads
    assert fj.equivalent_network(drawn) == fj.equivalent_network(plain)
    assert set(choices(drawn)) >= set(choices(plain))

    def exported(network, path):
        fj.export(network, path)
        # JMT's file has the second at which it was written.
        return re.sub(rb'timestamp="[^"]*"', b"", path.read_bytes())

    for path in (tmp_path / "a.jsimg", tmp_path / "a.csv"):
        assert outcome(exported, drawn, path) == outcome(exported, plain, path)


@pytest.mark.parametrize("name", fj.example_names())
def test_it_solves_as_its_numbers_do(name):
    drawn, plain = (
        fj.solve(model, "simulation", jobs=500, seed=1)
        if has_long_run(model)
        else fj.timeline(model, 60, windows=1, runs=2, seed=1).windows[0]
        for model in (in_formulas(MODELS[name]), MODELS[name])
    )
    assert drawn.response_time.mean == plain.response_time.mean


@pytest.mark.parametrize("name", MODELS)
def test_its_parameters_change_as_its_numbers_do(name):
    drawn, plain = in_formulas(MODELS[name]), evaluated(MODELS[name])
    own = parameters(plain)
    assert {p.path: p.value for p in own}.items() <= {p.path: p.value for p in parameters(drawn)}.items()
    for parameter in {parameter.steps[2:]: parameter for parameter in own if parameter.value}.values():
        value = parameter.value + 1 if parameter.whole else parameter.value * 0.9
        if isinstance(expected := outcome(fj.with_parameter, plain, parameter.path, value), fj.Network):
            assert evaluated(fj.with_parameter(drawn, parameter.path, value)) == expected


@pytest.mark.parametrize("name", MODELS)
def test_it_is_listed_and_refused_when_every_formula_is_faulty(name):
    faulty = replace(in_formulas(MODELS[name]), variables={})
    assert len(fj.check(faulty)) > len(faulty.edges) / 2
    assert all(parameter.value is None for parameter in parameters(faulty) if names_in(parameter.formula))
    assert loads(dumps(faulty)) == faulty


@pytest.mark.parametrize("plain", [weighted([2, 5], 1, [0.5, 0.5]), mptcp()])
def test_the_optimiser_changes_only_weights(plain):
    drawn = in_formulas(plain)
    found = fj.optimize(drawn, jobs=500)
    assert evaluated(found.network) == fj.optimize(plain, jobs=500).network != plain
    assert (found.network.nodes, found.network.variables) == (drawn.nodes, drawn.variables)


@pytest.mark.parametrize("name", ["osipov-infinite", "version-1/mptcp", "version-2/variables"])
def test_it_has_a_report_with_its_formulas_and_the_same_diagram(name, tmp_path):
    drawn, plain = in_formulas(MODELS[name]), evaluated(MODELS[name])
    fj.save_report(drawn, fj.solve(drawn, jobs=500, seed=1), tmp_path / "report.html")
    assert "(= v0)" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for network, file in ((drawn, "drawn.png"), (plain, "plain.png")):
        fj.export(network, tmp_path / file)
    assert (tmp_path / "drawn.png").read_bytes() == (tmp_path / "plain.png").read_bytes()


def test_paths_are_proposed_by_the_values():
    [sender, receiver] = mptcp().connections[0].from_, mptcp().connections[0].to
    assert fj.propose_paths(in_formulas(mptcp()), sender, receiver) == fj.propose_paths(mptcp(), sender, receiver)


def test_a_study_of_two_variables_and_sizing_in_whole_numbers():
    network = fj.Network(
        variables={"n": 4, "low": 1, "high": 2},
        nodes=[
            fj.Source("in", fj.Poisson(1)),
            fj.Divider("F", "J"),
            fj.Station("S", fj.Uniform("= low", "= high"), servers="infinite"),
            fj.Integrator("J"),
            fj.Sink("out"),
        ],
        edges=[fj.Edge("in", "F"), fj.Edge("F", "S", count="= n"), fj.Edge("S", "J"), fj.Edge("J", "out")],
    )
    # The mean of the largest of n uniform times is low + (high − low) n / (n + 1).
    found = fj.sweep(network, fj.Study("both", [fj.Axis("low", [5]), fj.Axis("high", [10])]), threads=1)
    assert found.points[0].figures["response_time/mean"] == pytest.approx(9, rel=1e-4)
    assert fj.size(network, "n", "mean<=1.905").value == 9
