"""The three formats of traces, the forms that their files take, and files that are damaged or too large."""

import base64
import gzip
import json
import random
import re
import threading

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats import traces as reading
from forkjoin_studio.formats.traces import read_traces, stream
from tests.trace_files import EPOCH, FORMATS, Span, jaeger, otlp, rows, write, zipkin

ONE = [
    Span(0xC, 0xB, "db select", 3, 2.001, "server", failed=True),
    Span(0xA, None, "web GET /ü", 0, 10.003, "server"),
    Span(0xB, 0xA, "web query", 2, 4.002, "client"),
]
ROWS = [
    ("web GET /ü", None, 0, 10.003, True),
    ("web query", "web GET /ü", 2, 6.002, True),
    ("db select", "web query", 3, 5.001, True),
]
MANY = [span._replace(trace=trace) for trace in range(1, 6) for span in ONE]
every_format = pytest.mark.parametrize("form", FORMATS)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "export"


@every_format
def test_each_format_gives_the_same_traces_and_no_tags(form, file):
    traces = read_traces(write(file, form(MANY[::-1])))
    assert rows(traces) == ROWS * 5
    assert traces.failed.tolist() == [False, False, True] * 5
    assert traces.root.tolist() == [0, 3, 6, 9, 12]
    assert traces.began == pytest.approx([EPOCH / 1000 + 1000 * n + 0.007 for n in range(1, 6)], abs=1e-3)
    assert (traces.notes, traces.clock_step) == ((), 0.001)
    assert np.isnan(traces.sampling).all()
    assert "secret" not in str(vars(traces))


@pytest.mark.parametrize("block", [29, 301, 1000])
@pytest.mark.parametrize("indent", [None, 2])
def test_a_file_reads_the_same_wherever_it_is_cut(block, indent, file, monkeypatch):
    monkeypatch.setattr(stream, "BLOCK", block)
    for documents in (
        [jaeger(MANY)],
        [jaeger(MANY)["data"]],
        jaeger(MANY)["data"],
        [otlp(MANY)],
        [otlp(MANY[:4]), {"resourceLogs": [{"traceId": "01"}]}, otlp(MANY[4:])],
        [{"result": otlp(MANY)}],
        [{"trace": otlp(MANY), "metrics": {}}],
        [{"batches": otlp(MANY)["resourceSpans"]}],
        [zipkin(MANY)],
        zipkin(MANY),
        [[zipkin(MANY[:3]), [], zipkin(MANY[3:])]],
    ):
        assert rows(read_traces(write(file, *documents, indent=indent))) == ROWS * 5


@every_format
def test_a_long_list_is_never_held_whole(form, file, monkeypatch):
    monkeypatch.setattr(stream, "BLOCK", 200)
    monkeypatch.setattr(stream, "LARGEST_RECORD", 1500)
    assert write(file, form(MANY)).stat().st_size > 3000
    assert len(read_traces(file)) == 5


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings_and_gzip(encoding, pack, file):
    file.write_bytes(pack(json.dumps(jaeger(ONE), ensure_ascii=False, indent=1).replace("\n", "\r\n").encode(encoding)))
    assert rows(read_traces(str(file))) == ROWS


def test_a_trace_may_be_spread_over_a_folder_in_several_formats(tmp_path):
    (tmp_path / "deeper").mkdir()
    for name, form, span in zip(("a", "b", "deeper/c"), FORMATS, ONE, strict=True):
        write(tmp_path / name, form([span]))
    write(tmp_path / ".hidden", zipkin(MANY))
    (tmp_path / "README").write_text("Tuesday's traces")
    traces = read_traces([tmp_path, tmp_path / "a"])
    assert rows(traces) == ROWS
    assert traces.notes == ("Skipped 1 file without spans: 'README'.",)


def test_otlp_as_a_plain_protobuf_encoder_writes_it(file):
    def in_base64(found):
        return f'{found[1]}"{base64.b64encode(bytes.fromhex(found[2])).decode()}"'

    text = re.sub(r'(Id": )"(\w+)"', in_base64, json.dumps(otlp(ONE[:1])))
    text = text.replace('"code": 2', '"code": "STATUS_CODE_ERROR"').replace('"kind": 2', '"kind": "SPAN_KIND_SERVER"')
    traces = read_traces(
        write(file, json.loads(text.replace("scopeSpans", "instrumentationLibrarySpans")), otlp(ONE[1:]))
    )
    assert rows(traces) == ROWS
    assert traces.failed[2]


