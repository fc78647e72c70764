import pytest

import forkjoin_studio as fj


def simulate(model, jobs=200_000, seed=1, **settings):
    return fj.solve(model, "simulation", jobs=jobs, seed=seed, **settings)


def look_up(figures, path):
    for key in path.split("/"):
        figures = figures[int(key)] if isinstance(figures, list) else figures[key]
    return figures


def assert_covers(result, expected):
    """Each figure is within three half-widths, about six standard errors, which must themselves be small."""
    data = result.to_dict()
    for path, value in expected.items():
        half_width = look_up(data["half_width"], path)
        assert half_width <= 0.15 * value + 1e-4, path
        assert look_up(data, path) == pytest.approx(value, abs=3 * half_width + 1e-3 * value), path


def assert_agrees(model, method="exact", jobs=300_000, *, distribution=True):
    """Every figure that both give is within the simulation's confidence bounds. Returns the method's result."""
    result = fj.solve(model, method)
    assert (result.response_time.distribution is not None) == distribution
    assert_matches(result, simulate(model, jobs))
    return result


def assert_matches(result, simulation):
    ours, simulated = result.to_dict(), simulation.to_dict()

    def walk(mine, theirs, widths, path):
        if isinstance(mine, dict):
            return sum(walk(mine[key], theirs[key], widths[key], (*path, key)) for key in mine if key in widths)
        if isinstance(mine, list):
            return sum(walk(*row, (*path, n)) for n, row in enumerate(zip(mine[:6], theirs, widths, strict=False)))
        assert mine == pytest.approx(theirs, abs=3 * widths + 2e-3 * abs(mine) + 1e-4), path
        return 1

    assert walk(ours, simulated, simulated["half_width"], ()) > 6
