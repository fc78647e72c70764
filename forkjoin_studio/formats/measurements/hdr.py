"""HdrHistogram's table of percentiles (.hgrm) and its log of intervals (.hlog)."""

import base64
import math
import re
import struct
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements.cells import step_of
from forkjoin_studio.formats.measurements.series import Report, Series, runs
from forkjoin_studio.formats.measurements.sheets import Source
from forkjoin_studio.formats.measurements.values import left_out
from forkjoin_studio.studies.fitting import Summary

LARGEST_INTERVAL = 2**22
"""The limit on the unpacked bytes of one interval's histogram."""
LARGEST_LOG = 2**26
"""The same for all of them together."""

HEADING = re.compile(r'^[^\S\n]*+"?Value"?[^\w\n]++Percentile"?[^\w\n]++TotalCount.*', re.MULTILINE)
_NUMBER = r"(\d{1,20}(?:[.,]\d{1,20})?)"
_ROW = re.compile(rf"\s*{_NUMBER}[\s,;]+([01][.,]\d{{1,20}})[\s,;]+(\d{{1,18}})(?:[\s,;]+\S+)?\s*")
_MOMENTS = re.compile(rf"#\[Mean\s*=\s*{_NUMBER},\s*StdDeviation\s*=\s*{_NUMBER}\]")
_INTERVAL = re.compile(r"(?:Tag=([^,\s]*),)?[-\d.]+,[\d.]+,(\d{1,20}(?:\.\d{1,20})?),(HIST[\w+/=]+)\s*")
_V1, _V2 = 0x1C849301, 0x1C849303


def spectrum(text: str) -> Summary:
    """From the rows that follow the heading. Each gives a percentile, and the count of the values up to it."""
    rows = []
    for line in filter(str.strip, text.split("\n")):
        if match := _ROW.fullmatch(line[:200]):
            rows.append((match[1].replace(",", "."), float(match[2].replace(",", ".")), int(match[3])))
        elif rows and rows[-1][1] == 1:
            break
        else:
            refuse(f"'{line.strip()[:40]}' is not a row of HdrHistogram's table of percentiles.")
    if not rows or rows[-1][1] != 1 or not (total := rows[-1][2]):
        refuse("HdrHistogram's table of percentiles is empty, or ends before it reaches 100%.")
    points = [(count / total, float(value), step_of(value)) for value, _, count in rows]
    # A level is printed to a few digits, so it is used only where it lies within the counts of its row.
    before = {count: earlier for (*_, earlier), (*_, count) in pairwise(rows) if earlier < count}
    points += [(p, float(value), step_of(value)) for value, p, n in rows if before.get(n, 0) < p * total <= n]
    moments = _MOMENTS.search(text)
    mean, std = (float(number.replace(",", ".")) for number in moments.groups()) if moments else (None, None)
    return Summary.of_percentiles(points, count=total, mean=mean, std=std)


def table(source: Source) -> Report | None:
    if not HEADING.search(source.text[:200_000]):
        return None
    return Report(
        tool="HdrHistogram",
        name="Value",
        series=runs([(spectrum(text), ()) for text in HEADING.split(source.text)[1:]]),
        assumption="HdrHistogram does not write a unit. It is taken to be ms, as is usual (--unit).",
    )


