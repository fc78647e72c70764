import pytest

from forkjoin_studio.formats.entries import Reader
from forkjoin_studio.formats.pasted import Refused, read_cell, read_rows

MINUTES = [Reader("time", "min", ["n"]), Reader("1/time", "min", ["n"])]


@pytest.mark.parametrize(
    "text",
    [
        "0\t0.5\n510\t1.125\n",
        "Zeit\tRate\r\n00:00\t0,5\r\n08:30\t1,125\r\n\r\n",
        "time;rate\n12:00 AM;0,5\n8:30:00 am;1,125",
        "start time,rate\n0,0.5\n510,1.125",
        "0  0.5\n510  1.125",
        "0, 0.5\n510, 1.125",
        "time (h)\tcalls per hour\n0\t30\n8.5\t67.5",
        "time_s\trate (1/h)\t\n0\t30\t\n30600\t67.5\t",
        "0\t30/h\n8.5 h\t9/8",
    ],
)
def test_two_columns_as_spreadsheets_copy_them(text):
    assert read_rows(text, MINUTES) == [[0, 0.5], [510, 1.125]]


def test_what_cannot_be_read_is_kept_with_its_reason():
    assert read_rows("0\t= 2 * n\n5\tmany\n9\t", MINUTES) == [
        [0, "= 2 * n"],
        [5, Refused("many", "'many' is not a number.")],
        [9, Refused("", "It is empty.")],
    ]
    assert "two ways" in read_rows("0\t1,500", MINUTES)[0][1].reason
    assert "two ways" in read_rows("0\t0,5\n1.500\t2", MINUTES)[1][0].reason
    assert "no time unit" in read_cell("08:30", Reader("time")).reason
    assert "time of day" in read_cell("08:75", MINUTES[0]).reason


@pytest.mark.parametrize(
    ("text", "reason"),
    [("", "no rows"), ("time\trate", "no rows"), ("1\n2", "row 1 has 1"), ("0\t1\n1\t2\t3", "row 2 has 3")],
)
def test_another_shape_is_refused(text, reason):
    with pytest.raises(ValueError, match=reason):
        read_rows(text, MINUTES)
