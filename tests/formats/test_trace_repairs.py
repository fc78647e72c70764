"""What the reader makes of traces with faulty clocks and faulty structure."""

import random
import re

import pytest

from forkjoin_studio.formats.traces import read_traces
from tests.trace_files import Span, rows, write, zipkin

ROOT = Span(1, None, "web get", 0, 20, "server")
CLIENT = Span(2, 1, "web call", 4, 10, "client")


@pytest.fixture
def read(tmp_path):
    def reading(*spans):
        traces = read_traces(write(tmp_path / "spans", zipkin(spans)))
        return rows(traces), " ".join(traces.notes)

    return reading


def repeated(make, count=60):
    draw = random.Random(1)
    return [span._replace(trace=trace) for trace in range(1, count + 1) for span in make(draw)]


@pytest.mark.parametrize("skew", [-500, -3, 3, 500])
def test_a_skewed_server_is_centred_in_its_call_with_all_below_it(read, skew):
    found, notes = read(ROOT, CLIENT, Span(3, 2, "db run", 6 + skew, 6, "server"), Span(4, 3, "db disk", 7 + skew, 2))
    assert found[2:] == [("db run", "web call", 6, 12, True), ("db disk", "db run", 7, 9, True)]
    assert f"Shifted 1 span in 1 trace: clock skew of up to {abs(skew)} ms" in notes


@pytest.mark.parametrize("skew", [-8, 8])
def test_a_steady_skew_keeps_the_order_of_calls(read, skew):
    def trace(draw):
        first, second = draw.uniform(1, 5), draw.uniform(1, 5)
        yield ROOT._replace(duration=first + second + 0.3)
        yield Span(2, 1, "db read", 0.1 + skew, first)
        yield Span(3, 1, "db write", 0.2 + first + skew, second)

    found, _ = read(*repeated(trace))
    for root, first, second in zip(found[::3], found[1::3], found[2::3], strict=True):
        assert (first[0], second[0], first[4], second[4]) == ("db read", "db write", True, True)
        assert second[2] - first[3] == pytest.approx(0.1, abs=0.002)
        assert second[3] - first[2] == pytest.approx(root[3] - 0.2, abs=0.003)


def test_a_short_call_that_nobody_waits_for_is_not_taken_for_skew(read):
    def trace(draw):
        length = draw.uniform(15, 25)
        return ROOT._replace(duration=length), Span(2, 1, "audit log", length - 1, draw.uniform(0.5, 5), "server")

    found, notes = read(*repeated(trace))
    assert not any(row[4] for row in found[1::2])
    assert "Shifted" not in notes


def test_the_first_of_several_alike_calls_is_still_waited_for(read):
    calls = [Span(2 + n, 1, "web replica", 1, length) for n, length in enumerate((18.001, 30.001, 40.001))]
    found, _ = read(*repeated(lambda _: [ROOT, *calls]))
    assert [row[4] for row in found] == [True, True, False, False] * 60


def test_a_child_that_outlives_its_parent(read):
    found, notes = read(
        ROOT, Span(2, 1, "web late", 5, 15.2), Span(3, 1, "web mail", 6, 50), Span(4, 2, "web in", 6, 14.1)
    )
    assert [row[2:] for row in found[1:]] == [(5, 20, True), (6, 56, False), (6, 20, True)]
    assert "Clipped 1 span" in notes
    assert "asynchronous 1 span" in notes


def test_a_server_works_on_after_its_caller_gave_up(read):
    found, _ = read(ROOT, CLIENT._replace(failed=True), Span(3, 2, "db run", 9, 9, "server"))
    assert found[2] == ("db run", "web call", 9, 18, False)


def test_sending_is_waited_for_and_consuming_is_not(read):
    found, _ = read(ROOT, Span(2, 1, "web send", 1, 5, "producer"), Span(3, 2, "mail take", 2, None, "consumer"))
    assert [row[2:] for row in found[1:]] == [(1, 6, True), (2, 2, False)]


def test_a_coarse_clock_is_reported_and_allowed_for(read):
    found, notes = read(ROOT, Span(2, 1, "web last", 19, 2))
    assert found[1][2:] == (19, 20, True)
    assert "The clock steps by 1 ms" in notes


def test_the_halves_of_a_call_share_an_id(read):
    spans = [
        ROOT,
        CLIENT,
        Span(2, 1, "db run", 5, 8, "server"),
        Span(3, 2, "db disk", 6, 1),
        Span(4, 2, "web dns", 4, 0.5),
    ]
    found, notes = read(*spans[::-1])
    assert {row[0]: row[1] for row in found[2:]} == {"db run": "web call", "db disk": "db run", "web dns": "web call"}
    assert "same id" not in notes


def test_duplicates_and_late_parts_of_a_span(read):
    parts = [Span(2, 1, "web ", 4, None, "client"), Span(2, None, "web call", None, 10.001)]
    found, notes = read(*[ROOT] * 40, *parts)
    assert found[1:] == [("web call", "web get", 4, 14.001, True)]
    assert "Left out 39 spans in 1 trace: duplicates. Merged 1 span" in notes


def test_different_spans_with_one_id_are_both_kept(read):
    found, notes = read(ROOT, Span(2, 1, "web a", 1, 5), Span(2, 1, "web b", 10, 3), Span(3, 2, "web c", 11, 1))
    assert [row[:2] for row in found[1:]] == [("web a", "web get"), ("web b", "web get"), ("web c", "web b")]
    assert "same id" in notes


def test_the_children_of_a_span_without_a_duration_go_to_its_parent(read):
    found, notes = read(ROOT, CLIENT._replace(duration=None), Span(3, 2, "web b", None, 1), Span(4, 3, "web c", 5, 1))
    assert found[1:] == [("web c", "web get", 5, 6, True)]
    assert "Left out 2 spans in 1 trace: no valid start or duration" in notes


@pytest.mark.parametrize(
    ("spans", "roots", "note"),
    [
        ([ROOT, Span(5, 9, "db a", 1, 1), Span(6, 5, "db b", 1, 1)], 1, "Left out 2 spans in 1 trace: a span between"),
        ([ROOT, Span(5, 6, "db a", 1, 1), Span(6, 5, "db b", 1, 1), Span(7, 6, "db c", 1, 1)], 1, "3 spans .* cycle"),
        ([ROOT, ROOT._replace(id=2, start=30)], 2, "Split 1 trace"),
        ([ROOT._replace(parent=1)], 1, ""),
        ([ROOT._replace(parent=9)], 1, "Took as roots 1 span"),
        ([CLIENT, CLIENT._replace(id=3)], 0, "Left out 1 trace: the root is missing"),
        ([ROOT._replace(duration=None), CLIENT], 0, "Left out 1 trace: the root has no valid"),
        ([ROOT._replace(id=n + 1, parent=n) for n in range(101)], 0, "Left out 1 trace: .* more than 100 deep"),
    ],
)
def test_faulty_structure_beside_a_sound_trace(read, spans, roots, note):
    found, notes = read(ROOT._replace(trace=2), *spans)
    assert found == [("web get", None, 0, 20, True)] * (1 + roots)
    assert re.search(note, notes)


def test_requests_of_a_caller_that_is_not_traced_are_roots(read):
    found, _ = read(ROOT._replace(parent=8), ROOT._replace(id=2, parent=9))
    assert found == [("web get", None, 0, 20, True)] * 2
