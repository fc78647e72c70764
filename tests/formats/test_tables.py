import csv

import pytest

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.tables import save_csv


def read_back(path, row):
    save_csv(path, [row])
    with path.open(encoding="utf-8-sig", newline="") as file:
        return next(csv.reader(file))


@pytest.mark.parametrize("text", ["+1", "-1+2", "@SUM(A1)", " =1", "\t=1", "\r=1"])
def test_every_start_of_a_formula_is_made_text(text, tmp_path):
    assert read_back(tmp_path / "a.csv", [text]) == [f"'{text}"]


def test_other_text_and_all_digits_come_back(tmp_path):
    texts = ["кэш", 'a "b"\nc', "a=b"]
    assert read_back(tmp_path / "a.csv", [*texts, -1 / 3]) == [*texts, "-0.3333333333333333"]


def test_a_table_that_cannot_be_written_says_so(tmp_path):
    with pytest.raises(ForkJoinError, match=r"a\.csv"):
        save_csv(tmp_path / "no folder" / "a.csv", [[1]])
