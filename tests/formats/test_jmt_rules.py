"""JMT's capacities, regions and impatience, against closed forms, and through an export and back."""

import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats.jmt.replayer import LARGEST_REPLAYS
from tests import networks
from tests.formats import jmt_text as j
from tests.simulation.checks import assert_covers, simulate

TWO = '<userClass name="A" type="open"/><userClass name="B" type="open"/>'
DELAY = j.station(j.exp(1), kind="Delay")


def closed(jobs, reference="Q"):
    return f'<userClass name="A" type="closed" customers="{jobs}" referenceSource="{reference}"/>'


def erlang_loss(load, servers):
    terms = [load**n / math.factorial(n) for n in range(servers + 1)]
    return terms[-1] / sum(terms)


def region(nodes="Q", jobs=-1, memory=-1, **by_class):
    """Each class has its limit, whether it is dropped, and its weight, which is its size too."""
    inner = [f'<regionNode nodeName="{name}"/>' for name in nodes.split()]
    inner += [f'<globalConstraint maxJobs="{jobs}"/><globalMemoryConstraint maxMemory="{memory}"/>']
    for name, (limit, drops, weight) in by_class.items():
        own = f'jobClass="{name}"'
        inner += [f'<classConstraint {own} maxJobsPerClass="{limit}"/><dropRules {own} dropThisClass="{drops}"/>']
        inner += [f'<classWeight {own} weight="{weight}"/><classSize {own} size="{weight}"/>']
    return f'<blockingRegion name="Zone">{"".join(inner)}</blockingRegion>'


def single(queue, extra="", classes=TWO, arrivals=None):
    nodes = {"in": arrivals or j.source(A=j.exp(1), B=j.exp(0.5)), "Q": queue, "out": j.SINK}
    return j.document(nodes, "in>Q Q>out", classes, extra)


def test_blocking_after_service_keeps_the_server(tmp_path):
    nodes = {"Q": j.station(j.exp(1)), "R": j.station(j.exp(1), size=1, rule="BAS blocking")}
    network = j.opened(tmp_path, j.document(nodes, "Q>R R>Q", closed(5))).network
    # Q never runs dry, and R is empty, busy or blocking with equal chances.
    assert_covers(simulate(network), {"throughput": 2 / 3})


def test_a_blocked_job_gives_up_its_place_in_a_finite_queue(tmp_path):
    nodes = {
        "in": j.source(A=j.exp(1)),
        "Q": j.station(j.exp(1), size=1),
        "R": j.station(j.exp(1), size=1, rule="BAS blocking"),
        "out": j.SINK,
    }
    network = j.opened(tmp_path, j.document(nodes, "in>Q Q>R R>out")).network
    # States: empty; Q busy; R busy; both; Q blocked; Q blocked with a job waiting. All rates are 1.
    rates = np.zeros((6, 6))
    rates[tuple(zip((0, 1), (1, 2), (2, 0), (2, 3), (3, 1), (3, 4), (4, 2), (4, 5), (5, 3), strict=True))] = 1
    chances = np.linalg.lstsq(np.vstack([(rates - np.diag(rates.sum(1))).T, np.ones(6)]), np.eye(7)[6], rcond=None)[0]
    assert_covers(simulate(network), {"throughput": chances[2:].sum()})


def test_a_router_or_delay_sends_one_job_at_a_time_to_a_station_that_blocks(tmp_path):
    blocking = j.station(j.exp(1), size=1, rule="BAS blocking")
    nodes = {"Q": DELAY, "X": j.line() + j.section("ServiceTunnel") + j.router(), "R": blocking, "S": blocking}
    network = j.opened(tmp_path, j.document(nodes, "Q>X Q>S X>R X>S R>Q S>Q", closed(5))).network
    assert (network.by_id["X"].servers, network.by_id["Q (exit)"].servers, fj.check(network)) == (1, 1, ())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (single(j.station(j.exp(2), size=3, rule="BAS blocking")), "would hold up 'in'"),
        (
            j.document(dict.fromkeys("QR", j.station(j.exp(1), size=2, rule="BAS blocking")), "Q>R R>Q", closed(3)),
            "both",
        ),
        (j.document({"Q": DELAY, "R": j.station(j.exp(1), size=2)}, "Q>R R>Q", closed(3)), "drops jobs of a closed"),
        (single(DELAY, region(jobs=4, A=(-1, "true", 1))), "dropped and classes that wait"),
        (single(DELAY, region(memory=4, A=(-1, "false", 2))), "differ in size"),
        (single(DELAY, region(jobs=4), TWO.replace('"B"', '"B" priority="1"')), "different priority"),
        (j.document({"Q": DELAY, "R": DELAY}, "Q>R R>Q", closed(3), region("Q R", 2)), "never leave"),
    ],
    ids=range(7),
)
def test_what_would_mean_something_else_is_refused(tmp_path, text, words):
    with pytest.raises(fj.ModelError, match=words):
        j.opened(tmp_path, text)


