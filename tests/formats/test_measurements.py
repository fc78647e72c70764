import datetime
import zipfile

import openpyxl
import pytest

import forkjoin_studio as fj

VALUES = [1.5, 0.25, 1234.5, 12]


@pytest.fixture
def read(tmp_path):
    def measured(content, *column, **settings):
        (tmp_path / "data.CSV").write_bytes(content if isinstance(content, bytes) else content.encode())
        return fj.read_measurements(tmp_path / "data.CSV", *column, **settings)

    return measured


@pytest.mark.parametrize(
    "content",
    [
        "1.5\n0.25\n1234.5\n12",
        "latency\r\n1.5\r\n\r\n 0.25 \r\n1.2345e3\r\n12\r\n".encode("utf-8-sig"),
        "host\tвремя\na\t1.5\nb\t0.25\nc\t1234.5\nd\t12\n".encode("utf-16"),
        "host;время\na;1,5\nb;0,25\nc;1 234,5\nd;12\n".encode("cp1251"),
        "Report of 2026\n\nExported;2026-01-02\nhost;took\na;1,5\n;\nb;0,25\nc;1.234,5\nd;12\n",
        'sep=,\nhost,took\n"a, b",1.5\nb,0.25\nc,"1,234.5"\nd,12\n',
        "took\n1,5\n0,25\n1234,5\n12\n",
        "1,5\r0,25\r1234,5\r12\r",
        "took\n1.5 ms\n250us\n1.2345 s\n12ms\n",
    ],
    ids=range(9),
)
def test_the_same_durations_as_people_save_them(read, content):
    assert read(content).values.tolist() == pytest.approx(VALUES)


@pytest.mark.parametrize(
    "stamps",
    [
        ["2026-01-31T23:59:58.5Z", "2026-02-01T01:00:00+01:00", "2026-02-01 00:01:00"],
        ["31.01.2026 23:59:58,5", "01.02.2026 00:00", "01.02.2026 00:01:00"],
        ["1/31/2026 11:59:58.5 PM", "2/1/2026 12:00 AM", "2/1/2026 12:01:00 AM"],
        ["31/Jan/2026:23:59:58.5 +0000", "Feb 1st, 2026 00:00:00", "Sun, 01 Feb 2026 00:01:00 GMT"],
        ["100.5", "102", "162"],
    ],
    ids=range(5),
)
def test_the_same_timestamps(read, stamps):
    found = read("at;host\n" + "".join(f"{stamp};a\n" for stamp in stamps), timestamps=True)
    assert (found.values.tolist(), found.from_timestamps) == ([1.5, 60], True)


@pytest.mark.parametrize(
    ("content", "words", "settings", "values"),
    [
        ("1,5\n2,25\n", "decimal comma, or two columns", {"decimal": ","}, [1.5, 2.25]),
        ("t;h\n1,234;a\n2,500;b\n", "part the thousands", {"decimal": "."}, [1234, 2500]),
        ("01/02/2026 10:00\n02/02/2026 10:00\n", "day or the month", {"dates": "day"}, [86400]),
        ("a,b\n1,2\n3,4\n", "'a' and 'b'", {"column": "B "}, [2, 4]),
        ("t\n1\n2\n\nfast\n-4\n3\n5\n6\n", "line 5: 'fast'; line 6: '-4'", {"skip_bad": True}, [1, 2, 3, 5, 6]),
        ("t\nN/A\n2\n3\n", "line 2: 'N/A'", {"skip_bad": True}, [2, 3]),
        ("h,t\na,1\nb,\nc,3\nd,4\ne,5\n", "line 3", {"skip_bad": True}, [1, 3, 4, 5]),
        ("h,t\na,1\nb,2,5\nc,3\nd,4\n", "line 3", {"skip_bad": True}, [1, 3, 4]),
        ("h,t\na,1\nb,2\nTotal,3\n", "line 4: 'Total", {"skip_bad": True}, [1, 2]),
        ("t\n1\n2\t7\n3\n4\n", "line 3: '2 . 7'", {"skip_bad": True}, [1, 3, 4]),
    ],
    ids=range(10),
)
def test_what_is_ambiguous_or_unreadable_is_named_and_can_be_settled(read, content, words, settings, values):
    with pytest.raises(fj.ForkJoinError, match=words):
        read(content)
    found = read(content, **settings)
    assert (found.values.tolist(), bool(found.warnings)) == (values, "skip_bad" in settings)


def test_a_workbook_and_its_units(tmp_path):
    book, start = openpyxl.Workbook(), datetime.datetime(2026, 1, 2, 3)
    for row in [
        ["Latency log"],
        [],
        ["when", "took (ms)"],
        *([start + datetime.timedelta(seconds=2 * n), v] for n, v in enumerate([1.234, 2.5, 3])),
    ]:
        book.active.append(row)
    book.save(path := tmp_path / "log.XLSX")
    assert fj.read_measurements(path).in_unit("s").values.tolist() == pytest.approx([0.001234, 0.0025, 0.003])
    assert fj.read_measurements(path, arrivals=True).values.tolist() == [2, 2]
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(fj.ForkJoinError, match="workbook cannot be read"):
        fj.read_measurements(path)


