"""Small files in the formats of load tools and servers.

Each log has five requests that succeed, which take TIMES in ms, and one between them that fails.
"""

import base64
import json
import struct
import zlib

TIMES = [12, 7, 30, 21, 130]
START = 1_700_000_000_000
# The start in ms after START, the time, the endpoint and the status. They are not in the order of their starts.
REQUESTS = [(0, 12, "/a", 200), (3000, 7, "/b", 200), (1000, 900, "/a", 500)]
REQUESTS += [(6000, 30, "/a", 200), (10000, 21, "/b", 302), (15000, 130, "/a", 200)]
GAPS = [1000, 2000, 3000, 4000, 5000]


def each(line, heading=""):
    return heading + "".join(line(at, took, path, status) + "\n" for at, took, path, status in REQUESTS)


def flag(status):
    return str(status < 400).lower()


def iso(at):
    return f"2023-11-14T22:13:{20 + at // 1000}.000Z"


def jmeter_row(at, took, label, status, message="OK"):
    return f'{START + at},{took},{label},{status},"{message}",Users 1-1,text,{flag(status)},,512,90,4,4,null,3,0,1'


JMETER = "timeStamp,elapsed,label,responseCode,responseMessage,threadName,dataType,success,failureMessage,bytes,"
JMETER += "sentBytes,grpThreads,allThreads,URL,Latency,IdleTime,Connect\n"


def jmeter_element(at, took, label, status):
    inner = f'<httpSample t="1" ts="{START + at}" s="true" lb="logo.png" rc="200"/><responseData>&#x0;</responseData>'
    return (
        f'<httpSample t="{took}" ts="{START + at}" s="{flag(status)}" lb="{label}" rc="{status}">{inner}</httpSample>'
    )


def k6_rows(at, took, path, status):
    metrics = {"http_reqs": 1, "http_req_duration": took, "http_req_waiting": took / 2, "data_sent": 4000}
    tags = f"{flag(status)},GET,{path},{status}"
    return "\n".join(f"{name},{(START + at) // 1000},{value:f},{tags}" for name, value in metrics.items())


def k6_points(at, took, path, status):
    tags = {"expected_response": flag(status), "name": path, "status": str(status)}
    return "\n".join(
        json.dumps({"metric": name, "type": "Point", "data": {"time": iso(at), "value": value, "tags": tags}})
        for name, value in {"http_reqs": 1, "http_req_duration": float(took), "data_sent": 4000}.items()
    )


def gatling(before, run="RUN\tshop.Sim\tsim\t1700000000000\t \t3.5.1\n", stamps=1):
    def line(at, took, path, status):
        times = "\t".join(map(str, [START + at] * stamps + [START + at + took] * stamps))
        return f"{before}\t\t{path}\t{times}\t{'OK' if status < 400 else 'KO'}\t "

    return each(line, f"{run}USER\tbrowse\tSTART\t{START}\nGROUP\tall\t{START}\t{START + 9}\t9\tOK\n")


def nginx(tail):
    def line(at, took, path, status):
        return (
            f'192.0.2.7 - - [14/Nov/2023:22:13:{20 + at // 1000} +0000] "GET {path}?id={at} HTTP/1.1" {status} 612 "-" '
            f'"Mozilla/5.0 (X11, 1.234)"{tail.format(took / 1000, took / 2000)}'
        )

    return each(line)


def envoy(middle):
    return each(
        lambda at, took, path, status: (
            f'[{iso(at)}] "GET {path} HTTP/2" {status} - {middle}154 0 {took} 3 "-" "curl" "id" "shop" "192.0.2.1:8080"'
        )
    )


