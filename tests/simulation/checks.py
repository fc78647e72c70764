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