@pytest.mark.parametrize(("unit", "scale"), [("s", 1), ("ms", 10**3), ("us", 10**6), ("ns", 10**9)])
def test_arrivals_in_unix_time_are_timestamps(read, unit, scale):
    content = "at\n" + "".join(f"{(1_800_000_000 + at) * scale}\n" for at in (0, 2, 3, 7))
    found = read(content, arrivals=True)
    assert (found.unit, found.in_unit("s").values.tolist()) == (unit, pytest.approx([2, 1, 4]))
    assert "Unix time" in found.warnings[0]
    assert not read(content).from_timestamps


@pytest.fixture
def workbook(tmp_path):
    """Saves sheets as openpyxl does, with no values for formulas. `edits` replace text in the saved XML."""

    def saved(*sheets, edits=()):
        book = openpyxl.Workbook()
        for number, rows in enumerate(sheets):
            page = book.create_sheet() if number else book.active
            for row in rows:
                page.append(row)
        book.save(tmp_path / "draft.xlsx")
        with zipfile.ZipFile(tmp_path / "draft.xlsx") as draft, zipfile.ZipFile(tmp_path / "log.xlsx", "w") as edited:
            for name in draft.namelist():
                text = draft.read(name).decode().replace("<v />", "<v/>").replace("<v></v>", "<v/>")
                for old, new in edits:
                    text = text.replace(old, new)
                edited.writestr(name, text)
        return tmp_path / "log.xlsx"

    return saved


@pytest.mark.parametrize("edits", [[], [("<v/>", "<v>0</v>")]], ids=["no value", "placeholder 0"])
@pytest.mark.parametrize("at", range(6))
def test_a_formula_without_a_stored_value_is_named(workbook, at, edits):
    values = [5, 0, 3, 2, 4]
    path = workbook([["took"], *([value] for value in [*values[:at], "=2*50", *values[at:]])], edits=edits)
    with pytest.raises(fj.ForkJoinError, match=f"line {at + 2}: .*formula without a stored value.*recalculate"):
        fj.read_measurements(path)
    found = fj.read_measurements(path, skip_bad=True)
    assert (found.column, found.values.tolist()) == ("took", values)
    assert f"1 of 6 values are left out: line {at + 2}" in found.warnings[0]


def test_a_formula_with_a_stored_value_is_read(workbook):
    edits = [
        ("2*50</f><v/>", "2*50</f><v>100</v>"),
        ("1-1</f><v/>", "1-1</f><v>0</v>"),
        ('<c r="A6">', '<c r="A6" t="str">'),
        (' fullCalcOnLoad="1"', ""),
    ]
    rows = [["=TODAY()"], ["took"], ["=2*50"], ["=1-1"], [3], ['=""'], [4]]
    assert fj.read_measurements(workbook(rows, edits=edits)).values.tolist() == [100, 0, 3, 4]


def test_no_other_column_or_sheet_is_read_in_place_of_formulas(workbook):
    path = workbook([["id", "took"], *([n, f"=A{n + 2}*2"] for n in range(5))])
    with pytest.raises(fj.ForkJoinError, match="'id' and 'took'"):
        fj.read_measurements(path)
    with pytest.raises(fj.ForkJoinError, match="'took' holds only formulas"):
        fj.read_measurements(path, "took", skip_bad=True)
    assert fj.read_measurements(path, "id").values.tolist() == [0, 1, 2, 3, 4]
    with pytest.raises(fj.ForkJoinError, match="which sheet"):
        fj.read_measurements(workbook([["id"], [1], [2]], [["took"], ["=1"], ["=2"]]))


@pytest.mark.parametrize(
    ("content", "column", "values", "words"),
    [
        ('t,note\n1,a\n2,a\n3,a\n4,"b\n5,c\n6,d\n', None, [1, 2, 3, 4], "up to line 7"),
        ('t,note\n1,a\n2,"b\n3,c"\n4,d\n', None, [1, 2, 4], "up to line 4"),
        ("9;;\n1;2;3\n4;5;6\n7;8;9\n", 1, [1, 4, 7], "'9' is not read"),
        ("id;took\n1;0.5\n2;0.7\n3;\n4;\n5;\n", None, [1, 2, 3, 4, 5], "under 'took' are not"),
    ],
    ids=["unclosed quote", "two stray quotes", "first row", "short column"],
)
def test_values_that_the_layout_leaves_out_are_warned_of(read, content, column, values, words):
    found = read(content, column)
    assert found.values.tolist() == values
    assert words in " ".join(found.warnings)