LOGS = {
    "JMeter": each(jmeter_row, JMETER),
    "JMeter, no heading": each(jmeter_row),
    "JMeter, tabs": each(jmeter_row, JMETER).replace(",", "\t"),
    "JMeter, redirects": each(
        lambda at, took, path, status: "\n".join(
            [jmeter_row(at, took, path, status), *(jmeter_row(at + n, 1, f"{path}-{n}", 200) for n in (0, 1))]
        ),
        JMETER,
    ),
    "JMeter, a transaction": each(jmeter_row, JMETER)
    + jmeter_row(0, 1100, "visit", 200, "Number of samples in transaction : 6, number of failing samples : 1"),
    "JMeter, XML": each(jmeter_element, '<?xml version="1.0" encoding="UTF-8"?>\n<testResults>\n') + "</testResults>",
    "k6, CSV": each(k6_rows, "metric_name,timestamp,metric_value,expected_response,method,name,status\n"),
    "k6, JSON": each(k6_points),
    "Gatling, 3.4": gatling("REQUEST"),
    "Gatling, 3.0": gatling("REQUEST\t17"),
    "Gatling, 2.2": gatling("REQUEST\tbrowse\t17"),
    "Gatling, 2.1": gatling("browse\t17\tREQUEST", f"shop.Sim\tsim\tRUN\t{START}\t \t2.0\n", stamps=2),
    "hey": each(
        lambda at, took, _, status: f"{took / 1000:.4f},0.0010,0.0000,0.0001,0.0020,0.0001,{status},{at / 1000:.4f}",
        "response-time,DNS+dialup,DNS,Request-write,Response-delay,Response-read,status-code,offset\n",
    ),
    "nginx": nginx(" {0:.3f}"),
    "nginx, named": nginx(' urt="{1:.3f}" rt={0:.3f} port=8080'),
    "nginx, upstream first": nginx(" {1:.3f} {0:.3f} 1700000000.123"),
    "nginx, ingress": nginx(" 85 {0:.3f} [shop-80] [] 192.0.2.1:80, 192.0.2.2:80 0, 612 0.001, {1:.3f} 502, 200 c3f5"),
    "nginx, JSON": each(
        lambda at, took, path, status: json.dumps(
            {"time_iso8601": iso(at), "remote_addr": "192.0.2.7", "request": f"GET {path} HTTP/1.1"}
            | {"status": str(status), "request_time": f"{took / 1000:.3f}", "upstream_response_time": "0.001"}
        )
    ),
    "Envoy": envoy(""),
    "Envoy, Istio": envoy('via_upstream - "-" '),
    "Envoy, JSON": each(
        lambda at, took, path, status: json.dumps(
            {"start_time": iso(at), "path": path, "response_code": status, "response_flags": "-", "duration": took}
        )
    ),
    "JSON lines": each(
        lambda at, took, path, status: json.dumps(
            {"ts": START + at, "url": path, "status": status, "timing": {"duration_us": took * 1000}}
        )
    ),
}

AB_TSV = "starttime\tseconds\tctime\tdtime\tttime\twait\n" + "".join(
    f"Tue Nov 14 22:13:2{n} 2023\t170000000{n}\t1\t{took - 1}\t{took}\t2\n" for n, took in enumerate(TIMES)
)

PINGS = {
    "Linux": "PING shop (192.0.2.1) 56(84) bytes of data.\n"
    + "".join(f"64 bytes from shop (192.0.2.1): icmp_seq={n} ttl=59 time={t}.0 ms\n" for n, t in enumerate(TIMES))
    + "64 bytes from shop (192.0.2.1): icmp_seq=4 ttl=59 time=999 ms (DUP!)\n\n--- shop ping statistics ---\n"
    + "6 packets transmitted, 5 received, +1 duplicates, 16% packet loss, time 5005ms\n",
    "macOS": "PING shop (192.0.2.1): 56 data bytes\nRequest timeout for icmp_seq 0\n"
    + "".join(f"64 bytes from 192.0.2.1: icmp_seq={n} ttl=59 time={t}.000 ms\n" for n, t in enumerate(TIMES, 1))
    + "round-trip min/avg/max/stddev = 7.000/40.000/130.000/45.681 ms\n",
    "Windows": "\nPinging 192.0.2.1 with 32 bytes of data:\nRequest timed out.\n"
    + "".join(f"Reply from 192.0.2.1: bytes=32 time={t}ms TTL=59\n" for t in TIMES)
    + "    Packets: Sent = 6, Received = 5, Lost = 1 (16% loss),\n    Minimum = 7ms, Maximum = 130ms, Average = 40ms\n",
}