def test_zipkin_joins_long_and_short_trace_ids(file):
    spans = zipkin(ONE)
    spans[1]["traceId"] = "4e441824ec2b6a44" + spans[1]["traceId"]
    assert rows(read_traces(write(file, spans))) == ROWS


def test_times_may_be_written_as_floats_or_as_text(file):
    spans = zipkin(ONE)
    spans[0]["timestamp"], spans[2]["timestamp"] = float(spans[0]["timestamp"]), str(spans[2]["timestamp"])
    assert rows(read_traces(write(file, spans))) == ROWS


def test_jaeger_references(file):
    export = jaeger(ONE)
    select, root, query = export["data"][0]["spans"]
    root["references"] = [{"refType": "CHILD_OF", "traceID": "99", "spanID": "c"}]
    select["references"].insert(0, {"refType": "FOLLOWS_FROM", "traceID": "1", "spanID": "a"})
    query["references"][0]["refType"] = "FOLLOWS_FROM"
    assert rows(read_traces(write(file, export))) == [ROWS[0], (*ROWS[1][:4], False), ROWS[2]]


@pytest.mark.parametrize(
    ("sampler", "parameter", "probability"),
    [("probabilistic", 0.25, 0.25), ("probabilistic", "0.5", 0.5), ("const", True, 1), ("ratelimiting", 0.5, np.nan)],
)
def test_jaeger_sampling(sampler, parameter, probability, file):
    export = jaeger(ONE)
    tags = [{"key": "sampler.type", "value": sampler}, {"key": "sampler.param", "value": parameter}]
    export["data"][0]["spans"][1]["tags"] += tags
    np.testing.assert_equal(read_traces(write(file, export)).sampling, [probability])


@pytest.mark.parametrize(("state", "probability"), [("ot=th:c", 0.25), ("a=b,ot=rv:1;th:0", 1), ("not=th:8", np.nan)])
def test_otlp_sampling(state, probability, file):
    export = otlp(ONE)
    export["resourceSpans"][1]["scopeSpans"][0]["spans"][0]["traceState"] = state
    np.testing.assert_equal(read_traces(write(file, export)).sampling, [probability])


def test_names_are_short_lines_of_text(file):
    traces = read_traces(write(file, zipkin([Span(1, None, " <b>\x1b[2J\n" + "x" * 999, 0, 1)])))
    assert (traces.services, traces.operations) == (("unknown",), ("<b> [2J " + "x" * 192,))


def test_a_last_line_that_is_still_being_written_is_left_out(file):
    file.write_bytes(write(file, otlp(ONE), otlp(MANY[3:6])).read_bytes()[:-30])
    traces = read_traces(file)
    assert (rows(traces), traces.notes) == (ROWS, ("Left out the last line of 'export': it is cut short.",))