def test_a_limit_that_is_never_reached_is_left_out(tmp_path):
    classes = closed(3) + '<userClass name="B" type="open"/>'
    nodes = {"Q": DELAY, "R": j.station(j.exp(1), size=3), "in": j.source(B=j.exp(1)), "S": DELAY, "out": j.SINK}
    text = j.document(nodes, "Q>R R>Q in>S S>out", classes, region("R", 3, A=(-1, "true", 1)))
    network = j.opened(tmp_path, text).network
    assert (network.by_id["R"].buffer, network.groups) == (None, ())
    inside = j.opened(tmp_path, single(j.station(j.exp(2), size=3, rule="BAS blocking"), region(jobs=3))).network
    assert (inside.by_id["Q"].buffer, inside.groups[0].capacity) == (None, 3)


def test_a_region_drops_one_class_and_holds_another(tmp_path):
    network = j.opened(tmp_path, single(DELAY, region(A=(5, "true", 2), B=(1, "false", 1)))).network
    # Class B is served one at a time, as in an M/M/1 queue.
    wanted = {"classes/A/loss_probability": erlang_loss(1, 2), "classes/B/response_time/mean": 2}
    assert_covers(simulate(network), wanted)


def test_memory_limits_jobs_of_one_size(tmp_path):
    text = single(DELAY, region(jobs=20, memory=7, A=(-1, "true", 2), B=(-1, "true", 2)))
    assert_covers(simulate(j.opened(tmp_path, text).network), {"loss_probability": erlang_loss(1.5, 3)})


def test_a_fork_with_room_for_one_job_is_a_split_merge_queue(tmp_path):
    nodes = {"in": j.source(A=j.exp(0.4)), "F": j.fork(j.value("block", 1, "parameter")), "J": j.join(), "out": j.SINK}
    nodes |= dict.fromkeys("QR", j.station(j.exp(1)))
    network = j.opened(tmp_path, j.document(nodes, "in>F F>Q F>R Q>J R>J J>out")).network
    # Pollaczek and Khinchine, with the larger of two exponential times as the service.
    assert_covers(simulate(network), {"response_time/mean": 1.5 + 0.4 * 3.5 / (2 * (1 - 0.6))})


def impatient(**entries):
    return j.station(j.exp(1), extra=j.per_class("x.Impatience", entries, "Impatience"))


def balking(*ranges):
    entries = (j.part("x.LDParameter", j.value("from", first), j.value("function", p)) for first, p in ranges)
    return j.part("x.Balking", j.part("x.LoadDependentStrategy", j.part("x.LDParameter", *entries)))


def test_reneging(tmp_path):
    reneging = j.exp(1).replace("ServiceStrategies.ServiceTimeStrategy", "Reneging")
    network = j.opened(tmp_path, single(impatient(A=reneging, B=reneging))).network
    # With patience and service at one rate, the number present is that of a delay.
    assert_covers(simulate(network), {"nodes/Q/mean_count": 1.5})
    with pytest.raises(fj.ModelError, match="differs by class"):
        j.opened(tmp_path, single(impatient(A=reneging)))


def test_balking_goes_by_the_number_waiting(tmp_path):
    text = single(impatient(A=balking((1, 0.5), (3, 1))), arrivals=j.source(A=j.exp(1)))
    weights = np.array([1, 1, 1, 0.5, 0.25])
    result = fj.solve(j.opened(tmp_path, text).network, "exact")
    assert result.nodes["Q"].mean_count == pytest.approx(weights @ range(5) / weights.sum())


