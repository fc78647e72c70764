"""The what-if analyses and the results that come with a JSIMgraph model."""

from dataclasses import replace
from pathlib import Path

import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats import fjs, opening
from tests.formats import jmt_text as j

SHARED = Path(__file__).parents[3] / "shared" / "data"
OPEN = '<userClass name="A" type="open"/><userClass name="B" type="open"/>'


@pytest.fixture
def read(tmp_path):
    def opened(text):
        (tmp_path / "model.jsimg").write_text(text)
        return opening.read(tmp_path / "model.jsimg")

    return opened


def analysis(kind, **fields):
    fields["Is single class"] = str("Class" in fields).lower()
    inside = "".join(f'<field name="{name}" value="{value}"/>' for name, value in fields.items())
    return f'<parametric classPath="jmt.{kind}ParametricAnalysis" enabled="true">{inside}</parametric>'


def asks(kind, node="", job_class=""):
    return f'<measure name="asked {kind}" type="{kind}" referenceNode="{node}" referenceUserClass="{job_class}"/>'


def by_chance(chance):
    return j.part(j.NET + "RoutingStrategies.EmpiricalStrategy", j.chances("stationName", Q=chance, out=1 - chance))


def open_model(extra="", a=1.0, b=0.5, rates=(5, 5), servers=1, back=(0.2, 0.2)):
    """Two classes at a shared processor, to which they return by chance."""
    times = j.per_class(
        j.NET + "ServiceStrategy", {"A": j.exp(rates[0]), "B": j.law("Erlang", alpha=2 * rates[1], r=2)}
    )
    server = j.section("PSServer", j.value("maxJobs", servers, "parameter"), times)
    queue = j.line() + server + j.router(A=by_chance(back[0]), B=by_chance(back[1]))
    nodes = {"in": j.source(A=j.exp(a), B=j.exp(b)), "Q": queue, "out": j.SINK}
    return j.document(nodes, "in>Q Q>Q Q>out", OPEN, extra)


def closed_model(extra="", a=2, b=4, size=-1):
    classes = "".join(
        f'<userClass name="{name}" type="closed" customers="{jobs}" referenceSource="{at}"/>'
        for name, jobs, at in (("A", a, "T"), ("B", b, "T"))
    )
    nodes = {"T": j.station(j.exp(1), kind="Delay"), "Q": j.station(j.exp(3), size=size)}
    return j.document(nodes, "T>Q Q>T", classes, extra)


def single_queue(extra="", servers=2, size=-1):
    nodes = {"in": j.source(A=j.exp(1)), "Q": j.station(j.exp(1), servers, size=size), "out": j.SINK}
    return j.document(nodes, "in>Q Q>out", extra=extra)


def lossy_queue(extra="", servers=2, size=5):
    return single_queue(extra, servers, size)


ROUTE = {"Station": "Q", "Destination Station": "Q", "From": 0.1, "To": 0.4}


