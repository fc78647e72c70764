"""Routing matrices, GraphML, limits, and damaged files of every kind."""

import csv
import json
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import io

import forkjoin_studio as fj
from forkjoin_studio.formats import files, jmt, opening
from forkjoin_studio.model.layout import laid_out
from tests.networks import exp, fan_out

# A divider 3 sends a fragment to each of 1 and 2. Station 1 repeats a quarter of its work.
MATRICES = (
    "1;2\n3\n4\n0;0;0;1;0\n"
    + "0;0;0;0;0\n" * 3
    + "1;0;0;0;0\n0;0;0;0;0\n0;0,25;0;0;0,75\n0;0;0;0;1\n0;1;1;0;0\n1;0;0;0;0\n4;3\n1;2\n0,5\n"
)
GRAPH = """<?xml version="1.0" encoding="utf-8"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="r" for="all" attr.name="rate"><default>10</default></key><key id="l" for="node" attr.name="label"/>
<graph edgedefault="undirected"><node id="0"><data key="l">Zürich</data></node>
<node id="1"><data key="r">5</data></node><node id="2"/>
<edge source="0" target="1"/><edge source="1" target="2"><data key="r">3</data></edge></graph></graphml>"""


@pytest.fixture
def read(tmp_path):
    def opened(content, name="model.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return opening.read(tmp_path / name)

    return opened


def test_routing_matrices_become_a_network_and_are_exported_again(read, tmp_path):
    network = read(MATRICES).network
    assert list(network.by_id) == ["source", "S1", "S2", "F3", "J4", "sink"]
    assert (fj.check(network), fj.solve(network, "load-dependent").nodes["S1"].utilization) == (
        (),
        pytest.approx(1 / 6),
    )
    for suffix in (".csv", ".npz", ".mat"):
        fj.export(network, tmp_path / f"theta{suffix}")
    row = [0, 0.25, 0, 0, 0.75]
    assert io.loadmat(tmp_path / "theta.mat")["theta1"][1].tolist() == row
    with np.load(tmp_path / "theta.npz") as arrays:
        assert (arrays["theta1"][1].tolist(), arrays["labels"][3]) == (row, "F3")
    assert ["S1", *map(str, map(float, row))] in list(
        csv.reader((tmp_path / "theta.csv").read_text("utf-8-sig").splitlines())
    )


@pytest.mark.parametrize(
    "content",
    [
        MATRICES.replace("\n", "\r\n").encode("utf-16"),
        ("Сеть\n" + MATRICES).encode("cp1251"),
        MATRICES.replace(",", ".").replace(";", ","),
        MATRICES.replace(";", "\t"),
        re.sub(r"(\d,\d+)", r'"\1"', MATRICES).replace(";", ","),
        MATRICES.replace(";", " ; ").replace("\n", ";;\n\n"),
        MATRICES.replace(";", "  "),
    ],
    ids=range(7),
)
def test_matrices_as_people_save_them(read, content):
    assert read(content).network == read(MATRICES).network


def test_thirds_are_normalised_but_a_missing_share_is_a_fault(read, tmp_path):
    plain = "1;2;3\n\n\n0;0,333333;0,333333;0,333333\n" + "1;0;0;0\n" * 3 + "2;2;2;9\n1;1;1\n3\n"
    opened = read(plain)
    assert fj.solve(opened.network).response_time.mean == pytest.approx(1, rel=1e-9)
    assert "Line 8 has 4 rates for 3" in opened.warnings[0]
    with pytest.warns(UserWarning, match="4 rates"):
        fj.load(tmp_path / "model.txt")
    assert "sum to 0.7" in fj.check(read(MATRICES.replace("0,25;0;0;0,75", "0;0;0;0,7")).network)[0].message


def test_fragments_never_borrow_the_row_of_whole_jobs(read):
    lines = MATRICES.splitlines()
    lines[7], lines[5], lines[10] = "0;0;1;0;0", "1;0;0;0;0", "0;0;0;0;0"
    assert "'S2' sum to 0 for fragments of 'F3'" in fj.check(read("\n".join(lines)).network)[0].message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (MATRICES.replace("0,75", "0,7x"), "Line 10, entry 5"),
        (MATRICES[:95], "Line 12 has 1 entries"),
        (MATRICES.replace("\n3\n", "\n2\n", 1), "each number once"),
        ("hello", "not a model"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r1", "not a model"),
        ("<svg/>", "holds <svg>"),
        (";".join(map(str, range(1, 2500))), "2,000 nodes"),
        ("<archive>" + "<node />" * 50_001, "50,000 nodes"),
        (json.dumps({"format": "forkjoin-studio", "version": 1, "nodes": [0] * 50_001}), "limited to 50,000"),
    ],
    ids=range(9),
)
def test_wrong_files_and_limits(read, content, words):
    with pytest.raises(fj.ForkJoinError, match=words):
        read(content)


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "vast.fjs").open("wb") as file:
        file.truncate(files.LARGEST_FILE + 1)
    with pytest.raises(fj.ForkJoinError, match="64 MB"):
        fj.load(tmp_path / "vast.fjs")


def test_graphml_is_a_topology_that_takes_connections(read):
    network, warnings, *_ = read(GRAPH, "net.graphml")
    assert ([node.kind for node in network.nodes], "'Zürich' and '2'" in warnings[0]) == (
        ["terminal", "router", "terminal"],
        True,
    )
    flow = fj.Connection("c", "2", "Zürich", rate=1, paths=fj.propose_paths(network, "2", "Zürich"))
    model = fj.Network(nodes=network.nodes, edges=network.edges, connections=[flow])
    assert fj.solve(model).response_time.mean == pytest.approx(1 / 2 + 1 / 4 + 1 / 9)


SAMPLES = [
    MATRICES.encode(),
    GRAPH.encode(),
    jmt.written(laid_out(fan_out(fj.Erlang(phases=2, mean=1), (exp(2), {"count": 2}), servers=2, required=2))),
    jmt.written(fj.load_example("closed-users")),
    b"when;took (ms)\n2026-01-02 10:00:00;1,5\n2026-01-02 10:00:07;2,25\n02.01.2026 10:01;3\n",
]
JUNK = st.sampled_from(
    [b"", b"-1", b"0", b"1e999", b"nan", b"1e-320", b"9" * 30, b"0.5", b"x", b" ", b"\n", b'"', b"\xff", b"<a/>"]
)


@settings(max_examples=400, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(st.data())
def test_a_damaged_file_raises_nothing_but_our_own_errors(tmp_path, data):
    content = data.draw(st.sampled_from(SAMPLES))
    for _ in range(data.draw(st.integers(1, 3))):
        spans = [
            m.span(m.lastindex)
            for m in re.finditer(rb'="([^"]*)"|>([^<\n]+)<|([\d,]+)|( *<\w[^\n]*(?:/>|</\w+>)\n)', content)
        ]
        start, end = data.draw(st.sampled_from(spans))
        content = content[:start] + data.draw(JUNK) + content[end:]
    (tmp_path / "file").write_bytes(content[: data.draw(st.sampled_from([None, None, None, len(content) // 2]))])
    with suppress(fj.ForkJoinError):
        fj.check(opening.read(tmp_path / "file").network)
    with suppress(fj.ForkJoinError):
        assert (fj.read_measurements(tmp_path / "file", data.draw(st.integers(1, 2))).values >= 0).all()
