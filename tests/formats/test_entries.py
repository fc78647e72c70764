import pytest

from forkjoin_studio.formats.entries import Reader, entries_text, rows_text

TIME, RATE = (Reader(unit, "ms", ["s", "n"]) for unit in ("time", "1/time"))


@pytest.mark.parametrize(
    ("reader", "text", "value"),
    [
        (TIME, "1.5ms", 1.5),
        (TIME, "1,5 s", 1500),
        (TIME, "1/4 s", 250),
        (TIME, "2e2µs", 0.2),
        (TIME, "1e3", 1000),
        (RATE, "200/s", 0.2),
        (RATE, "6 / min", 0.0001),
        (RATE, "1/4", 0.25),
        (TIME, "200/s", "= 200/s"),
        (RATE, "=200/s", "=200/s"),
        (TIME, "400 / n", "= 400 / n"),
        (Reader("time", "hours"), "90min", 1.5),
        (Reader("time", "ticks"), "3 ticks", 3),
        (Reader(words=["all"]), "All", "all"),
        (Reader(words=["infinite"]), "∞", "infinite"),
    ],
)
def test_numbers_units_and_formulas(reader, text, value):
    assert reader.number(text) == value


@pytest.mark.parametrize(
    ("reader", "text", "complaint"),
    [
        (RATE, "5ms", "This is a rate"),
        (TIME, "5/min", "This is a time"),
        (TIME, "5 parsecs", "not a number"),
        (Reader("", "ms"), "5ms", "has no unit"),
        (Reader("time"), "5ms", "no time unit"),
        (Reader("time", "ticks"), "5ms", "cannot be converted"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(reader, text, complaint):
    with pytest.raises(ValueError, match=complaint):
        reader.number(text)


def test_lists_and_matrices_read_what_they_show():
    assert TIME.numbers("1s 2ms 3") == [1000, 2, 3]
    for values in ([0.5, "= min(n, 2)", 3], ["= n"], [1, 2.5]):
        assert TIME.numbers(entries_text(values)) == values
    rows = [["= -n", "= n"], [0, -2]]
    assert [list(row) for row in RATE.matrix(rows_text(rows))] == rows