LINE = json.dumps(zipkin(ONE)).encode() + b"\n"
REFUSALS = {
    "There are no spans": b'{"data": []}',
    "It is not JSON": b"\n\x8f\x01protobuf",
    "Line 1: a bracket is never closed": LINE[:-9],
    "Line 2 is not valid JSON": LINE + LINE.replace(b":", b"=", 1) + LINE,
    "Line 3 is not valid JSON": LINE + LINE[:-2] + b"\n" + LINE,
    "From line 2, it does not follow Zipkin's format.*'id'": LINE + b'[{"traceId": "1"}]',
    "version 1 of Zipkin": b'[{"traceId": "1", "id": "1", "annotations": [{"value": "sr", "endpoint": {}}]}]',
    "not UTF-8": LINE.replace(b"select", b"s\xe9lect"),
    "gzip data are damaged": gzip.compress(LINE)[:-12],
    "nested more than 100 deep": b'{"data":' + b"[" * 100_000,
    "over 300 times its size": gzip.compress(b"[" + b" " * 2**25),
    "None of the traces can be used.*no valid start": b'[{"traceId": "1", "id": "1"}]',
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_gives_the_cause(message, file):
    file.write_bytes(REFUSALS[message])
    with pytest.raises(fj.ForkJoinError, match=message):
        read_traces(file)


def test_a_file_cut_between_records_is_refused(file, monkeypatch):
    monkeypatch.setattr(stream, "BLOCK", 100)
    file.write_bytes(LINE[:-2])
    with pytest.raises(fj.ForkJoinError, match="cut short"):
        read_traces(file)


@pytest.mark.parametrize(
    "limit", ["MOST_BYTES", "MOST_FILES", "spans.MOST_SPANS", "stream.LARGEST_RECORD", "stream.DEEPEST_JSON"]
)
def test_limits(limit, tmp_path, monkeypatch):
    for name in "abc":
        write(tmp_path / name, jaeger(ONE))
    monkeypatch.setattr(stream, "BLOCK", 100)
    monkeypatch.setattr(f"{reading.__name__}.{limit}", 2)
    with pytest.raises(fj.ForkJoinError, match="limit"):
        read_traces(tmp_path)


def test_a_missing_file_is_named(file):
    with pytest.raises(fj.ForkJoinError, match=r"Cannot read .*export: No such file"):
        read_traces(file)


def test_progress_and_cancel(file, monkeypatch):
    monkeypatch.setattr(stream, "BLOCK", 500)
    reports, stop = [], threading.Event()
    read_traces(write(file, otlp(MANY)), progress=reports.append)
    shares = [report.fraction for report in reports]
    assert len(shares) > 5
    assert shares == sorted(shares)
    with pytest.raises(fj.Cancelled):
        read_traces(file, progress=lambda _: stop.set(), cancel=stop)


def assert_read_or_refused(file):
    """Either way is right for damaged input, if what is read keeps the promises of `Traces`. True if it is read."""
    try:
        traces = read_traces(file)
    except fj.ForkJoinError:
        return False
    child = np.flatnonzero(traces.parent >= 0)
    parent = traces.parent[child]
    assert np.array_equal(np.flatnonzero(traces.parent < 0), traces.root)
    assert np.array_equal(traces.trace, np.cumsum(traces.parent < 0) - 1)
    assert (parent < child).all()
    assert (traces.trace[parent] == traces.trace[child]).all()
    assert (traces.depth[parent] + 1 == traces.depth[child]).all()
    assert (traces.start[traces.root] == 0).all()
    assert traces.awaited[traces.root].all()
    assert (traces.start <= traces.end).all()
    assert (traces.start[parent] <= traces.start[child]).all()
    assert (traces.end[child] <= traces.end[parent])[traces.awaited[child]].all()
    return True


@every_format
def test_fuzzed_text(form, file, monkeypatch):
    monkeypatch.setattr(stream, "BLOCK", 400)
    draw, whole, outcomes = random.Random(1), json.dumps(form(MANY[:6])), set()
    odd = [
        "null",
        "-1",
        "1e308",
        "1e999",
        "9" * 30,
        '"nan"',
        '"inf"',
        '""',
        "[]",
        "{}",
        "true",
        "0.5",
        '"\\ud800"',
        '"-f"',
    ]
    values = list(re.finditer(r'(?<=: )("[^"\\]*"|\d+)', whole))
    for _ in range(300):
        if draw.random() < 0.7:
            (start, end), new = draw.choice(values).span(), draw.choice(odd)
        else:
            start, new = draw.randrange(len(whole)), draw.choice(["", *'"\\[]{},\0\xff'])
            end = start + draw.choice([0, 1, 40, 9999])
        file.write_bytes((whole[:start] + new + whole[end:]).encode("latin-1"))
        outcomes.add(assert_read_or_refused(file))
    assert outcomes == {True, False}


@every_format
def test_fuzzed_structure(form, file):
    draw = random.Random(2)

    def span():
        start, duration = (draw.choice([None, 0, 2.8e12, *[draw.uniform(0, 20)] * 12]) for _ in range(2))
        kind = draw.choice([None, "server", "client", "producer", "consumer"])
        name = f"{draw.choice('ab')} {draw.choice('xy')}"
        return Span(
            draw.randint(1, 6),
            draw.randint(0, 6),
            name,
            start,
            duration,
            kind,
            draw.random() < 0.1,
            draw.randint(1, 12),
        )

    files = (write(file, form([span() for _ in range(draw.randint(1, 90))])) for _ in range(80))
    assert sum(map(assert_read_or_refused, files)) > 60
