import base64
import gzip
import random
import re
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats.measurements import contents_of, sheets, typed_percentiles
from tests.formats import tool_output as out
from tests.formats.tool_output import GAPS, HLOG, LOGS, PINGS, PROMETHEUS, SUMMARIES, TIMES

REAL = Path(__file__).parents[3] / "shared" / "data" / "logs"


@pytest.fixture
def saved(tmp_path):
    def path(content):
        (tmp_path / "data").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "data"

    return path


@pytest.fixture
def read(saved):
    return lambda content, *column, **options: fj.read_measurements(saved(content), *column, **options)


def said(data):
    return " ".join(data.warnings)


@pytest.mark.parametrize("name", LOGS)
def test_a_log_gives_the_times_of_its_successes_and_all_its_arrivals(read, name):
    found = read(LOGS[name])
    assert (found.tool, found.unit, found.values.tolist()) == (name.split(",")[0], "ms", pytest.approx(TIMES))
    assert "1 of 6 requests failed" in said(found)
    assert read(LOGS[name], keep_failed=True).values.max() == pytest.approx(900)
    assert read(LOGS[name], arrivals=True).values.tolist() == pytest.approx(GAPS)
    for packed in (gzip.compress(LOGS[name].encode()), LOGS[name].replace("\n", "\r\n").encode("utf-16")):
        assert read(packed).values.tolist() == pytest.approx(TIMES)


@pytest.mark.parametrize("name", [name for name in LOGS if name != "hey"])
def test_a_log_is_filtered_and_split_by_names_that_all_tools_share(read, saved, name):
    assert read(LOGS[name], where={"endpoint": "/b"}).values.tolist() == pytest.approx([7, 21])
    assert read(LOGS[name], where={"status": ["5*", "KO"]}).values.tolist() == pytest.approx([900])
    assert fj.split_measurements(saved(LOGS[name]), "label")["/a"].values.tolist() == pytest.approx([12, 30, 130])
    assert any(text.endswith("=/b") for text in contents_of(saved(LOGS[name])).filters)
    with pytest.raises(fj.ForkJoinError, match=r"Nothing has the \w+ '/c'.*'/a'"):
        read(LOGS[name], where={"label": "/c"})


def test_a_plain_table_is_filtered_and_split(read, saved):
    table = "page,took\na,1\nb,2\na,3\nc,4\n"
    assert read(table, where={"Page": ["a", "c"]}).values.tolist() == [1, 3, 4]
    parts = fj.split_measurements(saved(table), "page")
    assert {page: part.values.tolist() for page, part in parts.items()} == {"a": [1, 3], "b": [2], "c": [4]}
    with pytest.raises(fj.ForkJoinError, match=r"no field 'pgae'\. Did you mean 'page'"):
        read(table, where={"pgae": "a"})


def test_a_named_column_of_a_table_keeps_every_row_and_its_own_unit(read):
    for column in ("elapsed", 2):
        found = read(LOGS["JMeter"], column)
        assert (found.values.tolist(), "are counted in" in said(found)) == ([12, 7, 900, 30, 21, 130], True)
    found = read(LOGS["hey"], "response-time")
    assert (found.unit, found.values[0]) == ("s", 0.012)
    assert read(LOGS["JMeter"], "bytes").unit == ""
    assert read(SUMMARIES["Locust"], "Request Count").values.tolist() == [600, 400, 1000]
    assert read("at,retry count,took\n1.5,0,9\n2.5,1,4\n3.5,0,7\n", "took").values.tolist() == [9, 4, 7]


def test_nested_samples_and_transactions_can_be_chosen(read):
    assert read(LOGS["JMeter, XML"], where={"label": "logo.png"}).values.tolist() == [1] * 6
    assert "12 sub-samples are left out" in said(read(LOGS["JMeter, redirects"]))
    assert read(LOGS["JMeter, a transaction"], where={"kind": "transaction"}).values.tolist() == [1100]
    steps = out.JMETER + "\n".join(out.jmeter_row(n, 5, label, 200) for n, label in enumerate(["go", "go-1", "go-2"]))
    assert len(read(steps).values) == 3


def test_a_tool_s_table_after_a_spreadsheet(read):
    rows = [line.split(",")[::-1] for line in LOGS["k6, CSV"].splitlines()]
    rows[0] = [name.replace("_", " ").title() for name in rows[0]]
    assert read("\n".join(";".join(row).replace(".", ",") for row in rows)).values.tolist() == TIMES
    assert read(LOGS["JSON lines"].replace(": 500,", ": 500.0,")).values.tolist() == pytest.approx(TIMES)


