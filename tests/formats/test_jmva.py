import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats import opening
from tests.formats.jmva_text import TWO_USERS, arriving, closed, document, solution, station

SHARED = Path(__file__).parents[3] / "shared" / "data" / "jmt-users"


@pytest.fixture
def read(tmp_path):
    def opened(text):
        (tmp_path / "model.jmva").write_text(text)
        return opening.read(tmp_path / "model.jmva")

    return opened


@pytest.mark.skipif(not SHARED.is_dir(), reason="JMT's own files are not here")
@pytest.mark.parametrize("number", range(1, 9))
def test_the_solutions_that_jmva_stored(number):
    stored = fj.load_jmt_results(SHARED / f"mva-{number}.jmva")
    network = stored.network
    found = fj.sweep(network, network.studies[0], threads=1) if network.studies else fj.solve(network, "exact")
    assert [row.verdict for row in stored.beside(network, found).rows] == ["agrees"] * len(stored.figures)


def textbook_mva(demands, is_queue, jobs):
    """Each class's mean count at each station."""
    counts = {}
    for state in itertools.product(*(range(n + 1) for n in jobs)):
        counts[state] = np.zeros(demands.shape)
        for r in np.flatnonzero(state):
            seen = counts[tuple(n - (i == r) for i, n in enumerate(state))].sum(axis=0)
            times = demands[r] * (1 + seen * is_queue)
            counts[state][r] = state[r] * times / times.sum()
    return counts[jobs]


@pytest.mark.parametrize("seed", range(40))
def test_the_routes_give_any_visits(read, seed):
    random = np.random.default_rng(seed)
    visits = random.choice([1, 1, 2.5] if seed % 2 else [0, 0.1, 0.4, 1, 3], (3, 3))
    visits[:, seed % 3] += visits.sum(axis=1) == 0
    times = random.choice([0.2, 0.3], (3, 3))
    stations = [
        station(f"S{k}", "li" if k else "delay", **{c: (times[r, k], visits[r, k]) for r, c in enumerate("ABO")})
        for k in range(3)
    ]
    named = {"A": f"S{visits[0].argmax()}"} if seed % 4 < 2 else {}
    opened = read(document(closed("A", 2) + closed("B", 3) + arriving("O", 0.3), *stations, **named))
    assert not fj.check(opened.network)
    result, demands, is_queue = fj.solve(opened.network, "exact"), visits * times, np.array([0, 1, 1])
    spare = 1 - 0.3 * demands[2] * is_queue
    counts = textbook_mva(demands[:2] / spare, is_queue, (2, 3))
    counts = np.vstack([counts, 0.3 * demands[2] / spare * (1 + counts.sum(axis=0) * is_queue)])
    for r, k in zip(*visits.nonzero(), strict=True):
        name, per_cycle = "ABO"[r], visits[0].max() if named and r == 0 else 1
        own = result.nodes[f"S{k}"].classes[name]
        assert own.mean_count == pytest.approx(counts[r, k])
        assert own.throughput == pytest.approx(result.classes[name].throughput * visits[r, k] / per_cycle)


def test_several_servers_and_load_dependence_are_the_same_station(read):
    pool, dependent = station("Q", servers=2, A=(1, 1)), station("Q", "ld", A=("1;0.5;0.5", 1))
    for queue in (pool, dependent):
        network = read(document(closed("A", 3), station("T", "delay", A=(1, 1)), queue)).network
        # The weights of 0 … 3 present are 1, 3, 3 and 1.5.
        assert fj.solve(network, "exact").nodes["Q"].mean_count == pytest.approx(13.5 / 8.5)
    assert network.by_id["Q"].speed_by_count == (1, 2)


@pytest.mark.parametrize(("kind", "time"), [("prs", 1 / 0.8), ("hol", 1 + 0.5 / 0.8)])
def test_the_larger_priority_goes_first(read, kind, time):
    opened = read(document(arriving("A", 0.3, 1) + arriving("B", 0.2, 2), station("Q", kind, A=(1, 1), B=(1, 1))))
    assert fj.solve(opened.network, "exact").classes["B"].response_time.mean == pytest.approx(time)
    assert "With priorities, at 'Q'" in opened.warnings[1]


def test_what_is_chosen_or_left_out_is_said(read):
    stations = station("Q", A=(1, 1), B=(1, 1)), station("idle", A=(1, 0), B=(1, 1))
    opened = read(document(arriving("A", 0.5) + closed("B", 0), *stations))
    assert "Percentiles" in opened.warnings[0]
    assert opened.warnings[0] in opened.network.description
    assert [warning.split()[-1] for warning in opened.warnings[1:]] == ["'B'.", "'idle'."]