def test_the_replayer_reads_only_the_file_beside_the_model(tmp_path):
    (folder := tmp_path / "model").mkdir()
    (folder / "times.txt").write_text("seconds\n1 2\r\n6\n")
    replayer = j.law("Replayer", fileName=r"C:\Users\someone\times.txt")
    opened = j.opened(folder, single(j.station(replayer), arrivals=j.source(A=replayer)))
    assert (opened.network.by_id["in"].arrivals, "at random" in opened.warnings[0]) == (fj.Trace([1, 2, 6]), True)
    assert opened.network.by_id["Q"].service == fj.Empirical([1, 2, 6])
    (tmp_path / "other.txt").write_text("1")
    (folder / "link.txt").symlink_to(tmp_path / "other.txt")
    (folder / "empty.txt").write_text("none")
    (folder / "long.txt").write_bytes(b"1 " * (LARGEST_REPLAYS // 2 + 1))
    refusals = {"empty.txt": "must hold times", "long.txt": "limited to 8 MB"}
    refusals |= dict.fromkeys([tmp_path / "other.txt", "../other.txt", "link.txt", ".."], "beside the model")
    for name, words in refusals.items():
        with pytest.raises(fj.ModelError, match=f"'Q' .*Replayer.*{words}"):
            j.opened(folder, single(j.station(j.law("Replayer", fileName=name))))


AB = [fj.JobClass("a"), fj.JobClass("b")]
BOTH = networks.queue(networks.exp(1), fj.PoissonByClass({"a": 0.3, "b": 0.4}), classes=AB, servers=3)
FORK = networks.fan_out(networks.exp(2), networks.exp(3), servers=1)
TANDEM = networks.network(
    [fj.Station("S", networks.exp(3)), fj.Station("T", networks.exp(3), buffer=1, when_full="block")],
    [("in", "S"), ("S", "T"), ("T", "out")],
)


def grouped(model, nodes=("S",), **rules):
    return replace(model, groups=[*model.groups, fj.Group(f"g{len(model.groups)}", nodes, **rules)])


@pytest.mark.parametrize(
    "model",
    [
        TANDEM,
        grouped(BOTH, capacity=2, capacity_by_class={"a": 1}),
        grouped(grouped(BOTH, capacity_by_class={"a": 1}), ["g0"], capacity_by_class={"b": 1}, buffer=0),
        grouped(FORK, ["F", "S0", "S1", "J"], capacity=2, buffer=1),
        networks.changed(BOTH, "S", servers=1, patience=fj.Erlang(phases=2, mean=1)),
        networks.changed(BOTH, "S", servers=1, buffer=4, join_probability={"a": [1, 0.5, 0.5, 0.25]}),
    ],
    ids=["blocking", "region", "two rules", "fork", "reneging", "balking"],
)
@pytest.mark.filterwarnings("ignore:.T. blocks")
def test_export_then_import_keeps_the_results(model, tmp_path):
    fj.export(model, tmp_path / "a.jsimg")
    before, after = (simulate(network, 100_000) for network in (model, fj.load(tmp_path / "a.jsimg")))
    assert (after.response_time.mean, after.throughput) == pytest.approx((before.response_time.mean, before.throughput))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (networks.changed(TANDEM, "S", buffer=1), "'T' blocks 'S'"),
        (networks.changed(BOTH, "S", buffer=1, when_full="block"), "'S' blocks 'in'"),
        (networks.changed(BOTH, "S", buffer=1, join_probability={"a": [0.5]}), "empty line"),
        (grouped(BOTH, capacity=2, buffer=3), "'g0' .* waiting places"),
        (grouped(grouped(BOTH, capacity=1), ["g0"], capacity=2), "inside or round another"),
        (grouped(FORK, ["F", "S0", "S1", "J"], capacity=2, buffer=0), "fork or a join inside"),
    ],
    ids=range(6),
)
def test_export_refuses_what_jmt_would_do_otherwise(model, words, tmp_path):
    with pytest.raises(fj.ForkJoinError, match=words):
        fj.export(model, tmp_path / "a.jsimg")


def test_an_export_has_a_timestamp_and_reads_alike_in_every_encoding(tmp_path):
    fj.export(replace(BOTH, name="café 队列"), tmp_path / "a.jsimg")
    root = ElementTree.fromstring(content := (tmp_path / "a.jsimg").read_bytes())
    assert (content.isascii(), root.get("name"), bool(root.get("timestamp"))) == (True, "café 队列.jsimg", True)
