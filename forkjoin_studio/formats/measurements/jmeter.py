"""JMeter's results (.jtl), as CSV with or without a heading, and as XML."""

import re
from collections.abc import Callable
from xml.parsers import expat

from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements.cells import kind_of
from forkjoin_studio.formats.measurements.requests import Record, Records, RequestLog, is_failure, table_records
from forkjoin_studio.formats.measurements.sheets import Row, Sheet, Source

DEEPEST = 100
"""The limit on the nesting of XML elements."""

_FIRST_COLUMNS = ["timeStamp", "elapsed", "label", "responseCode", "responseMessage", "threadName", "dataType"]
_ATTRIBUTES = {"ts": "timeStamp", "t": "elapsed", "lb": "label", "rc": "responseCode", "rm": "responseMessage"}
_ATTRIBUTES |= {"tn": "threadName", "s": "success", "lt": "Latency", "ct": "Connect", "hn": "Hostname"}
_ATTRIBUTES |= {"sc": "SampleCount"}
_TRANSACTION = "Number of samples in transaction"


def recognise(source: Source) -> RequestLog | None:
    if re.search(r"<testResults\b", source.text[:2000]) and source.head[0].lstrip().startswith("<"):
        return _log(lambda: _xml_records(source.text), is_table=False)
    names = [*_FIRST_COLUMNS, *_ATTRIBUTES.values(), "IdleTime"]
    # Anyone may call columns "timestamp" and "elapsed", so other spellings than JMeter's need more of its names.
    found = source.first_row(lambda row: {"timeStamp", "elapsed"} <= set(row) and {"label", "success"} & set(row))
    if found := source.heading(("timeStamp", "elapsed", "responseCode", "threadName"), names) or found:
        sheet, heading = found
    elif found := source.first_row(_columns_of):
        sheet, (line, row) = found
        heading = (line - 1, _columns_of(row))
    else:
        return None
    return _log(lambda: _csv_records(sheet, heading), is_table=True)


def _columns_of(row: list[str]) -> list[str]:
    """The names for a row that is a sample. The later columns vary with the version and the settings."""
    if len(row) < 8 or row[7].lower() not in ("true", "false") or row[6] not in ("text", "bin", ""):
        return []
    is_sample = row[1].isdecimal() and (re.fullmatch(r"\d{13}", row[0]) or kind_of(row[0]) == "moment")
    return [*_FIRST_COLUMNS, "success", *map(str, range(9, len(row) + 1))] if is_sample else []


def _has_failed(record: Record) -> bool:
    return record["success"].lower() == "false" if "success" in record else is_failure(record.get("responseCode", ""))


def _log(records: Callable[[], Records], *, is_table: bool) -> RequestLog:
    return RequestLog(
        tool="JMeter",
        records=records,
        duration="elapsed",
        units=dict.fromkeys(("elapsed", "Latency", "Connect", "IdleTime"), "ms"),
        stamp="timeStamp",
        has_failed=_has_failed,
        aliases={"label": "label", "endpoint": "label", "status": "responseCode", "success": "success"},
        kinds=("sample", "transaction", "sub-sample"),
        decimal=None if is_table else ".",
        is_plain_if_named=is_table,
    )


def _checked(line: int, record: dict[str, str], is_nested: bool) -> tuple[int, Record | str]:
    if record.get("SampleCount", "1") not in ("1", "0", "") and not record.get("responseMessage", "").startswith(
        _TRANSACTION
    ):
        refuse(f"Line {line} sums up several samples, as JMeter's statistical mode does. Single times are needed.")
    if record.get("success", "true").lower() not in ("true", "false"):
        return line, " | ".join(record.values())
    is_transaction = record.get("responseMessage", "").startswith(_TRANSACTION)
    record["kind"] = "sub-sample" if is_nested else "transaction" if is_transaction else "sample"
    return line, record


def _csv_records(sheet: Sheet, heading: Row) -> Records:
    """Redirects and embedded resources follow their sample, with its label and -0, -1 and so on."""
    parents: dict[str, tuple[str, bool]] = {}
    for line, record in table_records(sheet, heading, ("timeStamp", "elapsed", "label", "success")):
        if isinstance(record, str):
            yield line, record
            continue
        thread, label = record.get("threadName", ""), record.get("label", "")
        parent, has_children = parents.get(thread, ("", False))
        is_nested = bool(parent) and (
            label == f"{parent}-0"
            or (has_children and label.startswith(parent) and bool(re.fullmatch(r"(-\d+)+", label[len(parent) :])))
        )
        parents[thread] = (parent, True) if is_nested else (label, False)
        yield _checked(line, dict(record), is_nested)


def _xml_records(text: str) -> Records:
    """The text is parsed a piece at a time, and no tree is built."""
    parser, opened = expat.ParserCreate("utf-8"), [False]
    found: list[tuple[int, dict[str, str], bool]] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(opened) > DEEPEST:
            refuse(f"Line {parser.CurrentLineNumber}: elements are nested over {DEEPEST} deep, the limit.")
        is_sample = tag in ("httpSample", "sample")
        if is_sample:
            record = {name: attributes[key] for key, name in _ATTRIBUTES.items() if key in attributes}
            # A transaction that holds its samples stands for them, as in JMeter's own reports.
            if opened[-1] and found and found[-1][1].get("responseMessage", "").startswith(_TRANSACTION):
                found[-1][1]["responseMessage"] = ""
                found[-1][1].pop("SampleCount", None)
            found.append((parser.CurrentLineNumber, record, opened[-1]))
        opened.append(is_sample or opened[-1])

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: opened.pop()
    parser.EntityDeclHandler = lambda *_: refuse("The file declares XML entities, which are not read.")
    # JMeter writes the control characters of a response as references, which XML does not allow.
    text = re.sub(r"<\?xml[^>]{0,200}\?>|&#x1?[0-9a-fA-F];|&#xfff[ef];", "", text)
    fault = []
    for at in range(0, len(text), 2**20):
        try:
            parser.Parse(text[at : at + 2**20].encode(errors="replace"), at + 2**20 >= len(text))
        except expat.ExpatError as error:
            if at + 2**20 < len(text) or len(opened) == 1 or "</testResults>" in text[-200:]:
                refuse(f"Line {error.lineno} is not valid XML: {expat.ErrorString(error.code)}.")
            fault = [(error.lineno, "(the file is cut short here)")]
        # The last sample waits, as its children may be in the next piece.
        yield from (_checked(*entry) for entry in found[:-1])
        del found[:-1]
    yield from (_checked(*entry) for entry in found)
    yield from fault
