"""One problem that many nodes share is one line."""

import pytest

import forkjoin_studio as fj
from forkjoin_studio.errors import Problem, problem_lines
from tests.networks import exp, line


def test_fifty_stations_without_a_service():
    with pytest.raises(fj.ModelError) as raised:
        fj.solve(line(*(fj.Station(f"S{n}") for n in range(50))))
    assert len(raised.value.problems) == 50
    assert str(raised.value) == (
        "Station 'S0' has no service. Say how long it takes. The same holds for 'S1', 'S2', 'S3' and 46 more."
    )


def test_overloads_that_differ_in_their_figures():
    [only] = problem_lines(fj.check(line(*(fj.Station(f"S{n}", exp(1 / n)) for n in range(2, 9)), rate=1)))
    assert ("with other figures" in only.message, len(only.problems)) == (True, 7)


def test_different_problems_keep_their_lines_and_order():
    edges = [Problem(f"Edge 'a' → '{name}' is bad.", edge=index) for index, name in enumerate("bcd")]
    others = [Problem(f"'{name}' names the class '{name}2'.", name) for name in "abc"]
    lines = problem_lines([others[0], *edges, *others[1:], Problem("Edge 'a' → 'e' is bad.", None, 3, "warning")])
    assert list(map(str, lines)) == [
        others[0].message,
        "Edge 'a' → 'b' is bad. The same holds for 'a' → 'c' and 'a' → 'd'.",
        others[1].message,
        others[2].message,
        "Warning: Edge 'a' → 'e' is bad.",
    ]