def log(source: Source) -> Report | None:
    if not any(re.search(r",HIST[A-Za-z0-9+/]{8}", line) for line in source.head):
        return None
    counts: dict[str, Counter[tuple[int, int]]] = defaultdict(Counter)
    faults, total, unpacked, longest = [], 0, 0, (0.0, 0)
    for line, text in source.lines():
        if text.startswith(("#", '"StartTimestamp"', "StartTimestamp")) and ",HIST" not in text:
            continue
        total += 1
        try:
            if not (match := _INTERVAL.fullmatch(text)):
                raise ValueError
            payload = _unpacked(match[3])
            if (unpacked := unpacked + len(payload)) > LARGEST_LOG:
                raise OverflowError
            buckets = dict(_buckets(payload))
        except OverflowError:
            limits = f"{LARGEST_INTERVAL // 2**20} MB for one or {LARGEST_LOG // 2**20} MB for all"
            refuse(f"Line {line}: the histograms unpack to over {limits}, the limit.")
        except (ValueError, struct.error, zlib.error):
            faults.append((line, text))
            continue
        counts[match[1] or ""].update(buckets)
        longest = max(longest, (float(match[2]), max(buckets, default=(0, 0))[1]))
    what = "The file has lines that are not histograms of whole numbers in HdrHistogram's encoding 1 or 2"
    notes = [left_out(what, faults, total, source.options)] if faults else []
    # By default the column of maxima is in millionths of the values, which makes ms of ns.
    is_usual = longest[0] > 0 and 0.5e6 < longest[1] / longest[0] < 2e6
    asks = not is_usual and not source.options.unit and any(counts.values())
    return Report(
        tool="HdrHistogram log",
        name="Value",
        series=[Series(_histogram(own), {"tag": tag}, notes) for tag, own in counts.items() if own],
        unit="ns",
        assumption="HdrHistogram does not write a unit. The values are taken to be in ns, as is usual (--unit).",
        question="Say in which unit the values were recorded (--unit). The log does not tell." if asks else "",
        aliases={"label": "tag", "endpoint": "tag"},
        shares_bounds=False,
    )


def _unpacked(text: str) -> bytes:
    """After a cookie and a length comes a zlib stream."""
    stream = zlib.decompressobj()
    payload = stream.decompress(base64.b64decode(text, validate=True)[8:], LARGEST_INTERVAL + 1)
    if len(payload) > LARGEST_INTERVAL:
        raise OverflowError
    if not stream.eof:
        raise ValueError
    return payload


def _buckets(payload: bytes) -> Iterator[tuple[tuple[int, int], int]]:
    """The least and the greatest value of each bucket that is not empty, and its count."""
    cookie, length, offset, digits, lowest, _, ratio = struct.unpack_from(">Iiiiqqd", payload)
    body, version, word = payload[40 : 40 + length], cookie & ~0xF0, (cookie & 0xF0) >> 4
    if offset or ratio != 1 or not 0 <= digits <= 5 or lowest < 1 or len(body) != length:
        raise ValueError
    if version != _V2 and (version != _V1 or word not in (2, 4, 8)):
        raise ValueError
    half = math.ceil(math.log2(2 * 10**digits)) - 1
    index = 0
    for count in _varints(body) if version == _V2 else np.frombuffer(body, f">i{word}").tolist():
        # A negative count stands for that many empty buckets.
        if count > 0:
            doubling = max((index >> half) - 1, 0)
            if doubling + half + lowest.bit_length() > 64:
                raise ValueError
            width = 1 << (doubling + lowest.bit_length() - 1)
            least = (index - (doubling << half)) * width
            yield (least, least + width - 1), count
        index += max(-count, 1)


def _varints(body: bytes) -> Iterator[int]:
    """Signed numbers in ZigZag form, seven bits to a byte. A ninth byte has eight."""
    number = shift = 0
    for byte in body:
        if byte < 0x80 or shift == 56:
            number |= byte << shift
            yield (number >> 1) ^ -(number & 1)
            number = shift = 0
        else:
            number, shift = number | (byte & 0x7F) << shift, shift + 7
    if shift:
        raise ValueError


def _histogram(buckets: Counter[tuple[int, int]]) -> Summary:
    """A whole number stands for the times within a half of it."""
    edges = np.array(list(buckets), dtype=float)
    counts, middles = np.array(list(buckets.values()), dtype=float), edges.mean(axis=1)
    bounds = np.union1d(np.maximum(edges[:, 0] - 0.5, 0), edges[:, 1] + 0.5)
    mean = float(np.average(middles, weights=counts))
    std = math.sqrt(np.average((middles - mean) ** 2, weights=counts))
    within = np.bincount(np.searchsorted(bounds, edges[:, 1] + 0.5), counts, len(bounds))
    return Summary.of_buckets(bounds, within, mean=mean, std=std)