def test_a_table_with_everyday_headings_is_no_tool_s(read):
    for text in ("timestamp,label,elapsed\n1,a,0.5\n2,b,0.7\n", "metric_name,n,metric_value\na,1,0.5\nb,2,0.7\n"):
        found = read(text, 3)
        assert (found.tool, found.unit, found.values.tolist()) == ("", "", [0.5, 0.7])


def test_ab_and_ping(read):
    assert read(out.AB_TSV).values.tolist() == TIMES
    for text in PINGS.values():
        found = read(text)
        assert (found.values.tolist(), found.unit, "1 pings got no reply" in said(found)) == (TIMES, "ms", True)
    below = read(PINGS["Windows"].replace("=12ms", "<1ms").replace("=7ms T", "<1ms T")).values
    assert (below.count, below.bounds(0.4), below.mean) == (5, (0, 1), None)


@pytest.mark.parametrize("name", SUMMARIES)
def test_a_summary_gives_its_own_percentiles_and_no_others(read, name):
    found = read(SUMMARIES[name])
    time = found.values.time
    assert (found.tool, found.unit, time.p50, time.p99) == (name.split(",")[0], "ms", 12, pytest.approx(80))
    assert (time.p95, time.p80, time.p999) == (None, None, None)
    assert ("4 requests failed" in said(found)) == (name in ("wrk", "wrk2", "hey", "ab", "Locust", "Locust, history"))
    with pytest.raises(fj.ForkJoinError, match="does not say when"):
        read(SUMMARIES[name], arrivals=True)


def test_the_parts_of_summaries(read):
    assert read(SUMMARIES["Locust"], where={"endpoint": "/b"}).values.mean == 28.25
    assert read(SUMMARIES["wrk"] + SUMMARIES["wrk"].replace("12.00", "13.00"), where={"run": 2}).values.time.p50 == 13
    bare = read(out.WRK.format("")).values
    assert (bare.mean, bare.std, bare.time.p50) == (17, pytest.approx(0.9), None)
    assert read(out.HGRM, unit="us").values.time.p50 == pytest.approx(0.012)
    recent = read(SUMMARIES["Locust, history"] + "1700000003,5,,Aggregated,2,3,4,5,1100,4,11,16.0\n")
    assert (recent.values.time.p50, recent.values.time.p99, "last seconds" in said(recent)) == (11, None, True)


def test_prometheus_pools_the_successes_of_the_application_s_histogram(read, saved):
    found = read(PROMETHEUS)
    assert (found.column, found.values.count, found.values.mean) == ("http_seconds", 400, pytest.approx(100))
    assert found.values.times.tolist() == pytest.approx([10, 100, 1000])
    assert found.values.levels.tolist() == pytest.approx([0.1, 0.75, 399 / 400])
    assert (found.values.time.p50, found.values.cells()["p50"], "7 requests failed" in said(found)) == (
        None,
        "10 to 100",
        True,
    )
    counts = {name: part.values.count for name, part in fj.split_measurements(saved(PROMETHEUS), "endpoint").items()}
    assert counts == {"/a": 100, '/b "}, le="2': 300}
    assert read(PROMETHEUS, where={"status": "5*"}).values.count == 7
    assert read(PROMETHEUS, "reply_bytes").unit == ""
    assert read(PROMETHEUS * 2).values.count == 400


def test_an_hdr_log_adds_up_its_intervals(read):
    for text in (HLOG, out.hlog_line({288: 360, 320: 40}, 8.913, version=1)):
        found = read(text).values
        assert (found.count, found.bounds(0.5)) == (400, pytest.approx((2**21 / 1e6, (2**21 + 2**17) / 1e6), rel=1e-6))
        assert found.bounds(0.95)[0] == pytest.approx(2**23 / 1e6, rel=1e-6)
    tagged = out.hlog_line({20: 5}, 0.02, "Tag=read,") + out.hlog_line({30: 9}, 0.03, "Tag=write,")
    assert read(tagged, unit="us", where={"tag": "write"}).values.mean == pytest.approx(0.03)


