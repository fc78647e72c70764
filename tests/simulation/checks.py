"""Comparisons with a simulation. They fail on a missing figure, and on an interval too wide to test anything."""

import math
from contextlib import suppress
from dataclasses import fields
from unittest import mock

import pytest

import forkjoin_studio as fj
from forkjoin_studio.results import Metrics
from forkjoin_studio.simulation.long_run import driver, engines

WIDEST, WIDEST_IN_TAIL = 0.05, 0.15
"""The largest half-width allowed, as a share of its figure. The second is for figures that rest on few events."""

IN_TAIL = {"std", "p90", "p95", "p99", "p999", "count_std", "volume_std", "count_volume_covariance"}
CHANCES = {"loss_probability", "count_pmf", "last_to_arrive", "wait_probability", "failure_probability"}
CHANCES |= {"failures", "timeout_probability", "wasted_work", "access_probability", "occupancy"}

WAITS, WIDEST_WAIT = {"waiting_time", "mean_waiting_time"}, 0.02
"""A wait can be too rare to measure beside itself. Its half-width may also be this share of the mean sojourn time.
That of a number waiting may be this share of the number present."""

NOT_SIMULATED = {"count_pmf_at_arrivals", "memory_for_overflow"}
"""Figures that the simulator never gives. Any other that it lacks is a failure."""

FIRST_COUNTS = 6
"""How much of a distribution of counts is compared, and how many of the likeliest rows of a joint one."""


def simulate(model, jobs=200_000, seed=1, **settings):
    return fj.solve(model, "simulation", jobs=jobs, seed=seed, **settings)


def on_event_loop(model, jobs=200_000, seed=1, **settings):
    """Where `simulate` would take a faster engine."""
    with mock.patch.object(driver, "engine_for", lambda plan, jobs: engines.event_loop(plan)):
        return simulate(model, jobs, seed, **settings)


both_engines = pytest.mark.parametrize("run", [simulate, on_event_loop])


def assert_same_figures(one, other):
    """Two simulations have the same figures, and each pair agrees within its two intervals."""
    (ours, theirs), (our_widths, their_widths) = (
        [dict(_flattened({f.name: part[f.name] for f in fields(Metrics) if f.name in part})) for part in parts]
        for parts in ([one.to_dict(), other.to_dict()], [one.to_dict()["half_width"], other.to_dict()["half_width"]])
    )
    assert {path for path in ours.keys() ^ theirs.keys() if "count_pmf/" not in path or path.endswith("/0")} == set()
    compared = our_widths.keys() & their_widths.keys()
    assert len(compared) > 0.9 * len(ours)
    for path in compared:
        allowed = 2.5 * math.hypot(our_widths[path], their_widths[path]) + 1e-9
        assert abs(ours[path] - theirs[path]) <= allowed, f"{path}: {ours[path]} and {theirs[path]}, ± {allowed}"


def look_up(figures, path):
    """None for a missing figure. A distribution of counts is 0 past its end."""
    for key in path.split("/"):
        if isinstance(figures, list) and not key.isdigit():
            figures = _by_state(figures).get(key, 0.0)
        elif isinstance(figures, list):
            figures = figures[int(key)] if int(key) < len(figures) else 0.0
        elif (figures := figures.get(key)) is None:
            return None
    return figures


def _by_state(occupancy):
    """The probabilities under keys such as "2,0;1,3": each class's number in service, and its number waiting."""
    return {
        ";".join(",".join(map(str, row[place].values())) for place in ("in_service", "waiting")): row["probability"]
        for row in occupancy
    }


class TooVagueError(AssertionError):
    """No figure is wrong, but some interval is unknown or too wide to show that it is right."""


def assert_covers(simulation, expected):
    """Each figure is within three half-widths, about six standard errors, which must themselves be small."""
    assert expected, "There is nothing to compare."
    data, vague = simulation.to_dict(), []
    for path, value in expected.items():
        found, half_width = look_up(data, path), look_up(data, f"half_width/{path}")
        if found is None and path.startswith("failures/"):
            # A simulation lists only the failures that it has seen.
            found = half_width = 0.0
        assert found is not None, f"The simulation has no {path}."
        if half_width is None:
            vague.append(f"The simulation has no interval for {path}.")
            continue
        keys = set(path.split("/"))
        # A run cannot tell a chance of one in a million from 0.
        slack = 1e-4 if keys & CHANCES else 1e-12
        widest = (WIDEST_IN_TAIL if keys & (IN_TAIL | CHANCES) else WIDEST) * abs(value) + slack
        if keys & WAITS:
            sojourn = simulation.nodes[path.split("/")[1]].mean_response_time
            slack, widest = 1e-4 * sojourn, max(widest, WIDEST_WAIT * sojourn)
        if "mean_waiting" in keys:
            present = look_up(data, path.replace("mean_waiting", "mean_count"))
            slack, widest = 1e-4 * present, max(widest, WIDEST_WAIT * present)
        allowed = 3 * half_width + 1e-3 * abs(value) + slack
        assert found == pytest.approx(value, abs=allowed), f"{path} is {found} ± {half_width}, not {value}."
        if half_width > widest and not found == value == 0:
            vague.append(f"The interval of {path} is too wide: {found} ± {half_width}.")
    if vague:
        raise TooVagueError(" ".join(vague))


def assert_agrees(model, method="exact", jobs=300_000, *, distribution=True):
    """`assert_confirmed` for the method's result, which it returns."""
    result = fj.solve(model, method)
    assert (result.response_time.distribution is not None) == distribution
    assert_confirmed(result, model, simulate(model, jobs))
    return result


def assert_confirmed(result, model, simulation):
    """`assert_matches`, with up to 16 times the jobs if the intervals need them. A wrong figure gets no second try."""
    for _ in range(2):
        with suppress(TooVagueError):
            assert_matches(result, simulation)
            return
        simulation = simulate(model, 4 * simulation.run.jobs)
    assert_matches(result, simulation)


def assert_matches(result, simulation):
    """The simulation covers every figure of the result, which has at least a mean, a throughput and a node."""
    data = result.to_dict()
    expected = dict(_flattened({field.name: data[field.name] for field in fields(Metrics) if field.name in data}))
    for needed in ("response_time/mean", "throughput", "nodes/"):
        assert any(path.startswith(needed) for path in expected), f"The result has no {needed}."
    assert_covers(simulation, expected)


def _flattened(figures, prefix=""):
    for key, value in figures.items() if isinstance(figures, dict) else enumerate(figures[:FIRST_COUNTS]):
        if key in NOT_SIMULATED:
            continue
        if key == "occupancy":
            value = dict(sorted(_by_state(value).items(), key=lambda row: -row[1])[:FIRST_COUNTS])
        if isinstance(value, dict | list):
            yield from _flattened(value, f"{prefix}{key}/")
        else:
            yield f"{prefix}{key}", value
