"""A project that was edited by hand is refused with the line and the cause of its fault."""

import pytest

import forkjoin_studio as fj

TEXT = """{
  "format": "forkjoin-studio",
  "version": 1,
  "name": "Θ {a, b}: // \\"one\\" queue",
  "nodes": [
    {"id": "in", "kind": "source", "arrivals": {"type": "poisson", "rate": 0.5}},
    {"id": "S", "kind": "station", "servers": 2, "load_dependent": false,
     "service": {"type": "exponential", "mean": 3}},
    {"id": "out", "kind": "sink"}
  ],
  "edges": [
    {"from": "in", "to": "S"},
    {"from": "S", "to": "out"}
  ]
}
"""


@pytest.fixture
def refusal(tmp_path):
    def message(content, name="a.fjs"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        with pytest.raises(fj.ModelError) as raised:
            fj.load(tmp_path / name)
        return str(raised.value)

    return message


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('"sink"}', '"sink"},', 9, "column 34: remove the trailing comma before ']'"),
        ("0.5}", "0.5, }", 6, "trailing comma before '}'"),
        ('"version": 1,', '"version": 1,,', 3, "two commas"),
        ('"version": 1,', '"version": 1', 3, "a comma is missing"),
        ('"to": "S"},', '"to": "S"}', 12, "a comma is missing"),
        ('"version": 1,', '"version": 1, // the first', 3, "no comments"),
        ("0.5", "0.5 /* per ms */", 6, "no comments"),
        ('{\n  "format"', '# mine\n{\n  "format"', 1, "no comments"),
        ('"sink"', "'sink'", 9, "double quotes"),
        ('"servers"', "“servers”", 7, "double quotes"),
        ('"servers"', "servers", 7, "the key servers needs double quotes"),
        ('"sink"', "sink", 9, "the text sink needs double quotes"),
        ('"servers":', '"servers" =', 7, "a colon"),
        ('"servers": 2', '"servers": ', 7, "no value"),
        ('"servers": 2', '"servers":\xa02', 7, "U+00A0"),
        ("false", "False", 7, "lower case, not False"),
        ("0.5", "0,5", 6, "decimal point"),
        *(
            ("0.5", typed, 6, "a number like")
            for typed in (".5", "5.", "+5", "05", "1/2", "5 ms", "50%", "1_000", "−1")
        ),
        *(("0.5", typed, 6, "finite number") for typed in ("NaN", "Infinity", "nan", "-inf", "1e999")),
        pytest.param("0.5", "9" * 5000, 6, "too many digits", id="digits"),
        ("queue", "C:\\queue", 4, "backslash"),
        ("queue", "a\tb", 4, "as \\t"),
        ('queue"', "queue", 4, "no closing quote"),
        ("queue", '"queue"', 4, "double quote"),
        ('"mean": 3}}', '"mean": 3}', 9, "A bracket before it is missing"),
        ("  ],", "  },", 10, "of the wrong kind"),
        ("  ]\n}", "  ]\n}}", 15, "after the last closing bracket"),
        ('  "edges"', '<<<<<<< HEAD\n  "edges"', 11, "merge conflict"),
        (
            '"mean": 3}',
            '"mean": 3}, "servers": 3',
            8,
            "'servers' is given more than once in one object, first on line 7",
        ),
        ('"version": 1', '"version": "1"', 3, 'not "1". Write it without quotes.'),
        ('"version": 1', '"version": 1.5', 3, "whole number such as 1, not 1.5."),
        ('"forkjoin-studio"', '"ForkJoin"', 2, 'must be "forkjoin-studio", not "ForkJoin"'),
        ('"mean": 3', '"mean": "3"', 8, "'S': service/mean must be a number, not \"3\". Write it without quotes."),
        ("0.5", '"0,5"', 6, "without quotes, and with a decimal point"),
        ('"servers": 2', '"servers": "2"', 7, "without quotes"),
        ("false", '"false"', 7, "without quotes"),
        ('"mean"', '"meen"', 8, "unknown key"),
        (', "rate": 0.5', "", 6, "rate is missing"),
        ('"to": "out"', '"to": "exit"', 13, "no node 'exit'"),
    ],
)
def test_a_fault_is_named_with_its_line(refusal, old, new, line, cause):
    assert TEXT.count(old) == 1
    for ending in ("\n", "\r\n", "\r"):
        message = refusal(TEXT.replace(old, new).replace("\n", ending))
        assert message.startswith((f"Line {line}:", f"Line {line},"))
        assert cause in message


@pytest.mark.parametrize("padding", [b"", b"\0" * 50], ids=["cut", "filled with zeros"])
def test_a_file_that_is_cut_anywhere_is_said_to_be(refusal, padding):
    content = TEXT.strip().encode()
    for end in range(8, len(content)):
        if content[:end].isascii() or not padding or end > content.index(b"queue"):
            assert "cut short" in refusal(content[:end] + padding), content[:end]


def test_a_project_under_another_name_gets_the_same_message(refusal):
    assert "no comments" in refusal("// mine\n" + TEXT, "a.txt")


def test_no_lost_or_stray_character_raises_anything_but_model_error(tmp_path):
    opened = 0
    for at in range(len(TEXT)):
        for stray in ("", ',"]\\'[at % 4]):
            (tmp_path / "a.fjs").write_bytes((TEXT[:at] + stray + TEXT[at + 1 :]).encode())
            try:
                opened += len(fj.load(tmp_path / "a.fjs").nodes) == 3
            except fj.ModelError:
                continue
    assert opened