QUESTIONS = [
    (out.nginx(""), "no request time", {"arrivals": True}),
    (out.nginx(" 8080"), "no request time", {"column": "field 4", "unit": "us"}),
    (out.nginx(" 0.050 {0:.3f}"), "which of 'field 4' and 'field 5'", {"column": "field 5"}),
    (PROMETHEUS + out.buckets("db_seconds", 'a="b"', (1, 2, 3, 3), 1), "which metric", {"column": "db_seconds"}),
    (SUMMARIES["hey"] * 2, "cannot be pooled.*'run=2'", {"where": {"run": "2"}}),
    (out.hlog_line({20: 5}, 0.02), "which unit", {"unit": "us"}),
    (LOGS["k6, CSV"].replace("http_req_duration", "own"), "which metric", {"column": "own"}),
    ('{"a": 1, "time": 2}\n{"a": 3, "time": 4}\n', "which field", {"column": "time"}),
    (LOGS["JMeter"].replace(",130,", ",1.130,"), "part the thousands", {"decimal": ","}),
    (out.AB_TSV + "Total\t\t5\t195\t200\t10\n", "line 7: 'Total", {"skip_bad": True}),
    (LOGS["JMeter"] + "1700000016000,4", "line 8: '1700000016000 . 4'", {"skip_bad": True}),
    (LOGS["JMeter, XML"][:-30], "cut short", {"skip_bad": True}),
    (LOGS["Envoy"] + "[warning] drained\n", "line 7", {"skip_bad": True}),
    (LOGS["k6, JSON"] + '{"metric": "http_re', "line 19", {"skip_bad": True}),
    ("percentile,ms\n50,12\n90,34\n99,80\n", "a summary", {"shape": "percentiles"}),
    ("0.5 12\n0.9 34\n0.99 80\n", "a summary", {"shape": "percentiles", "column": 2}),
    ("figure;took\nmean;17\np50;12\np99;80\n", "a summary", {"shape": "percentiles"}),
    ("latency,count\n10,5\n20,9\n50,2\n", "a summary", {"shape": "histogram"}),
    ("le,requests\n10,5\n20,14\n50,16\n+Inf,17\n", "a summary", {"shape": "cumulative", "column": "le"}),
    ("build,p50,p99\na,12,80\nb,13,70\n", "a summary", {"column": "p99"}),
    ("day,avg latency\nmon,12\ntue,11\n", "a statistic", {"shape": "samples"}),
]


@pytest.mark.parametrize(("content", "words", "answer"), QUESTIONS, ids=range(len(QUESTIONS)))
def test_a_question_names_the_option_that_settles_it(read, content, words, answer):
    with pytest.raises(fj.ForkJoinError, match=words) as asked:
        read(content)
    assert f"--{next(iter(answer)).replace('_', '-')}" in str(asked.value)
    assert read(content, **answer).from_timestamps == ("arrivals" in answer)


def test_tables_of_a_stated_shape(read):
    assert read("percentile,took (ms)\n50,12\n99,80\n", shape="percentiles").values.time.p99 == 80
    for text, shape in (("t,count\n10,5\n20,15\n", "histogram"), ("t,count\n10,5\n20,20\n", "cumulative")):
        assert read(text, shape=shape).values.levels.tolist() == [0.25, 1]


def test_a_table_of_percentiles_is_never_taken_for_samples(read):
    for column in (None, "Value", 1):
        assert read(out.HGRM, column).values.mean == 20
    with pytest.raises(TypeError, match="no single measurements"):
        np.asarray(read(out.HGRM).values)
    with pytest.raises(fj.ForkJoinError, match="a summary"):
        read("percentile,ms\n50,12\n90,34\n99,80\n", "ms")


def test_unsorted_unix_times_are_not_intervals_or_durations(read):
    text = "".join(f"{1_700_000_000 + at}\n" for at in (9, 2, 14, 0, 5, 20))
    assert read(text, arrivals=True).values.tolist() == [2, 3, 4, 5, 6]
    with pytest.raises(fj.ForkJoinError, match="Unix times"):
        read(text)
    assert not read("1100000000\n3500000000\n2000000000\n1200000000\n", arrivals=True).from_timestamps


def test_the_metrics_of_k6_are_never_pooled(read):
    for column in ("metric_value", 3):
        assert read(LOGS["k6, CSV"], column).values.tolist() == TIMES
    assert read(LOGS["k6, CSV"], "http_req_waiting").values.tolist() == [time / 2 for time in TIMES]
    assert read(LOGS["k6, CSV"], "timestamp", arrivals=True).values.tolist() == GAPS