@pytest.mark.parametrize(
    ("classes", "queue", "words"),
    [
        (closed("A", 1) + closed("B", 1), station("Q", "ld", A=("1;2", 1), B=("1;3", 1)), "'Q' .* different way"),
        (closed("A", 2), station("Q", "ld", A=("1;0", 1)), "'Q' has a service time of 0"),
        (closed("A", 2), station("Q", "odd", A=(1, 1)), "'Q' is of the kind oddstation"),
        (closed("A", 2), station("Q", A=("soon", 1)), "'Q' has 'soon' for the service time of class 'A'"),
        (closed("A", 2), station("Q", A=(1, -1)), "'Q' has -1 for the visits"),
        (closed("A", 2), station("Q", B=(1, 1)), "'Q' has '' for the visits of class 'A'"),
        (closed("A", 2), station("Q", servers=0, A=(1, 1)), "'Q' has a value that cannot be used"),
        (closed("A", 2.5), station("Q", A=(1, 1)), "'A' has a value that cannot be used"),
        (closed("A", 2), station("Q", A=(1, 1)) * 2, "Two stations"),
        (closed("A", 0), station("Q", A=(1, 1)), "No class"),
        ("", station("Q", A=(1, 1)), "no classes"),
    ],
)
def test_faults_are_named(read, classes, queue, words):
    with pytest.raises(fj.ModelError, match=words):
        read(document(classes, queue))


def with_what_if(attributes, a=2, b=4, rate=0.1, times=(0.5, 0.5, 0.5)):
    queue = station("Q", **{name: (time, 2) for name, time in zip("ABO", times, strict=True)})
    delay = station("T", "delay", A=(1, 1), B=(2, 1), O=(1, 1))
    extra = f"<whatIf {attributes}/>" if attributes else ""
    return document(closed("A", a) + closed("B", b) + arriving("O", rate), delay, queue, extra=extra)


@pytest.mark.parametrize(
    ("attributes", "edited"),
    [
        ('type="Arrival Rates" className="O" values="0.1;0.3"', {"rate": 0.3}),
        ('type="Arrival Rates" values="1.0;2.0"', {"rate": 0.2}),
        ('type="Customer Numbers" className="B" values="4.0;7.0"', {"b": 7}),
        ('type="Number of Customers" values="1.0;1.5"', {"a": 3, "b": 6}),
        ('type="Population Mix" className="B" values="0.0;0.5;0.16666666666666666"', {"a": 5, "b": 1}),
        ('type="Service Demands" stationName="Q" className="B" values="1.0;3.0"', {"times": (0.5, 1.5, 0.5)}),
        ('type="Service Demands" stationName="Q" values="1.0;3.0"', {"times": (1.5, 1.5, 1.5)}),
    ],
)
def test_a_study_ends_at_the_model_that_jmva_would_solve(read, attributes, edited):
    network = read(with_what_if(attributes)).network
    last = fj.sweep(network, network.studies[0], threads=1).points[-1]
    start, end = (fj.solve(read(with_what_if("", **own)).network, "exact") for own in ({}, edited))
    assert fj.solve(network, "exact").throughput == pytest.approx(start.throughput)
    assert (last.accuracy, last.figures["throughput"]) == ("exact", pytest.approx(end.throughput))


def test_an_approximate_solution_says_so(read):
    queue, stored = station("Q", servers=2, A=(1, 1)), {"Utilization": 2, "Throughput": 1.9}
    for algorithm, words in (("MVA", "several servers"), ("Chow", "Chow is approximate")):
        opened = read(document(closed("A", 3), queue, extra=solution("Q", "A", stored, algorithm)))
        busy, rate = opened.stored.beside(opened.network, fj.solve(opened.network, "exact")).rows
        assert (busy.verdict, rate.verdict, words in rate.note) == ("agrees", "differs", True)


def test_the_command_line_solves_by_means_and_compares(tmp_path):
    (tmp_path / "users.jmva").write_text(TWO_USERS)

    def solve(*options):
        command = [sys.executable, "-m", "forkjoin_studio", "solve", str(tmp_path / "users.jmva"), *options]
        return subprocess.run(command, capture_output=True, text=True, encoding="utf-8", check=True).stdout

    data = json.loads(solve("--json"))
    assert "mean value analysis" in data["solver"]
    assert [row["verdict"] for row in data["jmt"]["rows"]] == ["agrees", "agrees", "agrees", "differs"]
    assert "3 of 4 figures agree" in solve()
    edited = solve("--set", "A/population=3")
    assert ("no longer comparable" in edited, "agree" in edited) == (True, False)
