"""JMT's closed classes, and its forks and joins that do not come in pairs."""

import pytest

import forkjoin_studio as fj
from tests.formats import jmt_text as j
from tests.simulation.checks import assert_covers, simulate

TWO = '<userClass name="A" type="open"/><userClass name="B" type="open"/>'
DELAY = j.station(j.exp(1), kind="Delay")


def closed(name, jobs, reference):
    return f'<userClass name="{name}" type="closed" customers="{jobs}" referenceSource="{reference}"/>'


def preload(station, job_class, jobs):
    entry = f'<classPopulation refClass="{job_class}" population="{jobs}"/>'
    return f'<preload><stationPopulations stationName="{station}">{entry}</stationPopulations></preload>'


def switch(to):
    row = j.per_class("java.lang.Float", {to: j.value("cell", 1)}, tag="subParameter")
    matrix = j.per_class("java.lang.Object", dict.fromkeys("AB", row), "matrix")
    return j.line() + j.section("ClassSwitch", matrix) + j.router()


def only(**targets):
    return j.router(
        **{c: j.part("x.EmpiricalStrategy", j.chances("stationName", **{to: 1})) for c, to in targets.items()}
    )


def solved(folder, *parts):
    network = j.opened(folder, j.document(*parts)).network
    assert fj.check(network) == ()
    return fj.solve(network, "exact")


def test_the_preload_gives_the_population_wherever_it_starts(tmp_path):
    text = j.document(dict.fromkeys("QRS", DELAY), "Q>R R>Q S>Q", closed("A", 3, "Q"), preload("S", "A", 6))
    opened = j.opened(tmp_path, text)
    assert (opened.network.classes[0].population, "6 are preloaded" in opened.warnings[0]) == (6, True)
    with pytest.raises(fj.ModelError, match="'S' starts with jobs"):
        j.opened(
            tmp_path,
            text.replace("</sim>", '<connection source="S" target="T"/><node name="T">' + DELAY + "</node></sim>"),
        )


@pytest.mark.parametrize(("reference", "cycles"), [("Q", 1.5), ("R", 3)])
def test_a_cycle_ends_at_the_reference_of_the_class_that_a_job_has(tmp_path, reference, cycles):
    nodes = {"Q": DELAY, "X": switch("B"), "R": DELAY, "Y": switch("A")}
    classes = closed("A", 0, "Q") + closed("B", 3, reference)
    result = solved(tmp_path, nodes, "Q>X X>R R>Y Y>Q", classes, preload("R", "B", 3))
    assert (result.throughput, result.nodes["Q"].throughput) == pytest.approx((cycles, 1.5))


def test_a_fork_can_be_the_reference(tmp_path):
    nodes = {"F": j.fork(), "Q": DELAY, "R": DELAY, "J": j.join()}
    network = j.opened(tmp_path, j.document(nodes, "F>Q F>R Q>J R>J J>F", closed("A", 3, "F"))).network
    assert_covers(simulate(network), {"throughput": 2})


def test_whole_jobs_pass_a_join(tmp_path):
    nodes = {
        "in": j.source(A=j.exp(2)),
        "F": j.fork(),
        "Q": DELAY,
        "R": DELAY,
        "J": j.join(),
        "S": DELAY,
        "out": j.SINK,
    }
    result = solved(tmp_path, nodes, "in>F in>Q F>Q F>R Q>J R>J J>S S>out")
    assert (result.response_time.mean, result.nodes["S"].throughput) == pytest.approx((2.25, 2))


def test_a_job_that_no_join_merges_ends_with_its_last_fragment(tmp_path):
    nodes = {"in": j.source(A=j.exp(2)), "F": j.fork(), "Q": DELAY, "R": DELAY, "out": j.SINK}
    assert solved(tmp_path, nodes, "in>F in>Q F>Q F>R F>out Q>out R>out").response_time.mean == pytest.approx(1.25)


def test_each_class_of_a_fork_may_have_its_own_join(tmp_path):
    both = j.station(j.exp(1), kind="Delay", exit=only(A="J", B="K"))
    nodes = {"in": j.source(A=j.exp(1), B=j.exp(1)), "F": j.fork(), "Q": both, "R": both, "S": DELAY, "out": j.SINK}
    nodes |= {"J": j.join(1), "K": j.join()}
    result = solved(tmp_path, nodes, "in>F F>Q F>R Q>J Q>K R>J R>K J>out K>S S>out", TWO)
    assert [own.response_time.mean for own in result.classes.values()] == pytest.approx([0.5, 2.5])


@pytest.mark.parametrize(
    ("links", "required", "words"),
    [("R>J", 3, "makes only 2"), ("R>K K>out", None, "must merge"), ("R>out", 1, "must merge")],
)
def test_a_join_that_cannot_work_opens_with_its_fault(tmp_path, links, required, words):
    nodes = {"in": j.source(A=j.exp(1)), "F": j.fork(), "Q": DELAY, "R": DELAY, "out": j.SINK}
    nodes |= {"J": j.join(required), "K": j.join()}
    network = j.opened(tmp_path, j.document(nodes, f"in>F F>Q F>R Q>J J>out {links}")).network
    assert words in fj.check(network)[0].message


def test_disabled_service_takes_no_time_and_a_finite_horizon_is_pointed_out(tmp_path):
    disabled = j.part("x.DisabledServiceTimeStrategy")
    nodes = {"in": j.source(A=j.exp(1), B=disabled), "Q": j.station(disabled), "out": j.SINK}
    opened = j.opened(tmp_path, j.document(nodes, "in>Q Q>out", TWO).replace("<sim>", '<sim maxSimulated="20.0">'))
    assert (opened.network.by_id["Q"].service, opened.network.by_id["in"].class_) == (fj.Deterministic(0), "A")
    assert ("disabled" in opened.warnings[0], "timeline until 20" in opened.warnings[1]) == (True, True)