@pytest.mark.parametrize(
    ("build", "kind", "fields", "values", "last"),
    [
        (open_model, "ArrivalRate", {"Class": "B", "To": 1.5}, [0.5, 1, 1.5], {"b": 1.5}),
        (open_model, "ArrivalRate", {"To": 200}, [1, 1.5, 2], {"a": 2, "b": 1}),
        (open_model, "ServiceTimes", {"Station": "Q", "Class": "B", "To": 0.4}, [0.2, 0.3, 0.4], {"rates": (5, 2.5)}),
        (open_model, "ServiceTimes", {"Station": "Q", "To": 125}, [1, 1.125, 1.25], {"rates": (4, 4)}),
        (open_model, "RoutingProbabilities", ROUTE, [0.1, 0.25, 0.4], {"back": (0.4, 0.4)}),
        (open_model, "RoutingProbabilities", ROUTE | {"Class": "A"}, [0.1, 0.25, 0.4], {"back": (0.4, 0.2)}),
        (closed_model, "NumberOfCustomer", {"Class": "B", "To": 11}, [4, 6, 9], {"b": 9}),
        (closed_model, "NumberOfCustomer", {"To": 13}, [6, 9, 12], {"a": 4, "b": 8}),
        (
            closed_model,
            "PopulationMix",
            {"Class": "A", "From": 1 / 6, "To": 5 / 6},
            [1 / 6, 0.5, 5 / 6],
            {"a": 5, "b": 1},
        ),
        (single_queue, "NumberOfServers", {"Station": "Q", "From": 2, "To": 5}, [2, 4, 5], {"servers": 5}),
        (lossy_queue, "NumberOfServers", {"Station": "Q", "From": 2, "To": 4}, [2, 3, 4], {"servers": 4}),
        (lossy_queue, "TotalStationCapacity", {"Station": "Q", "From": 2, "To": 6}, [0, 2, 4], {"size": 6}),
        (single_queue, "TotalStationCapacity", {"Station": "Q", "From": 2, "To": 6}, [0, 2, 4], {"size": 6}),
    ],
)
def test_a_study_ends_at_the_model_that_jmt_would_run(read, build, kind, fields, values, last):
    network = read(build(analysis(kind, Steps=3, **fields) + asks("Number of Customers", "Q", "A"))).network
    [study] = fjs.loads(fjs.dumps(network)).studies
    assert study.vary[0].values == pytest.approx(values)
    assert study.figure == ("nodes/Q/classes/A/mean_count" if len(network.classes) > 1 else "nodes/Q/mean_count")
    start, end = (fj.solve(read(build(**own)).network, "exact").figure(study.figure).value for own in ({}, last))
    assert fj.solve(network, "exact").figure(study.figure).value == pytest.approx(start)
    points = fj.sweep(network, replace(study, methods=["exact"]), threads=1).points
    assert points[-1].figures[study.figure] == pytest.approx(end) != pytest.approx(start)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (open_model(analysis("Seed", Steps=3)), "'Seed' is not imported, since it changes no parameter"),
        (open_model(analysis("Weather", Steps=3)), "'Weather' is not imported"),
        (open_model(analysis("ArrivalRate", Steps=3, To="much")), "'much' for 'To'"),
        (open_model(analysis("ArrivalRate", Steps=3, To=2, Class="C")), "one source of the class 'C'"),
        (open_model(analysis("NumberOfCustomer", Steps=3, To=2)), "needs a closed class"),
        (open_model(analysis("RoutingProbabilities", Steps=3, **ROUTE), back=(0.1, 0.2)), "theirs differ"),
        (closed_model(analysis("NumberOfCustomer", Steps=3, To=12), size=8), "would fill 'Q'"),
    ],
)
def test_what_cannot_be_a_study_is_named(read, text, words):
    opened = read(text)
    assert (opened.network.studies, dict(opened.network.variables)) == ((), {})
    assert words in opened.warnings[-1]


def test_impossible_values_and_another_figure_are_warned_of(read):
    extra = analysis("PopulationMix", Class="A", From=0, To=1, Steps=3) + asks("System Power") + asks("Throughput", "Q")
    opened = read(closed_model(extra))
    [study] = opened.network.studies
    assert (study.vary[0].values, study.figure) == ((0.5,), "nodes/Q/throughput")
    assert "'System Power' is not one of our figures" in opened.warnings[-2]
    assert "leaves out share = 0, 1" in opened.warnings[-1]


def with_results(text, *measures):
    return text.replace("</archive>", f"<results>{''.join(measures)}</results></archive>")


def result(name, node, *means, job_class="", state='state="1"', marks=""):
    samples = "".join(
        f'<sample meanValue="{x}" lowerBound="{0.999 * x}" upperBound="{1.001 * x}" {marks}/>' for x in means
    )
    about = f'referenceStation="{node}" referenceClass="{job_class}" alpha="0.99" type="7" {state}'
    return f'<measure name="{name}" {about}>{samples}</measure>'


def test_measures_are_matched_by_name_and_meaning(read):
    """Class A makes 1.25 visits. With two servers at a load of 0.1875 each, a visit takes 0.2 / (1 − 0.1875²)."""
    visit = 0.2 / (1 - 0.1875**2)
    text = with_results(
        open_model(asks("Throughput", "Q"), servers=2),
        result("Q_A_Response Time", "Q", 9, visit, job_class="A"),
        result("Q_A_Residence Time", "Q", 1.25 * visit, job_class="A"),
        result("Q_Utilization", "Q", 0.1875),
        result("asked Throughput", "Q", 1.875),
        result("System Number of Customers", "", 1.875 * visit),
        result("B_System Power", "", 0.5 / (1.25 * visit), job_class="B"),
        result("Q_Queue Length", "Q", 2, state='state="2"'),
        result("Q_Orbit Time", "Q", 1),
        result("Q_Drop Rate", "Q", 0, state='state="3"'),
    )
    opened = read(text)
    comparison = opened.stored.beside(opened.network, fj.solve(opened.network, "exact"))
    rows = comparison.rows
    assert (comparison.table().rows[-1][-1], comparison.footnotes()[-1]) == ("not compared (2)", f"(2) {rows[-1].note}")
    assert [row.verdict for row in rows] == [*["agrees"] * 6, "differs", "not compared"]
    assert (rows[0].measure, rows[0].jmt_confidence, rows[0].accuracy) == ("Q, class A: Response Time", 0.99, "exact")
    assert "precision" in rows[6].note
    simulated = opened.stored.beside(opened.network, fj.solve(opened.network, "simulation", jobs=50_000, seed=1)).rows
    for exact, row in zip(rows[:7], simulated[:7], strict=True):
        assert abs(row.ours - exact.ours) < 2 * row.half_width < 0.2 * exact.ours
    assert simulated[6].verdict == "differs"


