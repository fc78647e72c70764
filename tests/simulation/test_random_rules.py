"""Random models that mix all rules: the kernel's bookkeeping, and its agreement with the reference simulator."""

import itertools

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.simulation.engine import calendar
from forkjoin_studio.simulation.engine.blueprint import blueprint_of
from forkjoin_studio.simulation.kernel import records as r
from tests.simulation import random_models
from tests.simulation.reference.world import World
from tests.simulation.replications import FromEmpty, assert_all_given_back, figure, started


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("make", "seed"),
    [
        *itertools.product([random_models.with_chance, random_models.with_ties], range(80)),
        *itertools.product([random_models.reordered_with_chance, random_models.reordered_with_ties], range(30)),
    ],
)
def test_every_job_ends_once_and_all_that_it_held_is_given_back(make, seed):
    plan = blueprint_of(compile_network(make(seed)))
    run = started(plan, seed)
    while run.steps < 30_000:
        run.step(10**9, 30_000)
    born = stop_new_jobs(run.arrays, plan.layout)
    for _ in range(1000):
        if not run.arrays.items["state"].any():
            break
        run.step(10**9, 3000)
    else:
        with pytest.raises(fj.MethodError, match="deadlock"):
            run.check_for_deadlock()
        return
    assert_all_given_back(run)
    series, classes = run.arrays.series, plan.network.classes
    assert born == sum(series["count"][n] + series["lost"][n] for n, own in enumerate(classes) if own.id != "user")
    assert series["lost"].sum() == run.arrays.failures.sum()


def stop_new_jobs(arrays, layout):
    """Sources bring nothing more, and closed jobs leave where they would think. Returns the jobs that have come."""
    events = np.sort(calendar.pending(arrays), order="order")
    kinds = calendar.kinds_of(events)
    events["time"][kinds == r.ARRIVAL], arrays.sources["mark"] = 1e15, r.NONE
    calendar.fill(arrays, kinds, events["subject"], events["time"])
    if "think" in layout.numbers:
        # A sink counts one more cycle than was begun, so the closed class's cycles are not compared.
        think = (arrays.stops["node"] == layout.first("think")) & (arrays.stops["role"] == r.STATION)
        arrays.stops["role"][think] = r.SINK
        arrays.items["home"] = r.NONE
    return sum(arrays.nodes["arrivals"][layout.first(name)] for name in ("highs", "lows"))


def reference_ends(model, seed, **options):
    world = World(model, seed, length=random_models.PERIOD, **options)
    world.run()
    return sorted(world.ends, key=str)


@pytest.mark.parametrize(
    ("make", "seeds"),
    [
        (random_models.without_chance, range(15)),
        (random_models.with_ties, range(100)),
        (random_models.reordered_without_chance, range(6)),
        (random_models.reordered_with_ties, range(40)),
    ],
)
def test_each_job_ends_as_in_the_reference_where_nothing_is_left_to_chance(make, seeds):
    """A model is left out if the reference's own outcome depends on how it breaks the ties that no rule decides."""
    compared = 0
    for seed in seeds:
        model = make(seed)
        ends = reference_ends(model, 0)
        if all(reference_ends(model, other, shuffled=True) == ends for other in range(1, 5)):
            kernel = FromEmpty(model, random_models.PERIOD).ends
            if rounded(kernel) != rounded(ends):
                # A tie may seldom matter, so that four shuffles have missed it.
                assert any(reference_ends(model, other, shuffled=True) != ends for other in range(5, 60)), seed
            else:
                compared += 1
    assert compared > len(seeds) / 3


def rounded(ends):
    return sorted(((round(time, 5), end if isinstance(end, str) else round(end, 5)) for time, end in ends), key=str)


@pytest.mark.parametrize(
    ("make", "seed"),
    [
        *itertools.product([random_models.with_chance], range(3, 9)),
        *itertools.product([random_models.reordered_with_chance], range(3, 5)),
    ],
)
def test_the_figures_agree_with_the_reference(make, seed):
    model = make(seed)
    result = fj.solve(model, "simulation", jobs=60_000, seed=seed)
    estimates = World(model, seed, length=200, windows=20, warm_up=200).run()
    seen = {path: estimate for path, estimate in estimates.items() if estimate.observations > 100}
    assert len(seen) > 10
    for path, (value, error, _) in seen.items():
        spread = np.hypot(error, figure(result.half_width, path) / 2)
        assert abs(figure(result, path) - value) <= 5 * spread + 1e-9, path