@pytest.mark.parametrize("heading", ["", "client|request|port\n"])
def test_a_port_is_not_taken_for_a_time(read, heading):
    text = heading + "".join(f"from 192.0.2.{n}|GET /a|{50_000 + 7 * n % 5}\n" for n in range(9))
    with pytest.raises(fj.ForkJoinError, match="may be ports"):
        read(text)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (b"\0\0\0\0\x063.13.1\0\0\0\0\x08shop.Sim", {}, "Gatling's binary log"),
        (gzip.compress(b"1\n" * 99)[:-9], {}, "damaged"),
        ('{"a":' * 5000 + "1" + "}" * 5000, {}, "nested over"),
        ("<testResults>" + "<sample>" * 200, {}, "nested over"),
        ('<!DOCTYPE t [<!ENTITY a "b">]><testResults>&a;</testResults>', {}, "entities"),
        ('{\n "metrics": {}\n}', {}, "one JSON document"),
        (b"0,1,1," + base64.b64encode(b"\x1c\x84\x93\x14\0\0\0\0" + zlib.compress(bytes(2**23))), {}, "unpack to over"),
        (out.HGRM[:250], {}, "not a row|ends before"),
        (LOGS["JMeter"], {"unit": "s"}, "written in ms"),
        (LOGS["JMeter"].replace("IdleTime", "SampleCount").replace(",0,1\n", ",100,1\n"), {}, "statistical mode"),
        ('t_seconds_bucket{le="1"} 5\nt_seconds_bucket{le="2"} 9\n', {}, "cut short"),
    ],
    ids=range(11),
)
def test_refusals(read, content, options, words):
    with pytest.raises(fj.ForkJoinError, match=words):
        read(content, **options)


def test_unpacking_stops_at_the_limit(read, monkeypatch):
    monkeypatch.setattr(sheets, "LARGEST", 2**20)
    with pytest.raises(fj.ForkJoinError, match="unpacks to over 1 MB"):
        read(gzip.compress(b"1\n" * 2**20))


def test_typed_percentiles():
    for text in (
        "p50=12ms p99.9=0.8s n=5000",
        "median: 12 ms, p999: 800ms, count: 5000",
        "50%=12ms;p(99.9)=800ms;n=5e3",
    ):
        found = typed_percentiles(text)
        assert (found.unit, found.values.time.p50, found.values.time.p999, found.values.count) == ("ms", 12, 800, 5000)
    faults = {"p50=12ms p99=80": "every time", "p50=80 p99=12": "cannot fall", "p50=1,5 p99=8": "decimal points"}
    faults |= {"p50=1 median=2": "twice", "p500=1 p99=2": "not a percentile", "p50=9 p99=80 mean=1": "at least"}
    for text, words in faults.items():
        with pytest.raises(fj.ForkJoinError, match=words):
            typed_percentiles(text)


JUNK = [
    "",
    "0",
    "-1",
    "1e999",
    "NaN",
    "9" * 400,
    "1e-400",
    "²",
    "\n",
    "\t",
    ",",
    '"',
    "{",
    "}",
    "<",
    "\\",
    "\0",
    "+Inf",
]


def damaged(text, draw):
    for _ in range(draw.randint(1, 3)):
        start, end = draw.choice([match.span() for match in re.finditer(r"[\d.]+|\w+|.+\n|\W", text)] or [(0, 0)])
        text = text[:start] + draw.choice([*JUNK, text[start:end] * 2]) + text[end:]
    return text[: draw.choice([None, None, None, draw.randrange(len(text) + 1)])]


EVERY_FORMAT = [*LOGS.values(), *SUMMARIES.values(), *PINGS.values(), out.AB_TSV, PROMETHEUS, HLOG]


def fuzz(saved, seed):
    draw = random.Random(seed)
    text, _, answer = draw.choice([*((text, "", {}) for text in EVERY_FORMAT), *QUESTIONS])
    path = saved(damaged(text, draw))
    options = answer | draw.choice([{}, {"skip_bad": True}, {"arrivals": True}, {"where": {"label": "/*"}}])
    with suppress(fj.ForkJoinError):
        contents_of(path)
    with suppress(fj.ForkJoinError):
        found = fj.read_measurements(path, **options)
        times = found.values.times if isinstance(found.values, fj.Summary) else found.values
        assert np.all(np.isfinite(times) & (times >= 0)), seed
        return found
    return None


def test_damaged_output_raises_nothing_but_our_own_errors(saved):
    assert 100 < sum(fuzz(saved, seed) is not None for seed in range(700)) < 650


@pytest.mark.skipif(not REAL.is_dir(), reason="The folder of other people's files is absent.")
@pytest.mark.parametrize(
    ("name", "mean"),
    [("jmeter.jtl", 852.993), ("gatling.log", 18.7818), ("k6.csv", 241.812), ("percentiles.hgrm", 25.048)],
)
def test_real_files(name, mean):
    values = fj.read_measurements(REAL / name).values
    assert (values.mean if isinstance(values, fj.Summary) else values.mean()) == pytest.approx(mean, rel=1e-5)