def test_an_edit_ends_the_comparison_and_a_move_does_not(read, tmp_path):
    network = read(with_results(single_queue(), result("Q_Utilization", "Q", 0.5))).network
    stored, found = fj.load_jmt_results(tmp_path / "model.jsimg"), fj.solve(network, "exact")
    moved = replace(network, nodes=[replace(node, position=(1, 2)) for node in network.nodes])
    assert stored.beside(moved, found).sentence() == "Stored by JMT: one figure agrees with ours."
    with pytest.raises(fj.ForkJoinError, match="no longer comparable"):
        stored.beside(fj.with_parameter(network, "Q/servers", 3), found)
    assert read(single_queue()).stored is None
    with pytest.raises(fj.ForkJoinError, match="holds no results"):
        fj.load_jmt_results(tmp_path / "model.jsimg")


def test_each_step_of_a_what_if_analysis_is_compared(read):
    steps = result("Network_All classes_System Throughput", "Network", 1, 1.2, 1.7, marks='validity="true"', state="")
    opened = read(with_results(single_queue(analysis("ArrivalRate", Class="A", To=1.4, Steps=3)), steps))
    network = opened.network
    rows = opened.stored.beside(network, fj.sweep(network, network.studies[0], threads=1)).rows
    assert [(row.at, row.verdict) for row in rows] == [(1, "agrees"), (1.2, "agrees"), (1.4, "differs")]
    assert [row.jmt for row in opened.stored.beside(network, fj.solve(network)).rows] == [1]
    other = fj.Study("Other", [fj.Axis("Q/service/rate", [1, 1.2])])
    assert opened.stored.beside(network, fj.sweep(network, other, threads=1)).rows == ()
    orphaned = read(with_results(single_queue(), steps))
    assert (orphaned.stored, "stored results are not shown" in orphaned.warnings[-1]) == (None, True)


@pytest.mark.skipif(not SHARED.is_dir(), reason="JMT's own files are not here")
@pytest.mark.parametrize("name", ["jmt-users/what-if-2", "jmt-users/what-if-3", "jmt/open_2class_3stat_fork_whatif"])
def test_what_if_analyses_that_jmt_ran(name):
    stored = fj.load_jmt_results(SHARED / f"{name}.jsimg")
    found = fj.sweep(stored.network, replace(stored.network.studies[0], jobs=20_000))
    assert [row.verdict for row in stored.beside(stored.network, found).rows] == ["agrees"] * len(stored.figures)


def test_a_blocked_station_is_compared_only_where_jmt_means_the_same(read):
    """What `P` drops and what it serves add up to the arrivals, although its capacity becomes that of a group."""
    nodes = {
        "in": j.source(A=j.exp(1)),
        "P": j.station(j.exp(2), size=1),
        "Q": j.station(j.exp(0.5), size=1, rule="BAS blocking"),
        "out": j.SINK,
    }
    extra = analysis("TotalStationCapacity", Station="P", From=1, To=3, Steps=3)
    measures = [result(f"P_{kind}", "P", 0.5) for kind in ("Drop Rate", "Throughput", "Response Time")]
    opened = read(with_results(j.document(nodes, "in>P P>Q Q>out", extra=extra), *measures))
    assert opened.network.studies[0].vary == (fj.Axis("P (capacity)/capacity", [1, 2, 3]),)
    dropped, served, time = opened.stored.beside(opened.network, fj.solve(opened.network, jobs=50_000, seed=1)).rows
    assert dropped.ours + served.ours == pytest.approx(1, abs=2 * (dropped.half_width + served.half_width))
    assert (time.ours, time.verdict, "blocked" in time.note) == (None, "not compared", True)