# Each of these summaries has a p50 of 12 ms and a p99 of 80 ms.
HGRM = """\
       Value     Percentile TotalCount 1/(1-Percentile)

       1.000 0.000000000000          1           1.00
      12.000 0.500000000000        500           2.00
      21.000 0.750000000000        751           4.00
      34.000 0.900000000000        900          10.00
      80.000 0.990000000000        990         100.00
    3000.000 1.000000000000       1000
#[Mean    =       20.000, StdDeviation   =       96.000]
#[Max     =     3000.000, Total count    =         1000]
"""
WRK = """\
Running 10s test @ http://shop
  2 threads and 10 connections
  Thread Stats   Avg      Stdev     Max   +/- Stdev
    Latency    17.00ms  900.00us   1.20s    86.54%
    Req/Sec    50.20      8.07    62.00     86.54%
{}  1000 requests in 10.00s, 1.76MB read
  Non-2xx or 3xx responses: 4
Requests/sec:    100.00
"""
LOCUST = "Type,Name,Request Count,Failure Count,Average Response Time,50%,90%,99%,100%\n"
HISTORY = "Timestamp,User Count,Type,Name,50%,90%,99%,100%,Total Request Count,Total Failure Count,"
HISTORY += "Total Median Response Time,Total Average Response Time\n1700000000,0,,Aggregated,N/A,N/A,N/A,N/A,0,0,0,0\n"
SUMMARIES = {
    "HdrHistogram": HGRM,
    "HdrHistogram, CSV": '"Value","Percentile","TotalCount","1/(1-Percentile)"\n'
    + "".join(",".join(row.split()) + "\n" for row in HGRM.splitlines()[2:8]),
    "wrk": WRK.format("  Latency Distribution\n     50%   12.00ms\n     90%   34.00ms\n     99%    0.08s\n"),
    "wrk2": WRK.format(
        f"  Latency Distribution (HdrHistogram - Recorded Latency)\n 50.000%   12.00ms\n\n{HGRM}"
        f"  Latency Distribution (HdrHistogram - Uncorrected Latency (measured))\n{HGRM.replace('12.000', ' 2.000')}"
    ),
    "hey": "Summary:\n  Total:\t9.0000 secs\n  Slowest:\t0.2000 secs\n  Fastest:\t0.0010 secs\n"
    "  Average:\t0.0170 secs\n"
    "Response time histogram:\n  0.001 [1]\t|\n  0.021 [750]\t|■■■\n\nLatency distribution:\n  50%% in 0.0120 secs\n"
    "  90%% in 0.0340 secs\n  99%% in 0.0800 secs\n  0%% in 0.0000 secs\n\nStatus code distribution:\n"
    "  [200]\t996 responses\n  [503]\t4 responses\n",
    "ab": "Complete requests:      1000\nFailed requests:        4\n\nConnection Times (ms)\n"
    "              min  mean[+/-sd] median   max\nConnect:        0    1   0.2      1       3\n"
    "Total:          1   17  16.1     12     200\n\nPercentage of the requests served within a certain time (ms)\n"
    "  50%     12\n  90%     34\n  99%     80\n 100%    200 (longest request)\n",
    "ab, CSV": "Percentage served,Time in ms\n0,1.000\n50,12.000\n90,34.000\n99,80.000\n100,200.000\n",
    "Locust": f"{LOCUST}GET,/a,600,4,9.5,8,20,40,90\nGET,/b,400,0,28.25,22,50,99,200\n"
    ",Aggregated,1000,4,17.0,12,34,80,200\n",
    "Locust, history": f"{HISTORY}1700000001,5,,Aggregated,9,20,30,40,90,0,9,11.5\n"
    "1700000002,5,,Aggregated,12,34,80,200,1000,4,12,17.0\n",
    "Prometheus": '# TYPE rpc_seconds summary\nrpc_seconds{quantile="0.5"} 0.012\nrpc_seconds{quantile="0.9"} NaN\n'
    'rpc_seconds{quantile="0.99"} 8e-02\nrpc_seconds_sum 17\nrpc_seconds_count 1000\n',
}


def buckets(name, labels, counts, total, tail=""):
    lines = [
        f'{name}_bucket{{{labels},le="{bound}"}} {count}{tail}'
        for bound, count in zip((0.01, 0.1, 1, "+Inf"), counts, strict=True)
    ]
    return "\n".join([*lines, f"{name}_sum{{{labels}}} {total}", f"{name}_count{{{labels}}} {counts[-1]}", ""])


PROMETHEUS = (
    '# TYPE go_gc_duration_seconds summary\ngo_gc_duration_seconds{quantile="0.5"} 1e-05\n# TYPE up gauge\nup 1\n'
    + "# TYPE reply_bytes histogram\n"
    + buckets("reply_bytes", 'code="200"', (0, 0, 0, 400), 9e6)
    + "# TYPE http_seconds histogram\n# UNIT http_seconds seconds\n"
    + buckets("http_seconds", 'code="200",handler="/a"', (30, 90, 100, 100), 4, ' # {trace_id="7f"} 0.004 1700000000.1')
    + buckets("http_seconds", r'code="200",handler="/b \"}, le=\"2"', (10, 210, 299, 300), 36, " 1700000000000")
    + buckets("http_seconds", 'code="503",handler="/a"', (0, 0, 0, 7), 70)
    + "# EOF\n"
)


def hlog_line(counts, maximum, tag="", version=2):
    """One significant digit, so that buckets 0 to 31 hold one value each, the next 16 two, the next four, and so on."""
    if version == 1:
        body = b"".join(struct.pack(">q", counts.get(index, 0)) for index in range(max(counts) + 1))
    else:
        body, at = b"", 0
        for index, count in sorted(counts.items()):
            for number in [2 * (index - at) - 1] * (index > at) + [2 * count]:
                body += bytes([number] if number < 128 else [number & 127 | 128, number >> 7])
            at = index + 1
    cookie = 0x1C849313 if version == 2 else 0x1C849381
    packed = zlib.compress(struct.pack(">Iiiiqqd", cookie, len(body), 0, 1, 1, 2**40, 1) + body)
    return f"{tag}0.1,1.0,{maximum},{base64.b64encode(struct.pack('>Ii', cookie + 1, len(packed)) + packed).decode()}\n"


# Bucket 288 begins at 2**21, and bucket 320 at 2**23.
HLOG = "#[Histogram log format version 1.3]\n" + hlog_line({288: 300}, 2.228) + hlog_line({288: 60, 320: 40}, 8.913)
